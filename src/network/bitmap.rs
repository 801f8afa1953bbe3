//! A set of integers: slices of spectrum, central frequencies or tributary slots.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

/// The C band fits without an allocation.
type Words = SmallVec<[u64; 14]>;

/// It stores only the words from its lowest member to its highest, and members may be negative.
/// Words may be zero, so two equal sets need not have the same ones.
#[derive(Debug, Default)]
pub struct Bitmap {
    /// The first word holds the members from `64 * first_word`.
    first_word: i32,
    words: Words,
}

/// By hand, since the derived one copies a `SmallVec` word by word.
impl Clone for Bitmap {
    fn clone(&self) -> Self {
        Self {
            first_word: self.first_word,
            words: Words::from_slice(&self.words),
        }
    }
}

impl PartialEq for Bitmap {
    fn eq(&self, other: &Self) -> bool {
        self.is_subset(other) && other.is_subset(self)
    }
}

impl FromIterator<i32> for Bitmap {
    fn from_iter<I: IntoIterator<Item = i32>>(members: I) -> Self {
        let mut set = Self::default();
        for member in members {
            set.insert(member..member + 1);
        }
        set
    }
}

/// The bits of word `index` that lie in `range`.
fn mask(range: &Range<i32>, index: i32) -> u64 {
    let bits_below = |end: i32| {
        let count = (end - index * 64).clamp(0, 64) as u32;
        1u64.checked_shl(count).map_or(u64::MAX, |bit| bit - 1)
    };
    bits_below(range.end) & !bits_below(range.start)
}

/// The indices of the words that hold `range`.
fn words_of(range: &Range<i32>) -> Range<i32> {
    if range.is_empty() {
        0..0
    } else {
        range.start >> 6..((range.end - 1) >> 6) + 1
    }
}

impl Bitmap {
    pub fn of(range: Range<i32>) -> Self {
        let span = words_of(&range);
        Self {
            first_word: span.start,
            words: span.map(|index| mask(&range, index)).collect(),
        }
    }

    /// The indices of the words that are stored.
    fn span(&self) -> Range<i32> {
        self.first_word..self.first_word + self.words.len() as i32
    }

    fn word(&self, index: i32) -> u64 {
        self.words
            .get((index - self.first_word) as usize)
            .copied()
            .unwrap_or(0)
    }

    /// Replaces each word by a function of it and of its index.
    fn combine(&mut self, with: impl Fn(u64, i32) -> u64) {
        for (index, word) in (self.first_word..).zip(&mut self.words) {
            *word = with(*word, index);
        }
    }

    /// Makes sure that these words are stored.
    fn grow(&mut self, span: Range<i32>) {
        let own = self.span();
        if span.is_empty() || (own.start <= span.start && span.end <= own.end) {
            return;
        }
        let all = if own.is_empty() {
            span
        } else {
            own.start.min(span.start)..own.end.max(span.end)
        };
        *self = Self {
            first_word: all.start,
            words: all.map(|index| self.word(index)).collect(),
        };
    }

    pub fn insert(&mut self, range: Range<i32>) {
        self.grow(words_of(&range));
        for index in words_of(&range) {
            self.words[(index - self.first_word) as usize] |= mask(&range, index);
        }
    }

    /// Inserts the number of a link or a node.
    pub fn add(&mut self, number: u32) {
        let member = number.cast_signed();
        self.insert(member..member + 1);
    }

    pub fn remove(&mut self, range: Range<i32>) {
        let (own, touched) = (self.span(), words_of(&range));
        for index in own.start.max(touched.start)..own.end.min(touched.end) {
            self.words[(index - self.first_word) as usize] &= !mask(&range, index);
        }
    }

    /// Keeps the members in `range`.
    pub fn clip(&mut self, range: Range<i32>) {
        self.combine(|word, index| word & mask(&range, index));
    }

    pub fn unite(&mut self, other: &Self) {
        self.grow(other.span());
        self.combine(|word, index| word | other.word(index));
    }

    pub fn intersect(&mut self, other: &Self) {
        self.combine(|word, index| word & other.word(index));
    }

