//! What each waiting job waits for, indexed so that a change finds only those that it concerns.

use std::collections::BTreeMap;
use std::sync::Arc;

use imbl::OrdMap;

use super::change::NetworkChange;
use super::job::{Job, JobKey};
use crate::network::{Bitmap, Name};
use crate::routing::Footprint;

/// A footprint with more links than this is cheaper to test on each change than to index.
const MAX_INDEXED_LINKS: u32 = 24;

/// What a job's last answer depended on. It also depends on which networks and nodes there are.
#[derive(Debug, PartialEq)]
pub struct Watch {
    /// The job to do when that changes.
    pub job: Job,
    /// By network.
    pub footprints: BTreeMap<Name, Footprint>,
    /// Tunnels whose coming up, going down or removal matters.
    pub tunnels: Vec<Name>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Tunnel(Name),
    Network(Name, Aspect),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Aspect {
    Structure,
    Physics,
    Link(i32),
    /// Too many links to index.
    Anywhere,
}

impl Watch {
    fn subjects(&self) -> Vec<Subject> {
        let mut subjects: Vec<Subject> =
            self.tunnels.iter().cloned().map(Subject::Tunnel).collect();
        for (network, footprint) in &self.footprints {
            let mut links: Bitmap = footprint.busy_links.clone();
            links.unite(&footprint.closed_links);
            links.unite(&footprint.cited_links);
            let mut aspects = vec![Aspect::Structure];
            if footprint.is_global
                || !footprint.busy_nodes.is_empty()
                || links.len() > MAX_INDEXED_LINKS
            {
                aspects.push(Aspect::Anywhere);
            } else {
                aspects.extend(links.iter().map(Aspect::Link));
                if footprint.is_noise_limited {
                    aspects.push(Aspect::Physics);
                }
            }
            subjects.extend(
                aspects
                    .into_iter()
                    .map(|aspect| Subject::Network(network.clone(), aspect)),
            );
        }
        subjects
    }
}

#[derive(Clone, Default)]
pub struct Watches {
    by_job: OrdMap<JobKey, Arc<Watch>>,
    by_subject: OrdMap<Subject, OrdMap<JobKey, Arc<Watch>>>,
}

impl Watches {
    pub fn len(&self) -> usize {
        self.by_job.len()
    }

    pub fn get(&self, key: &JobKey) -> Option<&Watch> {
        self.by_job.get(key).map(|watch| &**watch)
    }

    pub fn all(&self) -> impl Iterator<Item = &Watch> {
        self.by_job.values().map(|watch| &**watch)
    }

    pub fn insert(&mut self, watch: Watch) {
        let key = watch.job.key.clone();
        if self.get(&key) == Some(&watch) {
            return;
        }
        self.remove(&key);
        let watch = Arc::new(watch);
        for subject in watch.subjects() {
            self.by_subject
                .entry(subject)
                .or_default()
                .insert(key.clone(), watch.clone());
        }
        self.by_job.insert(key, watch);
    }

    pub fn remove(&mut self, key: &JobKey) {
        let Some(subjects) = self.get(key).map(Watch::subjects) else {
            return;
        };
        self.by_job.remove(key);
        for subject in subjects {
            let watchers = self.by_subject.entry(subject.clone()).or_default();
            watchers.remove(key);
            if watchers.is_empty() {
                self.by_subject.remove(&subject);
            }
        }
    }

    pub fn remove_all_of(&mut self, tunnel: &Name) {
        for key in JobKey::all_of(tunnel) {
            self.remove(&key);
        }
    }

    fn of_subject<'a>(&'a self, subject: &Subject) -> impl Iterator<Item = &'a Watch> + use<'a> {
        let watchers = self.by_subject.get(subject).into_iter();
        watchers.flat_map(OrdMap::values).map(|watch| &**watch)
    }

    pub fn on_tunnel<'a>(&'a self, tunnel: &Name) -> impl Iterator<Item = &'a Watch> + use<'a> {
        self.of_subject(&Subject::Tunnel(tunnel.clone()))
    }

    /// A watch may come more than once.
    pub fn concerned_by(&self, network: &Name, change: &NetworkChange) -> Vec<&Watch> {
        if self.by_job.is_empty() || !change.may_help() {
            return Vec::new();
        }
        let mut aspects = Vec::new();
        if change.is_structural {
            aspects.push(Aspect::Structure);
        } else {
            aspects.push(Aspect::Anywhere);
            if change.has_new_physics {
                aspects.push(Aspect::Physics);
            }
            let links = change.freed_links.iter().chain(change.altered_links.iter());
            aspects.extend(links.map(Aspect::Link));
        }
        let is_concerned = |watch: &&Watch| {
            let footprint = watch.footprints.get(network);
            footprint.is_some_and(|footprint| change.concerns(footprint))
        };
        aspects
            .into_iter()
            .flat_map(|aspect| self.of_subject(&Subject::Network(network.clone(), aspect)))
            .filter(is_concerned)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::job;

    fn watch(tunnel: &str, footprint: Footprint) -> Watch {
        Watch {
            job: job(tunnel, 7).woken(),
            footprints: [("net".into(), footprint)].into(),
            tunnels: Vec::new(),
        }
    }

    #[test]
    fn a_change_finds_those_that_it_concerns_and_no_others() {
        let mut watches = Watches::default();
        let busy = |links| Footprint {
            busy_links: Bitmap::of(links),
            ..Footprint::default()
        };
        watches.insert(watch("narrow", busy(1..3)));
        watches.insert(watch("wide", busy(2..90)));
        let noisy = Footprint {
            is_noise_limited: true,
            ..Footprint::default()
        };
        watches.insert(watch("noisy", noisy));
        let woken = |network: &str, change: NetworkChange| {
            let found = watches.concerned_by(&network.into(), &change);
            let mut names: Vec<&str> = found.iter().map(|watch| &*watch.job.key.tunnel).collect();
            names.sort_unstable();
            names.join(" ")
        };
        let freed = |link: i32| NetworkChange {
            freed_links: Bitmap::of(link..link + 1),
            ..NetworkChange::default()
        };
        assert_eq!(woken("net", freed(1)), "narrow");
        assert_eq!(woken("net", freed(2)), "narrow wide");
        assert_eq!(woken("net", freed(95)), "");
        assert_eq!(woken("other", freed(2)), "");
        let altered = |has_new_physics| NetworkChange {
            altered_links: Bitmap::of(2..3),
            has_new_physics,
            ..NetworkChange::default()
        };
        assert_eq!(woken("net", altered(false)), "", "a cut helps nobody");
        assert_eq!(woken("net", altered(true)), "noisy");
    }
}
