//! A plan as the JSON and the CSV that `gnpy-path-request` writes.

use serde_json::{Value, json};

use super::gnpy_json;
use super::io::Outcome;
use super::plan_files::text;
use crate::physics::Db;
use crate::plan::{Metrics, Response, ResponsePath};

const METRIC_HEADINGS: [&str; 8] = [
    "OSNR-0.1nm (average)",
    "SNR-0.1nm (average)",
    "SNR-bandwidth (average)",
    "SNR-0.1nm (min)",
    "SNR-0.1nm (max)",
    "PDL_penalty",
    "CD_penalty",
    "PMD_penalty",
];

/// To so many decimals, without the zeros at the end but the first: `28.9`, `100.0`.
fn decimal(number: f64, digits: usize) -> String {
    if number.is_infinite() {
        return "Infinity".into();
    }
    let full = format!("{number:.digits$}");
    let short = full.trim_end_matches('0');
    match short.strip_suffix('.') {
        Some("-0") => "0.0".into(),
        Some(whole) => format!("{whole}.0"),
        None => short.into(),
    }
}

/// The same without `.0`, for the figures that libraries have as integers.
fn plain(number: f64) -> String {
    decimal(number, 6).trim_end_matches(".0").into()
}

fn db(figure: Option<Db>) -> Option<String> {
    figure.map(|db| decimal(db.0, 2))
}

/// RFC 7951 has decimals as strings, and `[null]` for a value that is empty.
fn metric_list(metrics: Option<Metrics>, path: &ResponsePath) -> Value {
    let of = |figure: fn(Metrics) -> Db| db(metrics.map(figure));
    let penalties = metrics.map(|all| all.penalties).unwrap_or_default();
    let all = [
        (
            "SNR-bandwidth",
            of(|all| all.mean_gsnr + all.to_signal_band),
        ),
        ("SNR-0.1nm", of(|all| all.mean_gsnr)),
        (
            "OSNR-bandwidth",
            of(|all| all.mean_osnr + all.to_signal_band),
        ),
        ("OSNR-0.1nm", of(|all| all.mean_osnr)),
        ("lowest_SNR-0.1nm", of(|all| all.lowest_gsnr)),
        ("biggest_SNR-0.1nm", of(|all| all.highest_gsnr)),
        ("PDL_penalty", db(penalties.pdl)),
        ("CD_penalty", db(penalties.cd)),
        ("PMD_penalty", db(penalties.pmd)),
        (
            "reference_power",
            Some(decimal(path.reference_power.watts(), 8)),
        ),
        ("path_bandwidth", Some(decimal(path.requested.0 * 1e9, 1))),
    ];
    let entry = |(name, value): (&str, Option<String>)| {
        let value = value.map_or(json!([null]), Value::from);
        json!({"metric-type": name, "accumulative-value": value})
    };
    all.into_iter().map(entry).collect()
}

/// Each element, then the slots if it has any, then the mode if it is a transceiver.
fn route_objects(path: &ResponsePath) -> Value {
    let slots = path.slots.iter();
    let labels: Value = slots
        .map(|slot| json!({"N": slot.n, "M": slot.m}))
        .collect();
    let mut objects = Vec::new();
    let mut add = |kind: &str, content: Value| {
        objects.push(json!({"path-route-object": {"index": objects.len(), kind: content}}));
    };
    for (at, uid) in path.uids.iter().enumerate() {
        add("num-unnum-hop", json!({"node-id": uid, "link-tp-id": uid}));
        if !path.slots.is_empty() {
            add("label-hop", labels.clone());
        }
        if at == 0 || at + 1 == path.uids.len() {
            let (kind, mode) = (&path.transceiver, &path.format);
            add(
                "transponder",
                json!({"transponder-type": kind, "transponder-mode": mode}),
            );
        }
    }
    objects.into()
}

fn entry(response: &Response) -> Value {
    let mut entry = json!({"response-id": response.id});
    let mut holder = &mut entry;
    if let Some(reason) = response.blocking {
        holder = &mut holder["no-path"];
        holder["no-path"] = reason.into();
    }
    if let Some(path) = &response.path {
        let properties = &mut holder["path-properties"];
        properties["path-metric"] = metric_list(path.metrics, path);
        if path.reverse_metrics.is_some() {
            properties["z-a-path-metric"] = metric_list(path.reverse_metrics, path);
        }
        properties["path-route-objects"] = route_objects(path);
    }
    entry
}

