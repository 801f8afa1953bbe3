//! A subscription's updates, rendered a page at a time. Pages keep notifications small and the
//! async threads free.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use tonic::Status;

use super::notification::{Charge, Writer};
use super::pages::{Cache, Interest, Page, PageKey};
use crate::model::{Change, Entry};
use crate::store::{Commit, Snapshot};
use crate::tree::{self, Container, Fragment, Step};

/// A page ends with the entry that takes it past either.
const PAGE_BYTES: usize = 64 << 10;
const PAGE_ENTRIES: usize = 128;

/// Everything that one subscription is to be told of one version, or of the step between two.
pub struct Pass {
    pub interest: Arc<Interest>,
    old: Option<Arc<Snapshot>>,
    new: Arc<Snapshot>,
    entries: Vec<Entry>,
    /// The first entry that has not been rendered.
    position: usize,
    pub timestamp: i64,
    /// By entry: how many of its changes are folded into this pass.
    pub duplicates: HashMap<Entry, u32>,
    pub only_deletes: bool,
}

impl Pass {
    pub fn whole(interest: &Arc<Interest>, snapshot: &Arc<Snapshot>, timestamp: i64) -> Self {
        Self {
            interest: interest.clone(),
            old: None,
            new: snapshot.clone(),
            entries: snapshot.world().entries(interest.selection.scope()),
            position: 0,
            timestamp,
            duplicates: HashMap::new(),
            only_deletes: false,
        }
    }

    pub fn changes(interest: &Arc<Interest>, commit: &Commit, timestamp: i64) -> Self {
        let scope = interest.selection.scope();
        Self {
            interest: interest.clone(),
            old: Some(commit.before.clone()),
            new: commit.after.clone(),
            entries: commit.delta().entries(commit.after.world(), scope),
            position: 0,
            timestamp,
            duplicates: HashMap::new(),
            only_deletes: false,
        }
    }

    pub fn has_more(&self) -> bool {
        self.position < self.entries.len()
    }

    /// About the bytes that it takes itself.
    pub fn weight(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// A page may be empty.
    pub fn next_page(&mut self, cache: &Cache, charge: Charge<'_>) -> Result<Vec<Bytes>, Status> {
        let page = match self.shared_key() {
            Some(key) => cache.page(key, || self.render_page(charge))?,
            None => self.render_page(charge)?,
        };
        self.position = page.end;
        Ok(page.bodies)
    }

    /// `None` if no other subscriber could use the next page.
    fn shared_key(&self) -> Option<PageKey> {
        // This pass and its subscription hold two references, so any more are other subscribers'.
        let has_company = Arc::strong_count(&self.interest) > 2;
        if !has_company || !self.duplicates.is_empty() || self.only_deletes {
            return None;
        }
        Some(PageKey {
            interest: self.interest.id,
            old_serial: self.old.as_ref().map(|old| old.serial),
            new_serial: self.new.serial,
            first_entry: self.position,
        })
    }

    fn render_page(&self, charge: Charge<'_>) -> Result<Page, Status> {
        let mut out = Writer::new(&self.interest.selection, charge);
        out.skips_updates = self.only_deletes;
        let mut end = self.position;
        for entry in self.entries[self.position..].iter().take(PAGE_ENTRIES) {
            self.render_entry(entry, &mut out);
            end += 1;
            if out.has_written(PAGE_BYTES) {
                break;
            }
        }
        let bodies = out.finish()?;
        Ok(Page { bodies, end })
    }

    fn render_entry<'a>(&'a self, entry: &Entry, out: &mut Writer<'a>) {
        let selection = &self.interest.selection;
        let filter = &selection.filter;
        let new = self.new.world();
        let Change { before, after } = match &self.old {
            Some(old) => Change::of(entry, old.world(), new, selection.scope()),
            None => Change {
                before: Vec::new(),
                after: new.render(entry, selection.scope()),
            },
        };

        out.duplicates = self.duplicates.get(entry).copied().unwrap_or(0);
        for template in &selection.pattern.templates {
            out.template = template;
            for Fragment { path, data } in &before {
                let is_gone = data_at(&after, path).is_none();
                // The delete of an ancestor says it all.
                if is_gone && !new.lacks_ancestor(path, template.steps.len()) {
                    tree::diff(template, filter, path, Some(data), None, out);
                }
            }
            for Fragment { path, data } in &after {
                tree::diff(
                    template,
                    filter,
                    path,
                    data_at(&before, path),
                    Some(data),
                    out,
                );
            }
        }
    }
}

fn data_at<'a>(fragments: &'a [Fragment], path: &[Step]) -> Option<&'a Container> {
    let found = fragments.iter().find(|fragment| fragment.path == path)?;
    Some(&found.data)
}
