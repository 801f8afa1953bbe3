//! Plays events against the store's transactions, as the writer and the searchers would.

mod backup;
mod defrag;
mod evidence;
mod memory;

use std::time::Duration;

use lightpath::internals::control::{
    Element, Findings, Lane, Pace, Report, Selection, Step, Time, search_backlog,
};
use lightpath::internals::model::what_if::{Basis, Cut, Scenario};
use lightpath::internals::store::{
    Confirmation, ConfirmedCommit, Error, Input, Payload, Request, Set, Settings, Snapshot,
    Transaction, Verb, apply_records, records_between,
};
use serde_json::json;

use crate::check::{self, Cause, Rendering, Scene};
use crate::documents::{change, changes};
use crate::events::{Action, Edit, Event, Leaf, TUNNELS, Trial, directions};
use crate::model::{Configuration, Model, Odu, Reports, WDM, tunnel_name};

const START: u64 = 1_700_000_000_000;
const ROLLBACK_AFTER: Duration = Duration::from_secs(2);
/// Far more batches and ticks than any event leads to. Past it, work is going in circles.
const MAX_ROUNDS: usize = 300;

pub struct Rig {
    scene: Scene,
    /// A replica that has followed the records of every commit.
    follower: Snapshot,
    /// What a subscriber to everything has been told.
    rendering: Rendering,

    now: u64,
    steps_per_job: u64,
    is_rushed: bool,
    /// Whether rounds of calibration run.
    calibrates: bool,
    under_way: Option<Findings>,
    /// The moves that have been proposed and left for later.
    proposed: Vec<Step>,
    backup: Option<Scene>,
    pub commits: u64,
    pub moves: u64,
    /// It prints the tunnels after each commit.
    pub is_narrated: bool,
}

impl Rig {
    pub fn new(steps_per_job: u64) -> Self {
        let model = Model {
            config: Configuration::empty(),
            reports: Reports::default(),
            readings: Default::default(),
            rates: Default::default(),
            pending: None,
        };
        let mut rig = Self {
            scene: Scene::new(Snapshot::default(), model, START),
            follower: Snapshot::default(),
            rendering: Rendering::of(&Snapshot::default()),

            now: START,
            steps_per_job,
            is_rushed: false,
            calibrates: true,
            under_way: None,
            proposed: Vec::new(),
            backup: None,
            commits: 0,
            moves: 0,
            is_narrated: false,
        };
        rig.set(Configuration::initial(), None);
        rig
    }

    pub fn play(&mut self, event: &Event) {
        let was_rushed = std::mem::take(&mut self.is_rushed);
        if was_rushed {
            self.under_way = self.under_way.take().or_else(|| self.search());
        }
        match event {
            Event::Set(edits) => self.edit(edits, None),
            Event::TryAndUndo(tunnel, leaf) => self.try_and_undo(*tunnel, *leaf),
            Event::Commit(edits) => self.edit(edits, Some(Confirmation::Start(ROLLBACK_AFTER))),
            Event::CommitAndCancel(edits) => self.commit_and_cancel(edits),
            Event::Sequence(events) => events.iter().for_each(|event| self.play(event)),
            Event::Confirm => self.end_commit(Confirmation::Confirm),
            Event::Cancel => self.end_commit(Confirmation::Cancel),
            Event::ReportLink {
                cable,
                both_ways,
                is_down,
            } => self.report_cable(*cable, *both_ways, *is_down),
            Event::ReportNode { node, is_down } => self.report_node(*node, *is_down),
            Event::RepairAll => self.repair_all(),
            Event::Read {
                choice,
                is_reverse,
                level,
                times,
            } => self.read(*choice, *is_reverse, *level, *times),
            Event::MeasureLoss {
                cable,
                both_ways,
                db,
            } => self.measure_loss(*cable, *both_ways, *db),
            Event::ChangeRate(choice, leaf) => self.change_rate(*choice, *leaf),
            Event::Backup => self.back_up(),
            Event::Restore => self.restore(),
            Event::Act(tunnel, action) => self.act(&tunnel_name(*tunnel), *action),
            Event::Keep(source, destination) => self.keep(*source, *destination),
            Event::Wait { milliseconds } => self.wait(*milliseconds),
            Event::Foreseen(trial) => self.foresee(trial),
            Event::Defrag(edits, max_moves) => self.defragment(edits, *max_moves),
            Event::ProposeMoves(edits) => self.propose_moves(edits),
            Event::MakeProposedMoves => self.make_proposed_moves(),
            Event::Restart { downtime_ms } => self.restart(*downtime_ms),
            Event::ReplaceWithItself => self.replace_with_itself(),
            Event::Rush => self.is_rushed = true,
        }
        if let Some(findings) = self.under_way.take() {
            self.commit(Input::Searched(findings), self.model(), Cause::Deferred)
                .unwrap();
        }
        // The event after a rush leaves its backlog to the one after it.
        if was_rushed && self.scene.snapshot.state.has_backlog() && !matches!(event, Event::Rush) {
            self.under_way = self.search();
        } else if !self.is_rushed {
            self.finish();
        }
    }

