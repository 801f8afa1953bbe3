//! What has been configured and reported, kept by the simulation itself.

use std::collections::{BTreeMap, BTreeSet};

use crate::readings::Readings;

pub const NODES: [char; 5] = ['A', 'B', 'C', 'D', 'E'];
/// With their spans of 100 km. Mode `fast` reaches about three.
pub const CABLES: [(char, char, u8); 7] = [
    ('A', 'B', 1),
    ('B', 'C', 1),
    ('C', 'D', 2),
    ('D', 'E', 1),
    ('A', 'E', 3),
    ('A', 'C', 2),
    ('B', 'D', 3),
];
pub const WDM: &str = "net";
pub const OTN: &str = "top";
/// The one OTN cable that is configured. It has 8 slots.
pub const OTN_CABLE: [&str; 2] = ["ab", "ba"];
/// Slices in a slot of 50 GHz.
pub const SLOT: i32 = 8;
/// A loss that leaves no mode a signal. The spans are designed for 20 dB.
pub const DEAD_SPAN_DB: u8 = 50;

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub from: char,
    pub to: char,
    pub spans: u8,
    pub metric: u32,
    pub slots: u8,
    pub extra_loss_db: u8,
    pub srlg: Option<u32>,
    pub is_shut: bool,
    pub max_gbps: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub regenerators: u16,
    pub has_transponder: bool,
    pub is_shut: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Fast,
    Slow,
}

