//! Receivers' readings, measured losses, and the rounds of calibration that follow them.

use lightpath::internals::control::{
    Checked, Loss, LossReading, Observations, Quantity, Reading, Round, Subject,
};
use lightpath::internals::network::Direction;
use lightpath::internals::store::Input;

use super::Rig;
use crate::check::{Cause, Lsp, mode_of};
use crate::events::{Level, directions};
use crate::model::Model;

/// Clear of the 0.5 dB of hysteresis above any threshold, since those lie whole dB apart.
const JUST_ABOVE_DB: f64 = 0.7;

impl Rig {
    fn observe(&mut self, observations: Observations, model: Model, cause: Cause) {
        let checked = Checked::on(&self.scene.snapshot.state, observations, self.now);
        self.commit(Input::Observe(Box::new(checked)), model, cause)
            .unwrap();
    }

    /// `choice` picks among the LSPs whose receivers can be read.
    pub(super) fn read(&mut self, choice: usize, is_reverse: bool, level: Level, times: usize) {
        let config = &self.scene.model.config;
        let required = |lsp: &Lsp| config.modes.get(&mode_of(&lsp.way)?).copied();
        let is_readable = |lsp: &Lsp| {
            let is_intact = lsp
                .way
                .hops()
                .all(|hop| self.scene.model.is_link_up(&hop.link));
            let is_tested = is_intact && self.scene.has_failed_by_readings(&lsp.way);
            required(lsp).is_some() && !lsp.is_retiring && (lsp.is_lit || is_tested)
        };
        let readable: Vec<_> = self
            .scene
            .lsps()
            .filter(|(_, lsp)| is_readable(lsp))
            .collect();
        let Some((name, lsp)) = choice.checked_rem(readable.len()).map(|at| readable[at]) else {
            return;
        };
        let (name, lsp) = (name.to_string(), lsp.clone());
        let is_reverse = is_reverse && !lsp.way.reverse.is_empty();
        // A reading holds for each LSP on its links, so it is set against the most demanding mode.
        let on_same_links = self.scene.tunnels[&name]
            .lsps
            .iter()
            .filter(|other| other.way.receiver(is_reverse) == lsp.way.receiver(is_reverse));
        let is_beside_active = on_same_links
            .clone()
            .any(|other| other.is_active && other.id != lsp.id);
        let required_db = on_same_links.filter_map(required).fold(0.0, f64::max);
        let (quantity, value) = match level {
            Level::Good => (Quantity::GsnrDb, 40.0 + required_db.fract() + JUST_ABOVE_DB),
            Level::JustAboveRequired => (Quantity::GsnrDb, required_db + JUST_ABOVE_DB),
            Level::BelowRequired => (Quantity::GsnrDb, 10.0),
            Level::Noise => (Quantity::PreFecBer, 0.5),
            Level::BerOfZero => (Quantity::PreFecBer, 0.0),
        };
        let reading = Reading {
            subject: Subject::Tunnel {
                name: name.as_str().into(),
                direction: Direction::BOTH[usize::from(is_reverse)],
                path: Some(lsp.path.as_str().into()),
            },
            quantity,
            value: Some(value),
            time: None,
        };
        for _ in 0..times {
            let held = self
                .scene
                .tunnels
                .get(&name)
                .and_then(|seen| seen.with_id(lsp.id));
            if !held.is_some_and(|held| !held.is_retiring && held.is_lit == lsp.is_lit) {
                return;
            }
            let mut model = self.model();
            let receiver = lsp.way.receiver(is_reverse);
            model.readings.add(receiver.clone(), level, value);
            if is_beside_active {
                // A failure counts for both LSPs, but the margin shown is the active receiver's.
                model.readings.forget_gsnr(&receiver);
            }
            let observations = Observations {
                readings: vec![reading.clone()],
                ..Observations::default()
            };
            self.observe(observations, model, Cause::Reading(receiver));
        }
    }

    /// `None` withdraws the measurement.
    pub(super) fn measure_loss(&mut self, cable: usize, both_ways: bool, db: Option<u8>) {
        let mut model = self.model();
        let mut links = directions(cable, both_ways);
        links.retain(|link| model.config.links.contains_key(link));
        let reading = |link: &String| LossReading {
            network: None,
            link: link.as_str().into(),
            span: Some("1".into()),
            loss: db.map_or(Loss::Withdrawn, |db| Loss::Db(Some(db.into()))),
            time: None,
        };
        let observations = Observations {
            losses: links.iter().map(reading).collect(),
            ..Observations::default()
        };
        for link in links {
            match db {
                Some(db) => model.reports.losses.insert(link, db),
                None => model.reports.losses.remove(&link),
            };
        }
        self.observe(observations, model, Cause::Report);
    }

    /// Returns whether the round has found anything to store.
    pub(super) fn calibrate(&mut self) -> bool {
        let round = Round::on(&self.scene.snapshot.state, self.now, true);
        if round.is_empty() {
            return false;
        }
        self.commit(Input::Concluded(round), self.model(), Cause::Report)
            .unwrap();
        true
    }
}
