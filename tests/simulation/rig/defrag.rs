//! Defragmentation: moves that are made at once, and moves that other events have overtaken.

use lightpath::internals::control::{Forecast, Proposal, Step, Time};
use lightpath::internals::store::{Confirmation, Error, Input, MoveTicket};

use super::Rig;
use crate::check::{self, Cause};
use crate::events::Edit;

impl Rig {
    fn proposal(&self, max_moves: usize) -> Vec<Step> {
        let state = self.scene.snapshot.state.clone();
        let forecast = Forecast::of(state, Time(self.now), self.pace()).unwrap();
        let steps = Proposal::of(forecast, None, max_moves, self.pace()).steps;
        assert!(steps.len() <= max_moves, "there are too many moves");
        steps
    }

    /// The ticket travels as text, as it does through a client.
    fn make_move(&mut self, step: &Step) -> Result<(), Error> {
        let ticket = MoveTicket::decode(&MoveTicket::of(step).encode()).unwrap();
        let name = step.relocation.tunnel.to_string();
        let before = self.scene.clone();
        let cause = Cause::Operator(name.clone());
        self.commit(Input::Move(Box::new(ticket)), self.model(), cause)?;
        check::makes_before_it_breaks(&name, &before, &self.scene);
        self.moves += 1;
        Ok(())
    }

    pub(super) fn defragment(&mut self, edits: &[Edit], max_moves: usize) {
        self.end_commit(Confirmation::Confirm);
        edits.chunks(1).for_each(|edit| self.edit(edit, None));
        self.finish();
        for step in self.proposal(max_moves) {
            let before = self.scene.clone();
            self.make_move(&step).unwrap();
            self.finish();
            check::gains_what_was_shown(&step, &before, &self.scene);
        }
    }

    pub(super) fn propose_moves(&mut self, edits: &[Edit]) {
        edits.chunks(1).for_each(|edit| self.edit(edit, None));
        self.proposed = self.proposal(5);
    }

    pub(super) fn make_proposed_moves(&mut self) {
        for step in std::mem::take(&mut self.proposed) {
            match self.make_move(&step) {
                Ok(()) | Err(Error::Precondition(_)) => {}
                Err(error) => panic!("{error}"),
            }
        }
    }
}
