//! Everything that can happen. Any event may follow any other, so a sequence can be shrunk freely.

use proptest::collection::vec;
use proptest::option::{of, weighted};
use proptest::prelude::*;
use proptest::sample::select;

use crate::model::*;

pub const TUNNELS: u8 = 8;

/// One leaf of a tunnel, with its new value.
#[derive(Clone, Copy, Debug)]
pub enum Leaf {
    Destination(char),
    Bidirectional(bool),
    Disabled(bool),
    Odu(Option<Odu>),
    Grooms(bool),
    Gbps(Option<u32>),
    Mode(Option<Mode>),
    Margin(u8),
    DeltaPower(i8),
    GuardBand(bool),
    Regenerates {
        allowed: bool,
        converts: bool,
    },
    MayRetune(bool),
    TakesHighest(bool),
    MakesLink(bool),
    TakesTerminal(bool),
    Priorities {
        setup: u8,
        hold: u8,
    },
    Protection(Option<Protection>),
    Restoration(Option<Scheme>),
    RestoresOnlyWhenAllFail(bool),
    Timers {
        hold_off_ms: u32,
        wait_to_revert_s: u32,
    },
    NeverReverts(bool),
    Reoptimize(u32),
    DependsOn(Option<u8>),
    Renamed(bool),
    Via(Option<char>),
    Avoids(Option<char>),
    AvoidsSrlg(Option<u32>),
    MaxHops(Option<u8>),
    PinnedSlot(Option<u8>),
    Disjointness(Option<Disjointness>),
    CountsHops(bool),
    ComputeOnly(bool),
    LockedDown(bool),
    ShowsAlternatives(bool),
    SecondChoice(bool),
    Secondary(Option<Secondary>),
}

