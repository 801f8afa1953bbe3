//! The answer to `lightpath compute`, for a terminal.

use super::table::{Facts, Table, amount, decimal, printable, slots};
use crate::network::{SLICE, frequency_of};
use crate::server::proto::v1::{ComputeResponse, Failure, Path};

pub fn no_path(failure: &Failure) -> String {
    let cause = printable(&format!("no path ({}): {}", failure.reason, failure.detail));
    let mut remedies = Facts::default();
    for advice in &failure.advice {
        remedies.add("advice", &advice.text);
    }
    format!("{cause}\n{remedies}")
}

pub fn describe(response: &ComputeResponse) -> String {
    if let Some(failure) = &response.failure {
        return no_path(failure);
    }
    let mut blocks = Vec::new();
    for path in &response.paths {
        blocks.push(format!("{}\n{}", facts("route", path), hops(path)));
        if let Some(back) = &path.reverse {
            blocks.push(format!("{}\n{}", facts("back", back), hops(back)));
        }
    }
    blocks.join("\n")
}

/// A line for each thing that is known of the path as a whole.
fn facts(title: &'static str, path: &Path) -> Facts {
    let mut facts = Facts::default();
    let mut route = path.nodes.join(" - ");
    if let Some(km) = path.length_km {
        route += &format!(", {km:.0} km");
    }
    facts.add(title, route);

    // A path has one or the other.
    let mut mode = format!("{}{}", path.mode, path.odu_type);
    if !mode.is_empty() {
        if path.rate_gbps.is_some() {
            mode += &format!(", {} Gbit/s", amount(path.rate_gbps));
        }
        facts.add("mode", mode);
    }
    for slot in &path.slots {
        let thz = frequency_of(slot.n).thz();
        let ghz = 2.0 * f64::from(slot.m) * SLICE.ghz();
        facts.add(
            "slot",
            format!("n = {}, m = {} ({thz} THz, {ghz} GHz wide)", slot.n, slot.m),
        );
    }
    if let Some(gsnr) = path.gsnr_db {
        let lowest = decimal(path.lowest_gsnr_db, 2);
        let aged = decimal(path.eol_gsnr_db, 2);
        facts.add(
            "GSNR",
            format!("{gsnr:.2} dB (lowest in the band {lowest}, at end of life {aged})"),
        );
    }
    if let Some((gsnr, doubt)) = path.calibrated_gsnr_db.zip(path.uncertainty_db) {
        let text = format!("{gsnr:.2} ± {doubt:.2} dB (95 %), by the network's readings");
        facts.add("calibrated", text);
    }
    if let Some(margin) = path.margin_db {
        let need = decimal(path.required_osnr_db, 2);
        facts.add(
            "margin",
            format!("{margin:.2} dB, after the mode's {need} dB, penalties and all margins"),
        );
    }
    facts
}

fn hops(path: &Path) -> Table {
    let mut table = Table::new(&[
        "link",
        ">km",
        "n/m",
        ">TPN",
        "slots",
        ">GSNR alone",
        ">so far",
        "note",
    ]);
    for hop in &path.hops {
        let tpn = (hop.tpn > 0).then_some(hop.tpn.into());
        let note = if hop.regenerated {
            "after a regenerator"
        } else {
            ""
        };
        table.add([
            &hop.link_id,
            &decimal(hop.length_km, 0),
            &slots(hop.slots.iter().map(|slot| (slot.n, slot.m))),
            &decimal(tpn, 0),
            &hop.ts_list,
            &decimal(hop.gsnr_db, 2),
            &decimal(hop.cumulative_gsnr_db, 2),
            note,
        ]);
    }
    table
}
