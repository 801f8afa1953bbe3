//! A set of integers: slices of spectrum, central frequencies or tributary slots.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

/// The C band fits without an allocation.
type Words = SmallVec<[u64; 14]>;

#[derive(Debug, Default)]
pub struct Bitmap {
    /// The first word holds the members from `64 * first_word`.
    first_word: i32,
    words: Words,
}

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
        members
            .into_iter()
            .for_each(|member| set.insert(member..member + 1));
        set
    }
}

/// The bits of word `index` that lie in `range`.
fn mask(range: &Range<i32>, index: i32) -> u64 {
    let below = |end: i32| {
        1u64.checked_shl((end - index * 64).clamp(0, 64) as u32)
            .map_or(u64::MAX, |bit| bit - 1)
    };
    below(range.end) & !below(range.start)
}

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

    fn span(&self) -> Range<i32> {
        self.first_word..self.first_word + self.words.len() as i32
    }

    fn word(&self, index: i32) -> u64 {
        self.words
            .get((index - self.first_word) as usize)
            .copied()
            .unwrap_or(0)
    }

    fn combine(&mut self, with: impl Fn(u64, i32) -> u64) {
        for (index, word) in (self.first_word..).zip(&mut self.words) {
            *word = with(*word, index);
        }
    }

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
        self.combine(|word, index| word & !mask(&range, index));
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

    pub fn covers(&self, range: Range<i32>) -> bool {
        words_of(&range).all(|index| mask(&range, index) & !self.word(index) == 0)
    }

    pub fn has_any(&self, range: Range<i32>) -> bool {
        words_of(&range).any(|index| mask(&range, index) & self.word(index) != 0)
    }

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
        let (first_word, bits) = (self.first_word + (distance >> 6), distance & 63);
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
        let words = &mut self.words[..];
        let (length, mut run) = (2 * half, 1);
        // After each round, a bit marks the start of `run` members in a row.
        while run < length {
            let step = run.min(length - run).min(63);
            for at in 0..words.len() {
                words[at] &=
                    words[at] >> step | words.get(at + 1).map_or(0, |next| next << (64 - step));
            }
            run += step;
        }
        let mut distance = half;
        while distance > 0 {
            let step = distance.min(63);
            for at in (0..words.len()).rev() {
                words[at] = words[at] << step
                    | at.checked_sub(1)
                        .map_or(0, |below| words[below] >> (64 - step));
            }
            distance -= step;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = i32> + '_ {
        self.span().zip(&self.words).flat_map(|(index, word)| {
            let rests =
                std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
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
        let mut edges = self.clone();
        edges.grow(self.first_word..self.span().end + 1);
        edges.combine(|word, index| word ^ (word << 1 | self.word(index - 1) >> 63));
        let edges: Vec<i32> = edges.iter().collect();
        edges.chunks_exact(2).map(|pair| pair[0]..pair[1]).collect()
    }
}
