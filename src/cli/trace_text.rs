//! The answer to `lightpath trace`, for a terminal.

use super::explanation::no_path;
use super::table::{Table, decimal, printable};
use crate::server::proto::v1::{TraceResponse, TracedChannel, TracedElement};

fn db(figure: f64) -> String {
    // So that a figure just below zero is not `-0.00`.
    decimal(Some((figure * 100.0).round() / 100.0 + 0.0), 2)
}

pub fn describe(trace: &TraceResponse) -> String {
    if let Some(failure) = &trace.failure {
        return no_path(failure);
    }
    let mut blocks = vec![
        elements(&trace.elements).to_string(),
        channels(trace).to_string(),
    ];
    if !trace.sweep.is_empty() {
        blocks.push(sweep(trace).to_string());
    }
    blocks.push(facts(trace));
    blocks.join("\n")
}

pub fn elements(elements: &[TracedElement]) -> Table {
    let mut table = Table::new(&[
        "element", "kind", ">km", ">dBm", ">total", ">gain", ">NF", ">OSNR", ">GSNR",
    ]);
    for element in elements {
        table.add([
            &element.name,
            &element.kind,
            &decimal(Some(element.distance_km), 1),
            &db(element.power_dbm),
            &db(element.total_power_dbm),
            &element.gain_db.map(db).unwrap_or_default(),
            &element.noise_figure_db.map(db).unwrap_or_default(),
            &db(element.osnr_db),
            &db(element.gsnr_db),
        ]);
    }
    table
}

fn channels(trace: &TraceResponse) -> Table {
    let mut table = Table::new(&[
        ">channel",
        "label",
        ">THz",
        ">GBd",
        ">dBm",
        ">OSNR",
        ">SNR NLI",
        ">GSNR",
        ">GSNR in band",
    ]);
    for (number, channel) in (1..).zip(&trace.channels) {
        table.add([
            &format!("{number}"),
            &channel.label,
            &decimal(Some(channel.frequency_thz), 5),
            &decimal(Some(channel.symbol_rate_gbd), 1),
            &db(channel.signal_dbm),
            &db(channel.osnr_db),
            &db(channel.nonlinear_snr_db),
            &db(channel.gsnr_db),
            &db(channel.in_band_gsnr_db),
        ]);
    }
    table
}

fn sweep(trace: &TraceResponse) -> Table {
    let mut table = Table::new(&[">launch dBm", ">OSNR", ">GSNR", ">lowest", ""]);
    for point in &trace.sweep {
        let is_best = Some(point.power_dbm) == trace.best_power_dbm;
        table.add([
            &db(point.power_dbm),
            &db(point.osnr_db),
            &db(point.gsnr_db),
            &db(point.lowest_gsnr_db),
            if is_best { "best" } else { "" },
        ]);
    }
    table
}

/// Of channels side by side that are of one kind.
fn gsnr_of(like: &[TracedChannel]) -> String {
    let each = like.iter().map(|channel| channel.gsnr_db);
    let mean = db(each.clone().sum::<f64>() / like.len() as f64);
    let lowest = db(each.fold(f64::INFINITY, f64::min));
    let TracedChannel {
        label,
        symbol_rate_gbd,
        ..
    } = &like[0];
    let count = like.len();
    let text = format!("{mean} dB (lowest {lowest}) on {count} channels of {symbol_rate_gbd} GBd");
    if label.is_empty() {
        text
    } else {
        format!("{text}, {label}")
    }
}

fn facts(trace: &TraceResponse) -> String {
    let mut text = String::new();
    let mut line = |name: &str, value: String| text += &format!("{name:<8}{}\n", printable(&value));

    let km = trace.elements.last().map_or(0.0, |last| last.distance_km);
    let spans = trace
        .elements
        .iter()
        .filter(|own| own.kind == "fiber")
        .count();
    line(
        "route",
        format!("{}, {km:.0} km in {spans} spans", trace.nodes.join(" - ")),
    );
    line("launch", format!("{} dBm", db(trace.power_dbm)));
    let is_alike = |one: &TracedChannel, next: &TracedChannel| {
        one.label == next.label && one.symbol_rate_gbd == next.symbol_rate_gbd
    };
    for like in trace.channels.chunk_by(is_alike) {
        line("GSNR", gsnr_of(like));
    }
    if trace.channels_left_out > 0 {
        let count = trace.channels_left_out;
        line(
            "dark",
            format!("{count} channels, which lie outside the amplifiers' bands"),
        );
    }
    let (pmd, pdl) = (db(trace.pmd_ps), db(trace.pdl_db));
    line(
        "CD",
        format!(
            "{:.0} ps/nm, with {pmd} ps of PMD and {pdl} dB of PDL",
            trace.cd_ps_nm
        ),
    );
    if let Some(best) = trace.best_power_dbm {
        let ends = [trace.sweep.first(), trace.sweep.last()];
        let is_at_end = ends.into_iter().flatten().any(|end| end.power_dbm == best);
        let caveat = if is_at_end {
            ", which is an end of the sweep, so a better one may lie beyond"
        } else {
            ""
        };
        line(
            "best",
            format!("a launch power of {} dBm{caveat}", db(best)),
        );
    }
    text
}
