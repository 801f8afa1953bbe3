//! The rate that a tunnel keeps through protection, restoration and rerouting.
//!
//! A tunnel that states no rate is set up with the fastest mode that works, and its client then
//! sends at that rate. A wavelength that makes an OTN link has ODUs in its whole line rate, whatever
//! it states. For both, that first rate binds every later LSP, until an edit asks for another signal.

use super::protection::Leg;
use super::spec::TunnelSpec;
use super::status::{Lsp, Move, Standing, Status};
use super::tunnel::Tunnel;
use crate::physics::Gbps;

impl TunnelSpec {
    pub fn keeps_rate(&self) -> bool {
        self.request().rate.is_none() || self.link.is_some()
    }
}

impl Tunnel {
    /// What a new LSP must carry, beside any rate that the tunnel states.
    pub fn min_rate(&self) -> Option<Gbps> {
        self.status
            .kept_rate
            .filter(|_| !self.status.seeks_new_signal)
    }

    /// The line rate of an LSP, without what its carriers have beyond the tunnel's rate.
    pub fn usable_rate(&self, lsp: &Lsp) -> Option<Gbps> {
        let line_rate = lsp.line_rate?;
        Some(
            self.status
                .kept_rate
                .map_or(line_rate, |rate| rate.min(line_rate)),
        )
    }

    /// Whether the leg's LSP has just the rate that the client sends at. Without a stated rate, the
    /// client goes on at that rate for as long as its working LSP stays.
    pub(super) fn runs_at_kept_rate(&self, leg: Leg) -> bool {
        self.spec.request().rate.is_none()
            && self.lsp(Leg::Working).is_some_and(Lsp::is_current)
            && self
                .lsp(leg)
                .is_some_and(|lsp| lsp.line_rate == self.status.kept_rate)
    }

    pub fn is_too_slow(&self, lsp: &Lsp) -> bool {
        lsp.line_rate.is_some() && lsp.line_rate < self.min_rate()
    }

    /// The client returns to its former rate, even if a rollback cannot bring its former LSPs back.
    pub(super) fn take_rate_of(&mut self, former: &Status) {
        self.status.kept_rate = former.kept_rate;
        self.status.seeks_new_signal = former.seeks_new_signal;
        if self.status.lsps().any(|lsp| self.is_too_slow(lsp)) {
            self.status.ask_for(Move::Relabel);
        }
    }

    /// A standby can be the first LSP to carry the traffic, where the working path finds no route.
    fn take_rate_of_standby(&mut self) {
        let is_working_outdated = self
            .lsp(Leg::Working)
            .is_some_and(|lsp| lsp.standing == Standing::Outdated);
        let active = self
            .status
            .active_lsp()
            .filter(|lsp| lsp.is_current() && !is_working_outdated);
        if let Some(active) = active.filter(|_| self.spec.keeps_rate() && self.min_rate().is_none())
        {
            self.status.kept_rate = active.line_rate;
            self.status.seeks_new_signal = false;
        }
    }

    /// Takes the rate from the working LSP, or else from the active standby, if the tunnel has none
    /// or has asked for another.
    pub fn settle_rate(&mut self) {
        if !self.spec.keeps_rate() {
            self.status.kept_rate = None;
        }
        let may_change_signal =
            matches!(self.status.pending_move, Some(Move::Shrink | Move::Relabel));
        if self.status.seeks_new_signal && may_change_signal {
            return;
        }
        let Some(working) = self.lsp(Leg::Working).filter(|lsp| lsp.is_current()) else {
            return self.take_rate_of_standby();
        };
        let mut rate = working.line_rate;
        if let Some(known) = self.min_rate() {
            // One faster carrier is a gain for a client, but would change the server signal of ODUs.
            let may_rise =
                self.spec.link.is_none() && working.connection.forward.carriers().len() == 1;
            rate = Some(
                rate.filter(|_| may_rise)
                    .map_or(known, |rate| rate.max(known)),
            );
        } else if let Some(active) = self.status.active_lsp().filter(|lsp| lsp.is_current())
            && !self.status.seeks_new_signal
            && active.line_rate > rate
        {
            rate = active.line_rate;
        }
        self.status.kept_rate = rate.filter(|_| self.spec.keeps_rate());
        self.status.seeks_new_signal = false;
    }
}
