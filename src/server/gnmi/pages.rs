//! Rendered pages of updates. Subscribers who ask for the same thing at the same version share
//! them, so a hundred cost little more than one.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use bytes::Bytes;
use tonic::Status;

use super::selection::Selection;

const CACHE_BYTES: usize = 8 << 20;
/// What a page is taken to cost beside its content, so that empty pages count too.
const PAGE_OVERHEAD_BYTES: usize = 256;

/// A selection that every subscriber who makes it holds by the same pointer.
pub struct Interest {
    pub selection: Selection,
    /// Never used again for another.
    pub id: u64,
}

#[derive(Clone)]
pub struct Page {
    /// Each is the updates and deletes of one notification.
    pub bodies: Vec<Bytes>,
    /// The first entry that is not on it.
    pub end: usize,
}

/// All that the content of a page depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PageKey {
    pub interest: u64,
    pub old_serial: Option<u64>,
    pub new_serial: u64,
    pub first_entry: usize,
}

#[derive(Default)]
struct Interests {
    last_id: u64,
    /// By the hash of their selection.
    known: HashMap<u64, Weak<Interest>>,
}

struct Remembered {
    key: PageKey,
    bytes: usize,
}

/// The latest pages, up to `CACHE_BYTES` of them.
#[derive(Default)]
struct Recent {
    pages: HashMap<PageKey, Page>,
    oldest_first: VecDeque<Remembered>,
    bytes: usize,
}

#[derive(Default)]
pub struct Cache {
    hasher: RandomState,
    interests: Mutex<Interests>,
    recent: Mutex<Recent>,
}

impl Cache {
    pub fn interest(&self, selection: Selection) -> Arc<Interest> {
        let hash = self.hasher.hash_one(&selection);
        let mut interests = self
            .interests
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let Interests { last_id, known } = &mut *interests;
        if let Some(interest) = known.get(&hash).and_then(Weak::upgrade)
            && interest.selection == selection
        {
            return interest;
        }

        // Those that nobody holds are swept out whenever the map would grow.
        if known.len() == known.capacity() {
            known.retain(|_, interest| interest.strong_count() > 0);
        }
        *last_id += 1;
        let interest = Arc::new(Interest {
            selection,
            id: *last_id,
        });
        known.insert(hash, Arc::downgrade(&interest));
        interest
    }

    /// The page that is remembered under `key`, or else a new one. No lock is held for `render`.
    pub fn page(
        &self,
        key: PageKey,
        render: impl FnOnce() -> Result<Page, Status>,
    ) -> Result<Page, Status> {
        if let Some(page) = self.recent().pages.get(&key) {
            return Ok(page.clone());
        }
        let page = render()?;
        self.recent().remember(key, page.clone());
        Ok(page)
    }

    fn recent(&self) -> MutexGuard<'_, Recent> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recent {
    fn remember(&mut self, key: PageKey, page: Page) {
        let bytes = page.bodies.iter().map(Bytes::len).sum::<usize>() + PAGE_OVERHEAD_BYTES;
        self.pages.insert(key, page);
        self.oldest_first.push_back(Remembered { key, bytes });
        self.bytes += bytes;
        while self.bytes > CACHE_BYTES
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.pages.remove(&oldest.key);
            self.bytes -= oldest.bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_is_rendered_once_until_newer_ones_push_it_out() {
        let cache = Cache::default();
        let is_rendered = |first_entry| {
            let key = PageKey {
                interest: 1,
                old_serial: None,
                new_serial: 1,
                first_entry,
            };
            let mut is_rendered = false;
            let page = cache.page(key, || {
                is_rendered = true;
                Ok(Page {
                    bodies: vec![vec![0; CACHE_BYTES * 2 / 5].into()],
                    end: 0,
                })
            });
            assert!(page.is_ok());
            is_rendered
        };
        let asked = [0, 0, 1, 0, 2, 1, 0];
        assert_eq!(
            asked.map(is_rendered),
            [true, false, true, false, true, false, true]
        );
    }
}
