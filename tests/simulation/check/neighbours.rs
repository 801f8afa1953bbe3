//! Guarantee 5: no admission takes a healthy channel below what it needs.

use lightpath::internals::estimate::live_gsnr;
use lightpath::internals::network::{Holder, Ledger};

use super::Cause;
use super::constraints::mode_of;
use super::coverage::Check;
use super::scene::{Lsp, Scene, Way};
use crate::model::WDM;

/// A network in which exactly these channels are lit.
pub fn lit<'a>(channels: impl Iterator<Item = (&'a str, &'a Way)>) -> Ledger {
    let mut ledger = Ledger::default();
    for (name, way) in channels.filter(|(_, way)| way.network == WDM) {
        ledger.book(Holder::tentative(name.into(), (*way.connection).clone()));
    }
    ledger
}

/// What the worse direction has beyond its mode's need and its tunnel's margin.
pub fn spare(scene: &Scene, ledger: &Ledger, way: &Way, margin_db: u8) -> Option<f64> {
    let need = scene.model.config.modes.get(&mode_of(way)?)? + f64::from(margin_db);
    let gsnrs = way
        .connection
        .routes()
        .filter_map(|route| live_gsnr(scene.topology(WDM), ledger, route));
    gsnrs.map(|gsnr| gsnr.0 - need).reduce(f64::min)
}

pub fn neighbours_are_safe(before: &Scene, after: &Scene, cause: &Cause) {
    let is_new = |name: &str, lsp: &Lsp| match cause {
        Cause::Rollback => before.is_set_up_next(lsp, cause),
        _ => before.tunnels.get(name).is_none_or(|old| old.lacks(lsp)),
    };
    let channels: Vec<(&str, &Lsp)> = after
        .lsps()
        .filter(|(_, lsp)| lsp.is_lit && !lsp.is_retiring && lsp.way.network == WDM)
        .collect();
    if !channels.iter().any(|(name, lsp)| is_new(name, lsp)) {
        return;
    }
    let with_all = lit(channels.iter().map(|(name, lsp)| (*name, &lsp.way)));
    let old_channels = || channels.iter().filter(|(name, lsp)| !is_new(name, lsp));
    let without_new = lit(old_channels().map(|(name, lsp)| (*name, &lsp.way)));
    let was_lit = |(_, lsp): &(&str, &Lsp)| {
        lsp.is_lit
            && lsp
                .way
                .hops()
                .all(|hop| after.model.config.links.contains_key(&hop.link))
    };
    let as_before = lit(before
        .lsps()
        .filter(was_lit)
        .map(|(name, lsp)| (name, &lsp.way)));
    for (name, lsp) in &channels {
        let seen = &after.tunnels[*name];
        let spare_under = |ledger: &Ledger| spare(after, ledger, &lsp.way, seen.spec.margin_db);
        let is_admitted = before.is_set_up_next(lsp, cause);
        // One that lacks its margin with the band full is shown as degraded already.
        let was_healthy = !is_new(name, lsp)
            && after.margin(&lsp.way) >= f64::from(seen.spec.margin_db)
            && lsp.standing == lightpath::internals::control::Standing::Current
            && [&without_new, &as_before]
                .into_iter()
                .all(|ledger| spare_under(ledger).is_some_and(|spare| spare >= 0.0));
        if (is_admitted || was_healthy)
            && let Some(spare) = spare_under(&with_all)
        {
            Check::NeighbourIsSafe.count();
            assert!(
                spare > -0.01,
                "5: {name} is left {spare:.2} dB short on {lsp:?}"
            );
        }
    }
}
