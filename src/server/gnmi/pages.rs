//! A subscription's updates, rendered a page at a time.
//!
//! Pages keep notifications small and the async threads free. Subscribers who ask for the same
//! thing at the same version share them, so a hundred cost little more than one.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};

use bytes::Bytes;

use super::notification::Writer;
use super::selection::Selection;
use crate::model::Entry;
use crate::store::{Commit, Snapshot};
use crate::tree::{self, Fragment};

/// A page ends with the entry that takes it past either.
const PAGE_BYTES: usize = 64 << 10;
const PAGE_ENTRIES: usize = 128;
/// Well below the 4 MiB that most clients take. Only an unusually large entry gets here.
const LARGEST_NOTIFICATION: usize = 1 << 20;
const CACHE_BYTES: usize = 8 << 20;

/// A selection that every subscriber who makes it holds by the same pointer.
pub struct Interest {
    pub selection: Selection,
    id: u64,
}

#[derive(Clone)]
pub struct Page {
    pub bodies: Vec<Bytes>,
    /// The first entry that is not on it.
    pub end: usize,
}

/// The interest, the two versions, and the first entry.
type PageKey = (u64, Option<u64>, u64, usize);

#[derive(Default)]
struct Recent {
    pages: HashMap<PageKey, Page>,
    order: VecDeque<(PageKey, usize)>,
    bytes: usize,
}

#[derive(Default)]
pub struct Cache {
    interests: Mutex<(u64, HashMap<u64, Weak<Interest>>)>,
    recent: Mutex<Recent>,
}

impl Cache {
    pub fn interest(&self, selection: Selection) -> Arc<Interest> {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let hash = HASHER.hash_one(&selection);
        let (count, known) = &mut *self
            .interests
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(interest) = known
            .get(&hash)
            .and_then(Weak::upgrade)
            .filter(|interest| interest.selection == selection)
        {
            return interest;
        }
        if known.len() == known.capacity() {
            known.retain(|_, interest| interest.strong_count() > 0);
        }
        *count += 1;
        let interest = Arc::new(Interest {
            selection,
            id: *count,
        });
        known.insert(hash, Arc::downgrade(&interest));
        interest
    }

    fn recent(&self) -> std::sync::MutexGuard<'_, Recent> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remember(&self, key: PageKey, page: &Page) {
        let (mut recent, bytes) = (
            self.recent(),
            page.bodies.iter().map(Bytes::len).sum::<usize>() + 256,
        );
        recent.pages.insert(key, page.clone());
        recent.order.push_back((key, bytes));
        recent.bytes += bytes;
        while let Some((oldest, bytes)) = (recent.bytes > CACHE_BYTES)
            .then(|| recent.order.pop_front())
            .flatten()
        {
            recent.pages.remove(&oldest);
            recent.bytes -= bytes;
        }
    }
}

/// Everything that one subscription is to be told of one version, or of the step between two.
pub struct Pass {
    pub interest: Arc<Interest>,
    old: Option<Arc<Snapshot>>,
    new: Arc<Snapshot>,
    entries: Vec<Entry>,
    position: usize,
    pub timestamp: i64,
    /// By entry: how many of its changes are folded into this pass.
    duplicates: HashMap<Entry, u32>,
    pub only_deletes: bool,
}

impl Pass {
    fn new(
        interest: &Arc<Interest>,
        old: Option<Arc<Snapshot>>,
        new: Arc<Snapshot>,
        entries: Vec<Entry>,
        timestamp: i64,
    ) -> Self {
        Self {
            interest: interest.clone(),
            old,
            new,
            entries,
            position: 0,
            timestamp,
            duplicates: HashMap::new(),
            only_deletes: false,
        }
    }

    pub fn whole(interest: &Arc<Interest>, snapshot: &Arc<Snapshot>, timestamp: i64) -> Self {
        Self::new(
            interest,
            None,
            snapshot.clone(),
            snapshot.world().entries(interest.selection.scope()),
            timestamp,
        )
    }

    pub fn changes(interest: &Arc<Interest>, commit: &Commit) -> Self {
        let entries = commit
            .delta()
            .entries(commit.after.world(), interest.selection.scope());
        Self::new(
            interest,
            Some(commit.before.clone()),
            commit.after.clone(),
            entries,
            commit.after.meta.timestamp,
        )
    }

    pub fn folding(self, duplicates: HashMap<Entry, u32>) -> Self {
        Self { duplicates, ..self }
    }

    pub fn has_more(&self) -> bool {
        self.position < self.entries.len()
    }

    /// `None` at the end. A page may be empty.
    pub fn next_page(&mut self, cache: &Cache) -> Option<Vec<Bytes>> {
        self.has_more().then_some(())?;
        // This pass and its subscription hold two references, so any more are other subscribers'.
        let is_shared = Arc::strong_count(&self.interest) > 2
            && self.duplicates.is_empty()
            && !self.only_deletes;
        let key = (
            self.interest.id,
            self.old.as_ref().map(|old| old.meta.version),
            self.new.meta.version,
            self.position,
        );
        let page = is_shared
            .then(|| cache.recent().pages.get(&key).cloned())
            .flatten()
            .unwrap_or_else(|| {
                let page = self.render();
                is_shared.then(|| cache.remember(key, &page));
                page
            });
        self.position = page.end;
        Some(page.bodies)
    }

    fn render(&self) -> Page {
        let selection = &self.interest.selection;
        let (scope, new) = (selection.scope(), self.new.world());
        let (mut out, mut end) = (Writer::new(selection), self.position);
        out.skips_updates = self.only_deletes;
        for entry in self.entries[self.position..].iter().take(PAGE_ENTRIES) {
            let (before, after) = (
                self.old
                    .as_ref()
                    .map_or_else(Vec::new, |old| old.world().render(entry, scope)),
                new.render(entry, scope),
            );
            let at = |fragments: &'_ [Fragment], path: &[tree::Step]| {
                fragments
                    .iter()
                    .find(|fragment| fragment.path == path)
                    .map(|fragment| fragment.data.clone())
            };
            out.duplicates = self.duplicates.get(entry).copied().unwrap_or(0);
            for template in &selection.pattern.templates {
                out.template = template;
                for gone in before.iter().filter(|old| {
                    at(&after, &old.path).is_none()
                        && !new.lacks_ancestor(&old.path, template.steps.len())
                }) {
                    tree::diff(
                        template,
                        &selection.filter,
                        &gone.path,
                        Some(&gone.data),
                        None,
                        &mut out,
                    );
                }
                for Fragment { path, data } in &after {
                    tree::diff(
                        template,
                        &selection.filter,
                        path,
                        at(&before, path).as_ref(),
                        Some(data),
                        &mut out,
                    );
                }
            }
            end += 1;
            if out.body.len() >= PAGE_BYTES {
                break;
            }
        }
        Page {
            bodies: split(out.body.into()),
            end,
        }
    }
}

/// Cuts a body between its updates.
fn split(mut rest: Bytes) -> Vec<Bytes> {
    let mut bodies = Vec::new();
    while rest.len() > LARGEST_NOTIFICATION {
        let mut tail = &rest[..];
        while rest.len() - tail.len() < LARGEST_NOTIFICATION / 2 && !tail.is_empty() {
            tail = &tail[1..];
            let length = prost::encoding::decode_varint(&mut tail)
                .map_or(tail.len(), |length| length as usize);
            tail = &tail[length..];
        }
        bodies.push(rest.split_to(rest.len() - tail.len()));
    }
    bodies.extend(Some(rest).filter(|rest| !rest.is_empty()));
    bodies
}
