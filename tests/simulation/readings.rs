//! What each receiver has read, kept by the simulation itself.

use std::collections::BTreeMap;

use crate::events::Level;

/// Readings hold for a tunnel's links, at whatever frequency and mode.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Receiver {
    pub tunnel: String,
    pub links: Vec<String>,
    pub is_reverse: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Heard {
    pub bad_in_a_row: u8,
    pub gsnr_db: Option<f64>,
}

impl Heard {
    pub fn has_failed(self) -> bool {
        self.bad_in_a_row >= 2
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Readings {
    heard: BTreeMap<Receiver, Heard>,
    /// How often a receiver has failed, for each tunnel that has ever been read.
    failures: BTreeMap<String, u32>,
}

impl Readings {
    pub fn add(&mut self, receiver: Receiver, level: Level, value: f64) {
        let failures = self.failures.entry(receiver.tunnel.clone()).or_default();
        let heard = self.heard.entry(receiver).or_default();
        let had_failed = heard.has_failed();
        let bad_in_a_row = heard.bad_in_a_row.saturating_add(1);
        let (bad_in_a_row, gsnr_db) = match level {
            Level::Good | Level::JustAboveRequired => (0, Some(value)),
            Level::BelowRequired => (bad_in_a_row, Some(value)),
            Level::Noise => (bad_in_a_row, None),
            Level::BerOfZero => (heard.bad_in_a_row, None),
        };
        *heard = Heard {
            bad_in_a_row,
            gsnr_db,
        };
        *failures += u32::from(heard.has_failed() && !had_failed);
    }

    pub fn forget_gsnr(&mut self, receiver: &Receiver) {
        if let Some(heard) = self.heard.get_mut(receiver) {
            heard.gsnr_db = None;
        }
    }

    pub fn of(&self, receiver: &Receiver) -> Option<Heard> {
        self.heard.get(receiver).copied()
    }

    /// The links of the routes on which a tunnel's receivers have failed.
    pub fn failed_links<'a>(&'a self, tunnel: &'a str) -> impl Iterator<Item = &'a String> {
        let failed = self
            .heard
            .iter()
            .filter(move |(receiver, heard)| receiver.tunnel == tunnel && heard.has_failed());
        failed.flat_map(|(receiver, _)| &receiver.links)
    }

    pub fn has_heard_of(&self, tunnel: &str) -> bool {
        self.failures.contains_key(tunnel)
    }

    pub fn has_failed_once(&self, tunnel: &str) -> bool {
        self.failures.get(tunnel).is_some_and(|count| *count >= 1)
    }

    pub fn has_failed_twice(&self, tunnel: &str) -> bool {
        self.failures.get(tunnel).is_some_and(|count| *count >= 2)
    }

    pub fn forget(&mut self, is_forgotten: impl Fn(&Receiver) -> bool) {
        self.heard.retain(|receiver, _| !is_forgotten(receiver));
    }

    /// What `other` knows of these tunnels replaces what these readings say of them.
    pub fn take_over(&mut self, other: &Self, is_known: impl Fn(&str) -> bool) {
        self.forget(|receiver| is_known(&receiver.tunnel));
        let heard = other.heard.clone().into_iter();
        self.heard
            .extend(heard.filter(|(receiver, _)| is_known(&receiver.tunnel)));
        for (tunnel, count) in &other.failures {
            let known = self.failures.entry(tunnel.clone()).or_default();
            *known = (*known).max(*count);
        }
    }
}