    pub fn subtract(&mut self, other: &Self) {
        self.combine(|word, index| word & !other.word(index));
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|word| *word == 0)
    }

    pub fn len(&self) -> u32 {
        self.words.iter().map(|word| word.count_ones()).sum()
    }

    pub fn contains(&self, member: i32) -> bool {
        self.word(member >> 6) >> (member & 63) & 1 == 1
    }

    /// Whether all of `range` are members.
    pub fn covers(&self, range: Range<i32>) -> bool {
        words_of(&range).all(|index| mask(&range, index) & !self.word(index) == 0)
    }

    pub fn has_any(&self, range: Range<i32>) -> bool {
        words_of(&range).any(|index| mask(&range, index) & self.word(index) != 0)
    }

    /// Whether the two have a member in common.
    pub fn meets(&self, other: &Self) -> bool {
        self.span()
            .zip(&self.words)
            .any(|(index, word)| word & other.word(index) != 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.span()
            .zip(&self.words)
            .all(|(index, word)| word & !other.word(index) == 0)
    }

    /// Every member plus `distance`.
    pub fn shifted(&self, distance: i32) -> Self {
        let first_word = self.first_word + (distance >> 6);
        let bits = distance & 63;
        if bits == 0 {
            return Self {
                first_word,
                ..self.clone()
            };
        }
        let mut words: Words = smallvec![0; self.words.len() + 1];
        for (at, word) in self.words.iter().enumerate() {
            words[at] |= word << bits;
            words[at + 1] = word >> (64 - bits);
        }
        Self { first_word, words }
    }

    /// Keeps each n for which all of `n - half..n + half` are members.
    pub fn keep_centres(&mut self, half: i32) {
        self.keep_starts_of_runs(2 * half);
        self.shift_up_in_place(half);
    }

    /// Keeps each n for which all of `n..n + length` are members. Each round ands the set with a
    /// shifted copy of itself, which doubles the length of the runs that its bits stand for.
    pub fn keep_starts_of_runs(&mut self, length: i32) {
        let words = &mut self.words[..];
        let mut run = 1;
        while run < length {
            let step = run.min(length - run).min(63);
            for at in 0..words.len() {
                let carried = words.get(at + 1).map_or(0, |next| next << (64 - step));
                words[at] &= words[at] >> step | carried;
            }
            run += step;
        }
    }

    /// Members that leave the stored words are lost.
    fn shift_up_in_place(&mut self, mut distance: i32) {
        let words = &mut self.words[..];
        while distance > 0 {
            let step = distance.min(63);
            for at in (0..words.len()).rev() {
                let carried = if at > 0 {
                    words[at - 1] >> (64 - step)
                } else {
                    0
                };
                words[at] = words[at] << step | carried;
            }
            distance -= step;
        }
    }

    /// From the lowest.
    pub fn iter(&self) -> impl Iterator<Item = i32> + '_ {
        self.span().zip(&self.words).flat_map(|(index, word)| {
            let without_lowest_bit = |rest: &u64| Some(rest & rest.wrapping_sub(1));
            std::iter::successors(Some(*word), without_lowest_bit)
                .take_while(|rest| *rest != 0)
                .map(move |rest| index * 64 + rest.trailing_zeros() as i32)
        })
    }

    pub fn first(&self) -> Option<i32> {
        self.iter().next()
    }

    pub fn last(&self) -> Option<i32> {
        self.span()
            .zip(&self.words)
            .rfind(|(_, word)| **word != 0)
            .map(|(index, word)| index * 64 + 63 - word.leading_zeros() as i32)
    }

    /// The members, as unbroken ranges from the lowest.
    pub fn runs(&self) -> Vec<Range<i32>> {
        // A run starts or ends wherever a bit differs from the one below it.
        let mut edges = self.clone();
        edges.grow(self.first_word..self.span().end + 1);
        edges.combine(|word, index| word ^ (word << 1 | self.word(index - 1) >> 63));
        let edges: Vec<i32> = edges.iter().collect();
        edges.chunks_exact(2).map(|pair| pair[0]..pair[1]).collect()
    }

    pub fn longest_run(&self) -> u32 {
        let lengths = self.runs().into_iter().map(|run| run.len() as u32);
        lengths.max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::laws;

    /// Ranges across several words, on both sides of zero.
    fn sets() -> impl Strategy<Value = BTreeSet<i32>> {
        let members = |(start, length): (i32, i32)| start..start + length;
        vec((-300..300, 0..200), 0..5)
            .prop_map(move |ranges| ranges.into_iter().flat_map(members).collect())
    }

    fn bitmap(set: &BTreeSet<i32>) -> Bitmap {
        set.iter().copied().collect()
    }

    fn members(bitmap: &Bitmap) -> BTreeSet<i32> {
        bitmap.iter().collect()
    }

    proptest! {
        #![proptest_config(laws::config())]

        #[test]
        fn it_combines_as_sets_do(a in sets(), b in sets()) {
            let after = |operation: fn(&mut Bitmap, &Bitmap)| {
                let mut result = bitmap(&a);
                operation(&mut result, &bitmap(&b));
                members(&result)
            };
            prop_assert_eq!(after(Bitmap::unite), &a | &b);
            prop_assert_eq!(after(Bitmap::intersect), &a & &b);
            prop_assert_eq!(after(Bitmap::subtract), &a - &b);
            prop_assert_eq!(bitmap(&a).meets(&bitmap(&b)), !a.is_disjoint(&b));
            prop_assert_eq!(bitmap(&a).is_subset(&bitmap(&b)), a.is_subset(&b));
        }

        #[test]
        fn its_runs_are_its_members_with_a_gap_between_each_two(set in sets()) {
            let bitmap = bitmap(&set);
            let runs = bitmap.runs();
            prop_assert!(runs.iter().cloned().flatten().eq(set.iter().copied()));
            prop_assert!(runs.windows(2).all(|pair| pair[0].end < pair[1].start));
            prop_assert_eq!(bitmap.len() as usize, set.len());
            prop_assert_eq!(bitmap.last(), set.last().copied());
        }

        #[test]
        fn a_removal_takes_only_its_range(set in sets(), start in -300..300, count in 0..200) {
            let mut own = bitmap(&set);
            own.remove(start..start + count);
            let is_left = |member: &i32| !(start..start + count).contains(member);
            let left = set.into_iter().filter(is_left);
            prop_assert_eq!(members(&own), left.collect::<BTreeSet<i32>>());
        }

        #[test]
        fn shifting_moves_every_member(set in sets(), distance in -200..200) {
            let expected = set.iter().map(|member| member + distance).collect();
            prop_assert_eq!(members(&bitmap(&set).shifted(distance)), expected);
        }

        #[test]
        fn a_centre_is_kept_if_its_whole_slot_is_there(set in sets(), half in 1..100) {
            let mut centres = bitmap(&set);
            centres.keep_centres(half);
            let fits = |n: &i32| (n - half..n + half).all(|member| set.contains(&member));
            prop_assert_eq!(members(&centres), (-300..500).filter(fits).collect());
        }
    }
}
