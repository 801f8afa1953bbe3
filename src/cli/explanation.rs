//! The answer to `lightpath compute`, for a terminal.

use super::table::{Table, decimal, printable, slots};
use crate::network::{SLICE, frequency_of};
use crate::server::proto::v1::{ComputeResponse, Failure, Path};

pub fn no_path(failure: &Failure) -> String {
    printable(&format!("no path ({}): {}", failure.reason, failure.detail)) + "\n"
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
fn facts(title: &str, path: &Path) -> String {
    let mut text = String::new();
    let mut line = |name: &str, value: String| text += &format!("{name:<8}{}\n", printable(&value));

    let mut route = path.nodes.join(" - ");
    if let Some(km) = path.length_km {
        route += &format!(", {km:.0} km");
    }
    line(title, route);

    // A path has one or the other.
    let mut mode = format!("{}{}", path.mode, path.odu_type);
    if !mode.is_empty() {
        if let Some(gbps) = path.rate_gbps {
            mode += &format!(", {} Gbit/s", (gbps * 1e3).round() / 1e3);
        }
        line("mode", mode);
    }
    for slot in &path.slots {
        let thz = frequency_of(slot.n).thz();
        let ghz = 2.0 * f64::from(slot.m) * SLICE.ghz();
        line(
            "slot",
            format!("n = {}, m = {} ({thz} THz, {ghz} GHz wide)", slot.n, slot.m),
        );
    }
    if let Some(gsnr) = path.gsnr_db {
        let lowest = decimal(path.lowest_gsnr_db, 2);
        let aged = decimal(path.eol_gsnr_db, 2);
        line(
            "GSNR",
            format!("{gsnr:.2} dB (lowest in the band {lowest}, at end of life {aged})"),
        );
    }
    if let Some(margin) = path.margin_db {
        let need = decimal(path.required_osnr_db, 2);
        line(
            "margin",
            format!("{margin:.2} dB, after the mode's {need} dB, penalties and all margins"),
        );
    }
    text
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