impl Leaf {
    pub fn set(self, tunnel: &mut Tunnel) {
        match self {
            Self::Destination(node) => tunnel.destination = node,
            Self::Bidirectional(value) => tunnel.is_bidirectional = value,
            Self::Disabled(value) => tunnel.is_disabled = value,
            Self::Odu(value) => tunnel.odu = value,
            Self::Grooms(value) => tunnel.grooms = value,
            Self::Gbps(value) => tunnel.gbps = value,
            Self::Mode(value) => tunnel.mode = value,
            Self::Margin(value) => tunnel.margin_db = value,
            Self::DeltaPower(value) => tunnel.delta_power_db = value,
            Self::GuardBand(value) => tunnel.has_guard_band = value,
            Self::Regenerates { allowed, converts } => {
                tunnel.regenerates = allowed;
                tunnel.converts = allowed && converts;
            }
            Self::MayRetune(value) => tunnel.may_retune = value,
            Self::TakesHighest(value) => tunnel.takes_highest = value,
            Self::MakesLink(value) => tunnel.makes_link = value,
            Self::TakesTerminal(value) => tunnel.takes_terminal = value,
            Self::Priorities { setup, hold } => {
                tunnel.setup_priority = Some(setup);
                tunnel.hold_priority = Some(hold);
            }
            Self::Protection(value) => tunnel.protection = value,
            Self::Restoration(value) => tunnel.restoration = value,
            Self::RestoresOnlyWhenAllFail(value) => tunnel.restores_only_when_all_fail = value,
            Self::Timers {
                hold_off_ms,
                wait_to_revert_s,
            } => {
                tunnel.hold_off_ms = hold_off_ms;
                tunnel.wait_to_revert_s = wait_to_revert_s;
            }
            Self::NeverReverts(value) => tunnel.never_reverts = value,
            Self::Reoptimize(value) => tunnel.reoptimize_s = value,
            Self::DependsOn(value) => tunnel.depends_on = value,
            Self::Renamed(value) => tunnel.is_renamed = value,
            Self::Via(value) => tunnel.via = value,
            Self::Avoids(value) => tunnel.avoids = value,
            Self::AvoidsSrlg(value) => tunnel.avoids_srlg = value,
            Self::MaxHops(value) => tunnel.max_hops = value,
            Self::PinnedSlot(value) => tunnel.pinned_slot = value,
            Self::Disjointness(value) => tunnel.disjointness = value,
            Self::CountsHops(value) => tunnel.counts_hops = value,
            Self::ComputeOnly(value) => tunnel.is_compute_only = value,
            Self::LockedDown(value) => tunnel.is_locked_down = value,
            Self::ShowsAlternatives(value) => tunnel.shows_alternatives = value,
            Self::SecondChoice(value) => tunnel.has_second_choice = value,
            Self::Secondary(value) => tunnel.secondary = value,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum LinkLeaf {
    Shut(bool),
    ExtraLoss(u8),
    Metric(u32),
    Slots(u8),
    Srlg(Option<u32>),
    MaxGbps(Option<u32>),
}

impl LinkLeaf {
    fn set(self, link: &mut Link) {
        match self {
            Self::Shut(value) => link.is_shut = value,
            Self::ExtraLoss(value) => link.extra_loss_db = value,
            Self::Metric(value) => link.metric = value,
            Self::Slots(value) => link.slots = value,
            Self::Srlg(value) => link.srlg = value,
            Self::MaxGbps(value) => link.max_gbps = value,
        }
    }
}

/// One part of a Set.
#[derive(Clone, Debug)]
pub enum Edit {
    Put {
        tunnel: u8,
        source: char,
        destination: char,
        leaves: Vec<Leaf>,
    },
    Change(u8, Leaf),
    Delete(u8),
    /// The two tunnels are each pinned to what the other was.
    TradeSlots(u8, u8),
    LetAllRetune,
    Link {
        cable: usize,
        both_ways: bool,
        leaf: LinkLeaf,
    },
    HasCable(usize, bool),
    HasOtnCable(bool),
    HasNode(char, bool),
    ShutNode(char, bool),
    Regenerators(char, u16),
    HasTransponder(char, bool),
    /// With how many dB more than usual it requires.
    HasMode(Mode, Option<u8>),
}

pub fn directions(cable: usize, both_ways: bool) -> Vec<String> {
    let (one, other, _) = CABLES[cable];
    let mut names = vec![link_name(one, other)];
    names.extend(both_ways.then(|| link_name(other, one)));
    names
}

impl Edit {
    pub fn apply(&self, config: &mut Configuration) {
        match self {
            Self::Put {
                tunnel,
                source,
                destination,
                leaves,
            } => {
                let mut new = Tunnel {
                    source: *source,
                    destination: *destination,
                    ..Tunnel::default()
                };
                for leaf in leaves {
                    leaf.set(&mut new);
                }
                config.tunnels.insert(tunnel_name(*tunnel), new);
            }
            Self::Change(tunnel, leaf) => {
                if let Some(tunnel) = config.tunnels.get_mut(&tunnel_name(*tunnel)) {
                    leaf.set(tunnel);
                }
            }
            Self::Delete(tunnel) => {
                config.tunnels.remove(&tunnel_name(*tunnel));
            }
            Self::TradeSlots(one, other) => {
                let pin = |number: &u8| {
                    config
                        .tunnels
                        .get(&tunnel_name(*number))
                        .and_then(|own| own.pinned_slot)
                };
                let pins = [pin(other), pin(one)];
                Self::Change(*one, Leaf::PinnedSlot(pins[0])).apply(config);
                Self::Change(*other, Leaf::PinnedSlot(pins[1])).apply(config);
            }
            Self::LetAllRetune => {
                for tunnel in config.tunnels.values_mut() {
                    tunnel.may_retune = true;
                }
            }
            Self::Link {
                cable,
                both_ways,
                leaf,
            } => {
                for name in directions(*cable, *both_ways) {
                    if let Some(link) = config.links.get_mut(&name) {
                        leaf.set(link);
                    }
                }
            }
            Self::HasCable(cable, true) => config.add_cable(*cable),
            Self::HasCable(cable, false) => {
                config
                    .links
                    .retain(|name, _| !directions(*cable, true).contains(name));
            }
            Self::HasOtnCable(value) => config.has_otn_cable = *value,
            Self::HasNode(node, true) => config.add_node(*node),
            Self::HasNode(node, false) => config.remove_node(*node),
            Self::ShutNode(node, value) => {
                config
                    .nodes
                    .entry(*node)
                    .and_modify(|node| node.is_shut = *value);
            }
            Self::Regenerators(node, count) => {
                config
                    .nodes
                    .entry(*node)
                    .and_modify(|node| node.regenerators = *count);
            }
            Self::HasTransponder(node, value) => {
                config
                    .nodes
                    .entry(*node)
                    .and_modify(|node| node.has_transponder = *value);
            }
            Self::HasMode(mode, Some(more)) => {
                config
                    .modes
                    .insert(*mode, mode.usual_osnr() + f64::from(*more));
            }
            // Without any mode a network has no physics, which is another subject.
            Self::HasMode(mode, None) if config.modes.len() > 1 => {
                config.modes.remove(mode);
            }
            Self::HasMode(..) => {}
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Reoptimize,
    Repack,
    Resetup,
    SwitchPath,
    Command(&'static str),
}

/// What a receiver reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Good,
    JustAboveRequired,
    BelowRequired,
    /// A BER of one half.
    Noise,
    BerOfZero,
}

#[derive(Clone, Debug)]
pub enum Event {
    Set(Vec<Edit>),
    /// An edit that is taken back by a second Set.
    TryAndUndo(u8, Leaf),
    /// A Set that is rolled back after two seconds, unless it is confirmed.
    Commit(Vec<Edit>),
    /// One that is cancelled at once.
    CommitAndCancel(Vec<Edit>),
    Confirm,
    Cancel,
    /// Events that would seldom follow each other by chance.
    Sequence(Vec<Event>),
    ReportLink {
        cable: usize,
        both_ways: bool,
        is_down: bool,
    },
    ReportNode {
        node: char,
        is_down: bool,
    },
    /// Every link and node is reported up.
    RepairAll,
    /// `choice` picks the LSP.
    Read {
        choice: usize,
        is_reverse: bool,
        level: Level,
        times: usize,
    },
    MeasureLoss {
        cable: usize,
        both_ways: bool,
        db: Option<u8>,
    },
    /// An edit of the rate or the mode of a wavelength with ODUs on it, which the number picks. If
    /// there is none, one is set up first.
    ChangeRate(usize, Leaf),
    Backup,
    /// The last backup is restored over the live store.
    Restore,
    Act(u8, Action),
    /// A path computation whose result is kept for a minute.
    Keep(char, char),
    Wait {
        milliseconds: u64,
    },
    /// It is asked as a what-if, and then it happens.
    Foreseen(Trial),
    /// After a Set for each edit, at most this many moves are proposed, and made at once.
    Defrag(Vec<Edit>, usize),
    /// The same, and the moves are left for later.
    ProposeMoves(Vec<Edit>),
    /// Those are handed to the writer, whatever has happened since.
    MakeProposedMoves,
    Restart {
        downtime_ms: u64,
    },
    ReplaceWithItself,
    /// The next event comes before the backlog is searched, and overtakes a search that is under
    /// way.
    Rush,
}

#[derive(Clone, Debug)]
pub enum Trial {
    Set(Vec<Edit>),
    Cable(usize),
    Node(char),
}

fn trial() -> impl Strategy<Value = Trial> {
    prop_oneof![
        4 => edits().prop_map(Trial::Set),
        3 => (0..CABLES.len()).prop_map(Trial::Cable),
        1 => node().prop_map(Trial::Node),
    ]
}

fn node() -> impl Strategy<Value = char> {
    select(&NODES[..])
}

fn mostly(value: bool) -> impl Strategy<Value = bool> {
    prop::bool::weighted(if value { 0.7 } else { 0.3 })
}

fn priority() -> impl Strategy<Value = u8> {
    select(&[7, 5, 2, 0][..])
}

fn rate_leaf() -> impl Strategy<Value = Leaf> {
    prop_oneof![
        3 => of(select(&[100, 200, 400][..])).prop_map(Leaf::Gbps),
        2 => weighted(0.8, select(&Mode::ALL[..])).prop_map(Leaf::Mode),
    ]
}

fn optical_leaf() -> impl Strategy<Value = Leaf> {
    prop_oneof![
        5 => rate_leaf(),
        2 => select(&[0, 1, 3, 9][..]).prop_map(Leaf::Margin),
        3 => select(&[0, 3, 6, -3][..]).prop_map(Leaf::DeltaPower),
        1 => any::<bool>().prop_map(Leaf::GuardBand),
        3 => (mostly(true), any::<bool>())
            .prop_map(|(allowed, converts)| Leaf::Regenerates { allowed, converts }),
        2 => mostly(true).prop_map(Leaf::MayRetune),
        1 => any::<bool>().prop_map(Leaf::TakesHighest),
        2 => mostly(true).prop_map(Leaf::MakesLink),
        2 => weighted(0.7, 0..3u8).prop_map(Leaf::PinnedSlot),
    ]
}

fn recovery_leaf() -> impl Strategy<Value = Leaf> {
    let protection = select(&[Protection::OneForOne, Protection::OnePlusOne][..]);
    let scheme = select(&[Scheme::OnFailure, Scheme::Precomputed, Scheme::Presignaled][..]);
    let secondary = (weighted(0.3, node()), of(priority()))
        .prop_map(|(via, priority)| Secondary { via, priority });
    let timers = (select(&[0, 500][..]), 0..2u32);
    prop_oneof![
        5 => weighted(0.8, protection).prop_map(Leaf::Protection),
        5 => weighted(0.8, scheme).prop_map(Leaf::Restoration),
        1 => any::<bool>().prop_map(Leaf::RestoresOnlyWhenAllFail),
        2 => timers
            .prop_map(|(hold_off_ms, wait_to_revert_s)| Leaf::Timers {
                hold_off_ms,
                wait_to_revert_s,
            }),
        1 => any::<bool>().prop_map(Leaf::NeverReverts),
        3 => weighted(0.8, select(&[Disjointness::Srlg, Disjointness::Node][..]))
            .prop_map(Leaf::Disjointness),
        2 => weighted(0.7, secondary).prop_map(Leaf::Secondary),
    ]
}

fn route_leaf() -> impl Strategy<Value = Leaf> {
    prop_oneof![
        2 => node().prop_map(Leaf::Destination),
        2 => of(node()).prop_map(Leaf::Via),
        2 => of(node()).prop_map(Leaf::Avoids),
        1 => of(1..3u32).prop_map(Leaf::AvoidsSrlg),
        1 => of(1..4u8).prop_map(Leaf::MaxHops),
        1 => any::<bool>().prop_map(Leaf::CountsHops),
        1 => any::<bool>().prop_map(Leaf::Renamed),
        1 => any::<bool>().prop_map(Leaf::SecondChoice),
        1 => any::<bool>().prop_map(Leaf::ShowsAlternatives),
        1 => any::<bool>().prop_map(Leaf::LockedDown),
    ]
}

fn odu() -> impl Strategy<Value = Odu> {
    select(&[Odu::Two, Odu::Three, Odu::Zero][..])
}

fn leaf() -> impl Strategy<Value = Leaf> {
    prop_oneof![
        10 => optical_leaf(),
        10 => recovery_leaf(),
        7 => route_leaf(),
        5 => (priority(), priority()).prop_map(|(setup, hold)| Leaf::Priorities { setup, hold }),
        3 => mostly(true).prop_map(Leaf::Bidirectional),
        1 => prop_oneof![of(odu()).prop_map(Leaf::Odu), any::<bool>().prop_map(Leaf::Grooms)],
        1 => prop_oneof![
            mostly(false).prop_map(Leaf::Disabled),
            mostly(false).prop_map(Leaf::ComputeOnly),
        ],
        3 => mostly(true).prop_map(Leaf::TakesTerminal),
        1 => prop_oneof![
            (0..3u32).prop_map(Leaf::Reoptimize),
            of(0..TUNNELS).prop_map(Leaf::DependsOn),
        ],
    ]
}

fn put() -> impl Strategy<Value = Edit> {
    let ends = (0..NODES.len(), 1..NODES.len());
    let layer = weighted(0.3, (odu(), mostly(true)));
    (0..TUNNELS, ends, layer, vec(leaf(), 0..6)).prop_map(
        |(tunnel, (from, step), layer, mut leaves)| {
            if let Some((odu, grooms)) = layer {
                leaves.extend([Leaf::Odu(Some(odu)), Leaf::Grooms(grooms)]);
            }
            Edit::Put {
                tunnel,
                source: NODES[from],
                destination: NODES[(from + step) % NODES.len()],
                leaves,
            }
        },
    )
}

fn topology_edit() -> impl Strategy<Value = Edit> {
    let cable = || 0..CABLES.len();
    let link_leaf = prop_oneof![
        2 => mostly(false).prop_map(LinkLeaf::Shut),
        3 => select(&[0, 3, 6, 15][..]).prop_map(LinkLeaf::ExtraLoss),
        1 => (1..6u32).prop_map(LinkLeaf::Metric),
        1 => (1..5u8).prop_map(LinkLeaf::Slots),
        4 => weighted(0.8, 1..3u32).prop_map(LinkLeaf::Srlg),
        1 => of(select(&[100, 300][..])).prop_map(LinkLeaf::MaxGbps),
    ];
    prop_oneof![
        12 => (cable(), mostly(true), link_leaf)
            .prop_map(|(cable, both_ways, leaf)| Edit::Link { cable, both_ways, leaf }),
        3 => (cable(), mostly(true)).prop_map(|(cable, has)| Edit::HasCable(cable, has)),
        1 => any::<bool>().prop_map(Edit::HasOtnCable),
        2 => (node(), mostly(true)).prop_map(|(node, has)| Edit::HasNode(node, has)),
        1 => (node(), mostly(false)).prop_map(|(node, is_shut)| Edit::ShutNode(node, is_shut)),
        1 => (node(), 0..3u16).prop_map(|(node, count)| Edit::Regenerators(node, count)),
        2 => (node(), any::<bool>()).prop_map(|(node, has)| Edit::HasTransponder(node, has)),
        2 => (select(&Mode::ALL[..]), weighted(0.7, 0..3u8))
            .prop_map(|(mode, more)| Edit::HasMode(mode, more)),
    ]
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let edit = prop_oneof![
        10 => put(),
        9 => (0..TUNNELS, leaf()).prop_map(|(tunnel, leaf)| Edit::Change(tunnel, leaf)),
        2 => (0..TUNNELS).prop_map(Edit::Delete),
        1 => (0..TUNNELS, 0..TUNNELS).prop_map(|(one, other)| Edit::TradeSlots(one, other)),
        8 => topology_edit(),
    ]
    .boxed();
    prop_oneof![3 => vec(edit.clone(), 1), 1 => vec(edit, 1..5)]
}

fn action() -> impl Strategy<Value = Action> {
    const COMMANDS: [&str; 10] = [
        "clear",
        "action-forced-switch",
        "action-manual-switch",
        "action-lockout-of-protection",
        "action-lockout-of-normal",
        "clear-lockout-of-normal",
        "action-freeze",
        "clear-freeze",
        "action-exercise",
        "action-forced-switch",
    ];
    let moves = [
        Action::Reoptimize,
        Action::Repack,
        Action::Resetup,
        Action::SwitchPath,
    ];
    prop_oneof![
        select(moves.to_vec()),
        select(&COMMANDS[..]).prop_map(Action::Command)
    ]
}

fn report() -> impl Strategy<Value = Event> {
    let link = (0..CABLES.len(), mostly(true), any::<bool>());
    prop_oneof![
        8 => link
            .prop_map(|(cable, both_ways, is_down)| Event::ReportLink {
                cable,
                both_ways,
                is_down,
            }),
        1 => (node(), any::<bool>())
            .prop_map(|(node, is_down)| Event::ReportNode { node, is_down }),
        2 => Just(Event::RepairAll),
    ]
}

fn measurement() -> impl Strategy<Value = Event> {
    const LEVELS: [Level; 7] = [
        Level::Good,
        Level::Good,
        Level::JustAboveRequired,
        Level::BelowRequired,
        Level::BelowRequired,
        Level::Noise,
        Level::BerOfZero,
    ];
    let reading = (0..24usize, any::<bool>(), select(&LEVELS[..]), 1..=2usize);
    let loss = (
        0..CABLES.len(),
        any::<bool>(),
        of(select(&[20, 23, DEAD_SPAN_DB][..])),
    );
    prop_oneof![
        3 => reading.prop_map(|(choice, is_reverse, level, times)| Event::Read {
            choice,
            is_reverse,
            level,
            times,
        }),
        1 => loss.prop_map(|(cable, both_ways, db)| Event::MeasureLoss { cable, both_ways, db }),
    ]
}

fn confirmed_commit() -> impl Strategy<Value = Event> {
    prop_oneof![
        2 => edits().prop_map(Event::Commit),
        3 => edits().prop_map(Event::CommitAndCancel),
        1 => Just(Event::Confirm),
        2 => Just(Event::Cancel),
    ]
}

/// A tunnel that recovers is set up over a cable. While a commit is pending, that cable is cut or the
/// tunnel gets a command, and then the commit is cancelled.
fn disturbed_commit() -> impl Strategy<Value = Event> {
    let recovery = prop_oneof![
        Just(vec![Leaf::Protection(Some(Protection::OneForOne))]),
        Just(vec![
            Leaf::Restoration(Some(Scheme::OnFailure)),
            Leaf::MayRetune(true)
        ]),
    ];
    let change = prop_oneof![2 => edits(), 1 => Just(vec![Edit::Delete(0)])];
    let command = weighted(0.4, select(&["action-forced-switch", "action-freeze"][..]));
    (0..CABLES.len(), recovery, change, command).prop_map(|(cable, leaves, change, command)| {
        let (source, destination, _) = CABLES[cable];
        let cut = Event::ReportLink {
            cable,
            both_ways: true,
            is_down: true,
        };
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![Edit::Put {
                tunnel: 0,
                source,
                destination,
                leaves,
            }]),
            Event::Commit(change),
            command.map_or(cut, |command| Event::Act(0, Action::Command(command))),
            Event::Cancel,
        ])
    })
}

/// Tunnels crowd into the same links and the first of them goes, which leaves a gap.
fn churn() -> impl Strategy<Value = Vec<Edit>> {
    let newcomer = (select(&NODES[..2]), select(&NODES[2..4]), vec(leaf(), 0..3));
    (vec(newcomer, 0..7), mostly(true)).prop_map(|(newcomers, may_retune)| {
        let put = |(tunnel, (source, destination, leaves))| Edit::Put {
            tunnel,
            source,
            destination,
            leaves,
        };
        let mut edits: Vec<Edit> = (0..TUNNELS).zip(newcomers).map(put).collect();
        edits.push(Edit::Delete(0));
        edits.extend(may_retune.then_some(Edit::LetAllRetune));
        edits
    })
}

fn defragmentation() -> impl Strategy<Value = Event> {
    prop_oneof![
        2 => (churn(), select(&[1, 3, 20][..])).prop_map(|(edits, most)| Event::Defrag(edits, most)),
        1 => churn().prop_map(Event::ProposeMoves),
        3 => Just(Event::MakeProposedMoves),
    ]
}

pub fn event() -> impl Strategy<Value = Event> {
    prop_oneof![
        44 => edits().prop_map(Event::Set),
        4 => (0..TUNNELS, leaf()).prop_map(|(tunnel, leaf)| Event::TryAndUndo(tunnel, leaf)),
        1 => (0..TUNNELS).prop_map(|tunnel| Event::TryAndUndo(tunnel, Leaf::Margin(20))),
        10 => confirmed_commit(),
        5 => disturbed_commit(),
        16 => report(),
        16 => measurement(),
        3 => (0..8usize, rate_leaf()).prop_map(|(choice, leaf)| Event::ChangeRate(choice, leaf)),
        1 => Just(Event::Backup),
        3 => Just(Event::Restore),
        9 => (0..TUNNELS, action()).prop_map(|(tunnel, action)| Event::Act(tunnel, action)),
        1 => (node(), node()).prop_map(|(source, destination)| Event::Keep(source, destination)),
        6 => select(&[400, 700, 2500, 70_000][..])
            .prop_map(|milliseconds| Event::Wait { milliseconds }),
        10 => trial().prop_map(Event::Foreseen),
        12 => defragmentation(),
        3 => select(&[0, 700, 2500][..]).prop_map(|downtime_ms| Event::Restart { downtime_ms }),
        2 => Just(Event::ReplaceWithItself),
        7 => Just(Event::Rush),
    ]
}