impl Mode {
    pub const ALL: [Self; 2] = [Self::Fast, Self::Slow];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Slow => "slow",
        }
    }

    pub fn gbps(self) -> u32 {
        match self {
            Self::Fast => 200,
            Self::Slow => 100,
        }
    }

    pub fn usual_osnr(self) -> f64 {
        match self {
            Self::Fast => 25.0,
            Self::Slow => 16.5,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Odu {
    Zero,
    Two,
    Three,
}

impl Odu {
    pub fn name(self) -> &'static str {
        match self {
            Self::Zero => "ODU0",
            Self::Two => "ODU2",
            Self::Three => "ODU3",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protection {
    OneForOne,
    OnePlusOne,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    OnFailure,
    Precomputed,
    Presignaled,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disjointness {
    Node,
    Srlg,
}

/// A secondary path with a name of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Secondary {
    pub via: Option<char>,
    pub priority: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tunnel {
    pub source: char,
    pub destination: char,
    pub is_bidirectional: bool,
    pub is_disabled: bool,
    /// `None` for a WDM tunnel.
    pub odu: Option<Odu>,
    pub grooms: bool,
    pub gbps: Option<u32>,
    pub mode: Option<Mode>,
    pub margin_db: u8,
    pub delta_power_db: i8,
    pub has_guard_band: bool,
    pub regenerates: bool,
    pub converts: bool,
    pub may_retune: bool,
    pub takes_highest: bool,
    pub makes_link: bool,
    /// The one transponder of its source, or in the OTN network the one client port.
    pub takes_terminal: bool,
    pub setup_priority: Option<u8>,
    pub hold_priority: Option<u8>,
    pub protection: Option<Protection>,
    pub restoration: Option<Scheme>,
    pub restores_only_when_all_fail: bool,
    pub hold_off_ms: u32,
    pub wait_to_revert_s: u32,
    pub never_reverts: bool,
    pub reoptimize_s: u32,
    pub depends_on: Option<u8>,
    // Of the primary path.
    pub is_renamed: bool,
    pub via: Option<char>,
    pub avoids: Option<char>,
    pub avoids_srlg: Option<u32>,
    pub max_hops: Option<u8>,
    /// The slot of 50 GHz that it must have, from 0.
    pub pinned_slot: Option<u8>,
    pub disjointness: Option<Disjointness>,
    pub counts_hops: bool,
    pub is_compute_only: bool,
    pub is_locked_down: bool,
    pub shows_alternatives: bool,
    /// It has a second, less preferred primary path without constraints.
    pub has_second_choice: bool,
    pub secondary: Option<Secondary>,
}

impl Tunnel {
    /// Whether an edit from this to `new` may give the tunnel another rate.
    pub fn asks_for_another_signal(&self, new: &Self) -> bool {
        let signal = |spec: &Self| {
            (
                (spec.source, spec.destination, spec.takes_terminal),
                (spec.odu, spec.gbps, spec.mode, spec.makes_link),
                (spec.is_disabled, spec.is_compute_only),
            )
        };
        signal(self) != signal(new)
    }
}

pub fn tunnel_name(number: u8) -> String {
    format!("t{number}")
}

pub fn link_name(from: char, to: char) -> String {
    format!("{from}-{to}")
}

#[derive(Clone, Debug, PartialEq)]
pub struct Configuration {
    pub nodes: BTreeMap<char, Node>,
    pub links: BTreeMap<String, Link>,
    /// With the OSNR that each requires.
    pub modes: BTreeMap<Mode, f64>,
    pub has_otn_cable: bool,
    pub tunnels: BTreeMap<String, Tunnel>,
}

impl Configuration {
    pub fn empty() -> Self {
        Self {
            nodes: BTreeMap::new(),
            links: BTreeMap::new(),
            modes: BTreeMap::new(),
            has_otn_cable: false,
            tunnels: BTreeMap::new(),
        }
    }

    pub fn initial() -> Self {
        let mut all = Self::empty();
        for name in NODES {
            all.add_node(name);
        }
        all.modes = Mode::ALL.map(|mode| (mode, mode.usual_osnr())).into();
        all.has_otn_cable = true;
        all
    }

    /// With the cables to the nodes that are there.
    pub fn add_node(&mut self, name: char) {
        let regenerators = u16::from(matches!(name, 'B' | 'C'));
        self.nodes.entry(name).or_insert(Node {
            regenerators,
            has_transponder: true,
            is_shut: false,
        });
        for (cable, (one, other, _)) in CABLES.into_iter().enumerate() {
            if one == name || other == name {
                self.add_cable(cable);
            }
        }
    }

    pub fn add_cable(&mut self, cable: usize) {
        let (one, other, spans) = CABLES[cable];
        if !self.nodes.contains_key(&one) || !self.nodes.contains_key(&other) {
            return;
        }
        for (from, to) in [(one, other), (other, one)] {
            self.links.entry(link_name(from, to)).or_insert(Link {
                from,
                to,
                spans,
                metric: spans.into(),
                slots: 2 + cable as u8 % 2,
                extra_loss_db: 0,
                srlg: None,
                is_shut: false,
                max_gbps: None,
            });
        }
    }

    pub fn remove_node(&mut self, name: char) {
        self.nodes.remove(&name);
        self.links
            .retain(|_, link| link.from != name && link.to != name);
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reports {
    pub links: BTreeSet<String>,
    pub nodes: BTreeSet<char>,
    /// The measured loss of each link's first span, in dB.
    pub losses: BTreeMap<String, u8>,
}

/// All that the checker knows apart from what the store shows.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub config: Configuration,
    pub reports: Reports,
    pub readings: Readings,
    /// What each tunnel has carried while it was `ok`, since it last asked for another signal.
    pub rates: BTreeMap<String, u32>,
    pub pending: Option<PendingCommit>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PendingCommit {
    /// What a rollback returns to.
    pub before: Configuration,
    /// The tunnels whose orders an operator has changed since.
    pub commanded: BTreeSet<String>,
    pub readings_before: Readings,
    /// The tunnels that had traffic before the Set.
    pub carrying: BTreeSet<String>,
    /// The tunnels that the Set's own commit has changed.
    pub touched: BTreeSet<String>,
    /// The other tunnels that a timer or a search has changed since.
    pub bystanders: BTreeSet<String>,
    /// The tunnels that a report or an operator has given other LSPs since.
    pub moved: BTreeSet<String>,
    /// Each LSP that has been held just before the Set or since, as its tunnel, id and way.
    pub lsps: BTreeSet<String>,
}

impl Model {
    pub fn is_node_up(&self, name: char) -> bool {
        self.config
            .nodes
            .get(&name)
            .is_some_and(|node| !node.is_shut)
            && !self.reports.nodes.contains(&name)
    }

    /// Of a link of the WDM network.
    pub fn is_link_up(&self, name: &str) -> bool {
        self.config.links.get(name).is_some_and(|link| {
            !link.is_shut
                && !self.reports.links.contains(name)
                && self.is_node_up(link.from)
                && self.is_node_up(link.to)
        })
    }
}