pub fn json(responses: &[Response]) -> Outcome<Vec<u8>> {
    let entries: Value = responses.iter().map(entry).collect();
    let document = json!({"gnpy-path-computation:responses": {"response": entries}});
    gnpy_json::to_bytes(&document)
}

/// In the order of [`METRIC_HEADINGS`].
fn metric_cells(metrics: Option<Metrics>) -> [Option<String>; 8] {
    let Some(all) = metrics else {
        return Default::default();
    };
    let figures = [
        Some(all.mean_osnr),
        Some(all.mean_gsnr),
        Some(all.mean_gsnr + all.to_signal_band),
        Some(all.lowest_gsnr),
        Some(all.highest_gsnr),
        all.penalties.pdl,
        all.penalties.cd,
        all.penalties.pmd,
    ];
    figures.map(db)
}

/// Such as `[-284, 8], [4, 6]`: each N, and then each M.
fn spectrum(path: &ResponsePath) -> Option<String> {
    let centres: Vec<i32> = path.slots.iter().map(|slot| slot.n).collect();
    let widths: Vec<u16> = path.slots.iter().map(|slot| slot.m).collect();
    Some(format!("{centres:?}, {widths:?}"))
}

/// Each cell with its heading.
fn row(response: &Response) -> Vec<(String, Option<String>)> {
    type Cell = fn(&ResponsePath) -> Option<String>;
    let path = response.path.as_ref();
    let of_path = |cell: Cell| path.and_then(cell);
    let if_served = |cell: Cell| of_path(cell).filter(|_| response.blocking.is_none());

    let mut cells = vec![
        ("response-id", Some(text(&response.id))),
        ("source", of_path(|path| Some(text(path.uids.first()?)))),
        ("destination", of_path(|path| Some(text(path.uids.last()?)))),
        (
            "path_bandwidth",
            if_served(|path| Some(decimal(path.requested.0, 2))),
        ),
        ("Pass?", Some(response.blocking.unwrap_or("True").into())),
        (
            "nb of tsp pairs",
            if_served(|path| Some(path.carriers.to_string())),
        ),
        (
            "total cost",
            if_served(|path| Some(plain(path.cost? * path.carriers as f64))),
        ),
        (
            "transponder-type",
            of_path(|path| Some(text(&path.transceiver))),
        ),
        ("transponder-mode", of_path(|path| Some(text(&path.format)))),
        (
            "bit rate",
            of_path(|path| Some(decimal(path.bit_rate.0, 2))),
        ),
    ];
    let forward = metric_cells(path.and_then(|path| path.metrics));
    cells.extend(METRIC_HEADINGS.into_iter().zip(forward));
    cells.extend([
        (
            "min required OSNR (inc. margin)",
            of_path(|path| Some(plain(path.osnr_with_margin.0))),
        ),
        (
            "baud rate (Gbaud)",
            of_path(|path| Some(decimal(path.symbol_rate.ghz(), 2))),
        ),
        (
            "input power (dBm)",
            of_path(|path| Some(decimal(path.reference_power.0, 2))),
        ),
        ("path", of_path(|path| Some(text(&path.uids.join(" | "))))),
        ("spectrum (N,M)", if_served(spectrum)),
    ]);

    let reverse = metric_cells(path.and_then(|path| path.reverse_metrics));
    let reverse_headings = METRIC_HEADINGS.map(|heading| format!("reversed path {heading}"));
    let owned = cells
        .into_iter()
        .map(|(heading, cell)| (heading.into(), cell));
    owned
        .chain(reverse_headings.into_iter().zip(reverse))
        .collect()
}

pub fn csv(responses: &[Response]) -> Outcome<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    let blank = row(&Response::default());
    writer.write_record(blank.iter().map(|(heading, _)| heading))?;
    for response in responses {
        let cells = row(response).into_iter();
        writer.write_record(cells.map(|(_, cell)| cell.unwrap_or_default()))?;
    }
    Ok(writer.into_inner()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_python_writes_them() {
        let written = [28.899, 100.0, -0.001, f64::INFINITY].map(|number| decimal(number, 2));
        assert_eq!(written, ["28.9", "100.0", "0.0", "Infinity"]);
        assert_eq!([10.0, 13.5].map(plain), ["10", "13.5"]);
    }
}