    pub fn carries_traffic(&self, tunnel: &str) -> bool {
        self.carrying_lsp_id(tunnel).is_some()
    }

    pub fn carrying_lsp_id(&self, tunnel: &str) -> Option<u16> {
        self.scene.carrying(tunnel).map(|lsp| lsp.id)
    }

    pub fn has_errors(&self, tunnel: &str) -> bool {
        !self.scene.tunnels[tunnel].errors.is_empty()
    }

    fn model(&self) -> Model {
        self.scene.model.clone()
    }

    fn nanoseconds(&self) -> i64 {
        self.now as i64 * 1_000_000
    }

    fn pace(&self) -> Pace<'static> {
        Pace {
            steps_per_job: Some(self.steps_per_job),
            is_interrupted: &|| false,
        }
    }

    /// Runs one transaction, which is to leave the store as `model` says, and checks the result.
    fn commit(&mut self, input: Input, model: Model, cause: Cause) -> Result<(), Error> {
        self.commit_after(&self.scene.clone(), input, model, cause)
    }

    /// The same, where the result is held against `before` and not against the present scene.
    fn commit_after(
        &mut self,
        before: &Scene,
        input: Input,
        mut model: Model,
        cause: Cause,
    ) -> Result<(), Error> {
        memory::forget_outdated_rates(before, &mut model, &cause);
        let pace = self.pace();
        let old = &self.scene.snapshot;
        let new = Transaction::run(old, input, self.nanoseconds(), &Settings::default(), pace)?.new;
        if new.meta != old.meta {
            self.follower = apply_records(&self.follower, &records_between(old, &new)).unwrap();
        }
        self.rendering.follow(old, &new);
        let mut scene = Scene::new(new, model, self.now);
        if self.is_narrated {
            println!("  commit for {cause:?}");
            for (name, seen) in &scene.tunnels {
                println!(
                    "    {name} is {} at {:?}: {seen:?}",
                    self.rendering.health(name),
                    seen.kept_gbps
                );
            }
        }
        check::forget_outdated_readings(before, &mut scene, &cause);
        check::after_commit(before, &scene, &cause, &self.rendering);
        memory::remember(before, &mut scene, &cause, &self.rendering);
        self.scene = scene;
        self.commits += 1;
        Ok(())
    }

    fn search(&self) -> Option<Findings> {
        [Lane::Ordinary, Lane::Hard].into_iter().find_map(|lane| {
            let selection = Selection {
                lane,
                is_awaited_only: false,
                has_tunnel: &|_| true,
            };
            search_backlog(
                &self.scene.snapshot.state,
                selection,
                Time(self.now),
                &|_| false,
            )
        })
    }

    /// Runs the timers that are due and the whole backlog, and checks what holds when all is at
    /// rest.
    pub fn finish(&mut self) {
        for _ in 0..MAX_ROUNDS {
            if self
                .scene
                .snapshot
                .next_timer()
                .is_some_and(|due| due.0 <= self.now)
            {
                self.tick();
            } else if let Some(findings) = self.under_way.take().or_else(|| self.search()) {
                self.commit(Input::Searched(findings), self.model(), Cause::Deferred)
                    .unwrap();
            } else if !(self.calibrates && self.calibrate()) {
                assert!(
                    !self.scene.snapshot.state.has_backlog(),
                    "a job can never be selected"
                );
                return check::at_rest(&self.scene);
            }
        }
        panic!("the work does not end");
    }

    fn tick(&mut self) {
        let pending = self.scene.snapshot.meta.pending.as_ref();
        if pending.is_some_and(|pending| pending.deadline <= self.now) {
            self.roll_back(Input::Tick);
        } else {
            self.commit(Input::Tick, self.model(), Cause::Deferred)
                .unwrap();
        }
    }

    fn wait(&mut self, milliseconds: u64) {
        let until = self.now + milliseconds;
        // A few of the timers on the way run at their own time, and the others late.
        for _ in 0..4 {
            let next = self.scene.snapshot.next_timer().filter(|due| due.0 < until);
            let Some(due) = next else { break };
            self.now = self.now.max(due.0);
            self.tick();
        }
        self.now = until;
        self.scene.now = until;
    }

    fn edit(&mut self, edits: &[Edit], confirmation: Option<Confirmation>) {
        let mut config = self.scene.model.config.clone();
        for edit in edits {
            edit.apply(&mut config);
        }
        self.set(config, confirmation);
    }

    fn set(&mut self, config: Configuration, confirmation: Option<Confirmation>) {
        let old = self.scene.model.config.clone();
        let started = confirmation
            .is_some()
            .then(|| memory::pending_commit(&self.scene));
        let pending = self.model().pending.or(started);
        let set = Set {
            changes: changes(&old, &config),
            confirmation: confirmation.map(|step| ConfirmedCommit {
                id: "commit".into(),
                step,
            }),
            election: None,
        };
        let model = Model {
            config,
            pending,
            ..self.model()
        };
        match self.commit(Input::Set(set), model, Cause::Set) {
            Ok(()) => {}
            Err(Error::Precondition(_)) if self.scene.model.pending.is_some() => {}
            Err(error) => panic!("{error}"),
        }
    }

    fn end_commit(&mut self, step: Confirmation) {
        if self.scene.model.pending.is_none() {
            return;
        }
        let is_cancelled = matches!(step, Confirmation::Cancel);
        let input = Input::Set(Set {
            confirmation: Some(ConfirmedCommit {
                id: "commit".into(),
                step,
            }),
            ..Set::default()
        });
        if is_cancelled {
            self.roll_back(input);
        } else {
            let model = Model {
                pending: None,
                ..self.model()
            };
            self.commit(input, model, Cause::Set).unwrap();
        }
    }

    fn roll_back(&mut self, input: Input) {
        let mut model = self.model();
        model.config = model.pending.take().unwrap().before;
        self.commit(input, model, Cause::Rollback).unwrap();
    }

    fn commit_and_cancel(&mut self, edits: &[Edit]) {
        if self.scene.model.pending.is_some() {
            return;
        }
        self.finish();
        let before = self.scene.clone();
        // A new calibration would be news that the rollback leaves standing.
        self.calibrates = false;
        self.edit(edits, Some(Confirmation::Start(ROLLBACK_AFTER)));
        self.finish();
        let pending = self.model().pending.unwrap();
        let has_bystanders = !pending.bystanders.is_empty() || !pending.moved.is_empty();
        self.end_commit(Confirmation::Cancel);
        self.finish();
        check::rollback_is_complete(&before, &self.scene, has_bystanders);
        self.calibrates = true;
    }

    fn try_and_undo(&mut self, tunnel: u8, leaf: Leaf) {
        self.finish();
        let before = self.scene.clone();
        self.edit(&[Edit::Change(tunnel, leaf)], None);
        self.finish();
        let between = self.scene.clone();
        self.set(before.model.config.clone(), None);
        self.finish();
        check::is_current_again(&tunnel_name(tunnel), &before, &between, &self.scene);
    }

    fn change_rate(&mut self, choice: usize, leaf: Leaf) {
        let loaded = |scene: &Scene| -> Vec<u8> {
            let has_riders = |number: &u8| scene.riders(&tunnel_name(*number)).next().is_some();
            (0..TUNNELS).filter(has_riders).collect()
        };
        if loaded(&self.scene).is_empty() {
            let put = |tunnel: u8, leaf: Leaf| Edit::Put {
                tunnel,
                source: 'B',
                destination: 'C',
                leaves: vec![leaf],
            };
            let odu = Leaf::Odu(Some([Odu::Two, Odu::Three][choice % 2]));
            self.edit(
                &[put(5, Leaf::MakesLink(true)), put(6, odu), put(7, odu)],
                None,
            );
            self.finish();
        }
        let loaded = loaded(&self.scene);
        if let Some(at) = choice.checked_rem(loaded.len()) {
            self.foresee(&Trial::Set(vec![Edit::Change(loaded[at], leaf)]));
        }
    }

    /// `None` if it names a link or a node that is not there.
    fn what_if(&self, trial: &Trial) -> Option<(Scenario, Basis)> {
        let Scene {
            snapshot, model, ..
        } = &self.scene;
        let mut cut = Cut {
            network: Some(WDM.into()),
            ..Cut::default()
        };
        match trial {
            Trial::Set(edits) => {
                let mut config = model.config.clone();
                edits.iter().for_each(|edit| edit.apply(&mut config));
                let set = Set {
                    changes: changes(&model.config, &config),
                    ..Set::default()
                };
                let settings = Settings::default();
                let tried = snapshot.try_change(
                    Request::Set(set),
                    self.nanoseconds(),
                    &settings,
                    self.pace(),
                );
                return Some(tried.unwrap());
            }
            Trial::Cable(cable) => {
                let name = &directions(*cable, true)[0];
                model.config.links.get(name)?;
                cut.links.push(name.as_str().into());
            }
            Trial::Node(node) => {
                model.config.nodes.get(node)?;
                cut.nodes.push(node.to_string().into());
            }
        }
        let basis = snapshot.basis(self.nanoseconds(), self.pace()).unwrap();
        Some(basis.cut(&cut, self.pace()).unwrap())
    }

    /// Each timer on the way runs at its own time.
    fn rest_until(&mut self, end: u64) {
        self.finish();
        while self.now < end {
            let next = self.scene.snapshot.next_timer().map_or(end, |due| due.0);
            self.now = next.min(end);
            self.scene.now = self.now;
            self.finish();
        }
    }

    fn foresee(&mut self, trial: &Trial) {
        self.finish();
        // A what-if takes a pending commit for confirmed.
        self.end_commit(Confirmation::Confirm);
        self.finish();
        let Some((scenario, foreseen)) = self.what_if(trial) else {
            return;
        };
        let mut spared = Self {
            scene: self.scene.clone(),
            follower: self.follower.clone(),
            rendering: self.rendering.clone(),
            under_way: None,
            proposed: Vec::new(),
            backup: None,
            is_narrated: false,
            ..*self
        };
        match trial {
            Trial::Set(edits) => self.edit(edits, None),
            Trial::Cable(cable) => self.report_cable(*cable, true, true),
            Trial::Node(node) => self.report_node(*node, true),
        }
        // A what-if takes the calibration as it stands.
        (self.calibrates, spared.calibrates) = (false, false);
        self.rest_until(foreseen.now().0);
        spared.rest_until(foreseen.now().0);
        self.calibrates = true;
        check::has_come_true(&scenario, foreseen.state(), &spared.scene, &self.scene);
    }

    fn report(
        &mut self,
        elements: Vec<Element>,
        both_directions: bool,
        is_down: bool,
        reports: Reports,
    ) {
        let mut repaired = Vec::new();
        for element in elements.iter().filter(|_| !is_down) {
            if let Element::Link(name) = element {
                repaired.push(name.to_string());
                repaired.extend(both_directions.then(|| name.chars().rev().collect()));
            }
        }
        let report = |element| Report {
            network: Some(WDM.into()),
            element,
            both_directions,
            is_down,
            reporter: Default::default(),
        };
        let input = Input::Report(elements.into_iter().map(report).collect());
        let mut model = Model {
            reports,
            ..self.model()
        };
        memory::note_repair(&self.scene, &mut model, |lsp| {
            lsp.way.hops().any(|hop| repaired.contains(&hop.link))
        });
        let tunnels = &self.scene.tunnels;
        model.readings.forget(|receiver| {
            tunnels.contains_key(&receiver.tunnel)
                && receiver.links.iter().any(|link| repaired.contains(link))
        });
        self.commit(input, model, Cause::Report).unwrap();
    }

    fn report_cable(&mut self, cable: usize, both_ways: bool, is_down: bool) {
        let names = directions(cable, both_ways);
        if !self.scene.model.config.links.contains_key(&names[0]) {
            return;
        }
        let mut reports = self.scene.model.reports.clone();
        reports.links.retain(|name| !names.contains(name));
        reports
            .links
            .extend(names.iter().filter(|_| is_down).cloned());
        self.report(
            vec![Element::Link(names[0].as_str().into())],
            both_ways,
            is_down,
            reports,
        );
    }

    fn report_node(&mut self, node: char, is_down: bool) {
        if !self.scene.model.config.nodes.contains_key(&node) {
            return;
        }
        let mut reports = self.scene.model.reports.clone();
        reports.nodes.remove(&node);
        reports.nodes.extend(is_down.then_some(node));
        self.report(
            vec![Element::Node(node.to_string().into())],
            false,
            is_down,
            reports,
        );
    }

    fn repair_all(&mut self) {
        let standing = &self.scene.model.reports;
        let links = standing
            .links
            .iter()
            .map(|name| Element::Link(name.as_str().into()));
        let nodes = standing
            .nodes
            .iter()
            .map(|name| Element::Node(name.to_string().into()));
        self.report(
            links.chain(nodes).collect(),
            false,
            false,
            Reports {
                losses: standing.losses.clone(),
                ..Reports::default()
            },
        );
    }

    fn invoke(&mut self, name: String, input: &serde_json::Value, model: Model, cause: Cause) {
        let request = Request::Invoke {
            name,
            input: input.to_string(),
            timeout: Duration::MAX,
        };
        let input = Input::prepare(
            request,
            &self.scene.snapshot,
            self.nanoseconds(),
            &Settings::default(),
        );
        match self.commit(input.unwrap(), model, cause) {
            Ok(()) | Err(Error::Precondition(_)) => {}
            Err(error) => panic!("{error}"),
        }
    }

    fn act(&mut self, tunnel: &str, action: Action) {
        if !self.scene.model.config.tunnels.contains_key(tunnel) {
            return;
        }
        let on_tunnel = |operation: &str| format!("/te/tunnels/tunnel[name={tunnel}]/{operation}");
        let simply = |kind: &str| {
            (
                on_tunnel("tunnel-action"),
                json!({"action-type": format!("tunnel-action-{kind}")}),
            )
        };
        let (name, input) = match action {
            Action::Reoptimize => simply("reoptimize"),
            Action::Resetup => simply("resetup"),
            Action::SwitchPath => simply("switchpath"),
            Action::Repack => {
                let info = json!({"action": "tunnel-action-reoptimize", "disruptive": [null]});
                (
                    "tunnels-actions".into(),
                    json!({"tunnel-info": {"tunnel": tunnel}, "action-info": info}),
                )
            }
            Action::Command(command) => (
                on_tunnel("protection-external-commands"),
                json!({"protection-external-command": command}),
            ),
        };
        let orders = |rig: &Self| rig.scene.tunnels[tunnel].status.orders;
        let before = orders(self);
        let mut model = self.model();
        if action == Action::Resetup && !before.is_frozen {
            model.readings.forget(|receiver| receiver.tunnel == tunnel);
        }
        self.invoke(name, &input, model, Cause::Operator(tunnel.into()));
        if orders(self) != before
            && let Some(pending) = &mut self.scene.model.pending
        {
            pending.commanded.insert(tunnel.into());
        }
    }

    fn keep(&mut self, source: char, destination: char) {
        let request = json!({
            "request-id": 1,
            "source": {"node-id": source},
            "destination": {"node-id": destination},
            "requested-state": {"timer": 1},
        });
        let input = json!({"path-compute-info": {"path-request": [request]}});
        self.invoke(
            "tunnels-path-compute".into(),
            &input,
            self.model(),
            Cause::Operator(String::new()),
        );
    }

    /// Goes on with what the records hold: by turns as a new process, and as a replica that takes
    /// over.
    fn restart(&mut self, downtime_ms: u64) {
        // The readings of the last moments are stored by the next round.
        while self.calibrate() {}
        check::Check::RestartChangesNothing.count();
        let old = self.scene.snapshot.clone();
        let all = records_between(&Snapshot::default(), &old);
        let loaded = apply_records(&Snapshot::default(), &all).unwrap();
        for other in [&loaded, &self.follower] {
            self.rendering.assert_is_that_of(other, "a restart");
        }
        let next = if self.commits.is_multiple_of(2) {
            loaded
        } else {
            self.follower.clone()
        };
        self.now += downtime_ms;
        self.scene = Scene::new(next, self.model(), self.now);
        self.under_way = None;
        let has_work =
            old.state.has_backlog() || old.next_timer().is_some_and(|due| due.0 <= self.now);
        self.finish();
        assert!(
            has_work || self.scene.snapshot.meta.version == old.meta.version,
            "8: a restart has changed something"
        );
    }

    fn replace_with_itself(&mut self) {
        if self.scene.model.pending.is_some() {
            return;
        }
        self.finish();
        let before = self.rendering.clone();
        let config = Payload::Json(check::configuration(&self.scene.snapshot));
        let set = Set {
            changes: vec![change("/", Verb::Replace(config))],
            ..Set::default()
        };
        self.commit(Input::Set(set), self.model(), Cause::Set)
            .unwrap();
        self.finish();
        before.assert_is_that_of(
            &self.scene.snapshot,
            "replacing the configuration with itself",
        );
    }
}
