//! Numbers for named items that stay the same from one version to the next.

use std::sync::Arc;

use crate::network::ids::Name;

/// A removed item keeps its place, so that routes which refer to it can still be read. The place
/// is given out again a version later, once nothing refers to it.
#[derive(Clone)]
pub struct Numbered<T> {
    pub items: Vec<Arc<T>>,
    /// Of the items that exist.
    pub numbers: imbl::HashMap<Name, u32>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            numbers: imbl::HashMap::new(),
        }
    }
}

impl<T> Numbered<T> {
    /// The next version, which has the `wanted` items.
    pub fn next<'a>(
        &self,
        wanted: impl Iterator<Item = (&'a Name, &'a Arc<T>)>,
        is_referred_to: impl Fn(u32) -> bool,
    ) -> Self
    where
        T: 'a,
    {
        let mut is_vacant = vec![true; self.items.len()];
        for number in self.numbers.values() {
            is_vacant[*number as usize] = false;
        }
        let mut vacancies = (0..self.items.len() as u32)
            .filter(|number| is_vacant[*number as usize] && !is_referred_to(*number));
        let mut next = Self {
            items: self.items.clone(),
            numbers: imbl::HashMap::new(),
        };
        for (name, item) in wanted {
            let place = self.numbers.get(name).copied().or_else(|| vacancies.next());
            next.put(place, name.clone(), item.clone());
        }
        next
    }

    /// Puts an item in `place`, or else in a new one. Returns its number.
    pub fn put(&mut self, place: Option<u32>, name: Name, item: Arc<T>) -> u32 {
        let number = place.unwrap_or(self.items.len() as u32);
        match self.items.get_mut(number as usize) {
            Some(old) => *old = item,
            None => self.items.push(item),
        }
        self.numbers.insert(name, number);
        number
    }
}
