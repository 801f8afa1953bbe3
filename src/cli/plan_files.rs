//! A plan as JSON and as CSV.

use serde::Serialize;

use super::io::Outcome;
use super::table::decimal;
use crate::model::{CombReport, PathReport};
use crate::network::Name;
use crate::plan::{self, Plan, Report, Summary};

pub fn json(plan: &Plan) -> Outcome<Vec<u8>> {
    #[derive(Serialize)]
    struct Document<'a> {
        summary: Summary,
        #[serde(skip_serializing_if = "Option::is_none")]
        optimization: Option<&'a Report>,
        requests: &'a [plan::Outcome],
    }
    let mut json = serde_json::to_vec_pretty(&Document {
        summary: plan.summary(),
        optimization: plan.optimization.as_ref(),
        requests: &plan.outcomes,
    })?;
    json.push(b'\n');
    Ok(json)
}

/// A spreadsheet takes a cell that starts with an apostrophe as text.
pub fn text(cell: &str) -> String {
    let is_formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula {
        format!("'{cell}")
    } else {
        cell.into()
    }
}

/// One cell for the values of all carriers. A single value stays a number.
fn list(items: Vec<String>) -> String {
    match &items[..] {
        [only] => only.clone(),
        all => text(&all.join(" | ")),
    }
}

/// Each cell with its heading.
fn row(outcome: &plan::Outcome) -> Vec<(&'static str, String)> {
    let path = outcome.path.as_ref();
    let comb = outcome.comb.as_ref();
    let of_path = |figure: fn(&PathReport) -> Option<f64>| decimal(path.and_then(figure), 3);
    let of_comb = |figure: fn(&CombReport) -> Option<f64>| decimal(comb.and_then(figure), 3);
    let slots = || path.iter().flat_map(|path| &path.slots);

    let requested = outcome.requested_gbps.map(|gbps| gbps.to_string());
    let mode = path.and_then(PathReport::signal_name);
    let gsnr = of_path(|path| path.gsnr_db.filter(|_| !path.slots.is_empty()));
    let reverse_margin = of_path(|path| path.reverse.as_ref()?.margin_db);
    let nodes =
        |names: Option<&Vec<Name>>| text(&names.map_or(String::new(), |names| names.join(" | ")));
    let standby = outcome.standby.as_ref();
    let standby_slots = || standby.iter().flat_map(|path| &path.slots);
    let remarks: Vec<&str> = outcome.remarks().collect();
    vec![
        ("id", text(&outcome.id)),
        ("source", text(&outcome.source)),
        ("destination", text(&outcome.destination)),
        ("requested_gbps", requested.unwrap_or_default()),
        ("served", outcome.is_served.to_string()),
        ("rerouted", outcome.is_rerouted.to_string()),
        ("reason", outcome.reason.unwrap_or_default().into()),
        ("mode", text(mode.unwrap_or_default())),
        ("carriers", slots().count().to_string()),
        ("n", list(slots().map(|slot| slot.n.to_string()).collect())),
        ("m", list(slots().map(|slot| slot.m.to_string()).collect())),
        ("length_km", of_path(|path| path.length_km)),
        ("gsnr_db", gsnr),
        ("mean_gsnr_db", of_comb(|comb| comb.mean_gsnr_db)),
        ("lowest_gsnr_db", of_path(|path| path.lowest_gsnr_db)),
        ("mean_osnr_db", of_comb(|comb| comb.mean_osnr_db)),
        ("required_osnr_db", of_path(|path| path.required_osnr_db)),
        ("margin_db", of_path(|path| path.margin_db)),
        ("reverse_margin_db", reverse_margin),
        ("cd_ps_nm", of_comb(|comb| comb.cd_ps_nm)),
        ("pmd_ps", of_comb(|comb| comb.pmd_ps)),
        ("pdl_db", of_comb(|comb| comb.pdl_db)),
        ("route", nodes(path.map(|path| &path.nodes))),
        ("remarks", text(&remarks.join("; "))),
        ("two_way", outcome.is_two_way.to_string()),
        ("year", decimal(outcome.year.map(f64::from), 0)),
        ("regenerators", nodes(path.map(|path| &path.regenerators))),
        ("standby_route", nodes(standby.map(|path| &path.nodes))),
        (
            "standby_mode",
            text(
                standby
                    .and_then(PathReport::signal_name)
                    .unwrap_or_default(),
            ),
        ),
        (
            "standby_n",
            list(standby_slots().map(|slot| slot.n.to_string()).collect()),
        ),
        (
            "standby_m",
            list(standby_slots().map(|slot| slot.m.to_string()).collect()),
        ),
        (
            "standby_length_km",
            decimal(standby.and_then(|path| path.length_km), 3),
        ),
        (
            "standby_margin_db",
            decimal(standby.and_then(PathReport::worse_margin_db), 3),
        ),
        (
            "standby_regenerators",
            nodes(standby.map(|path| &path.regenerators)),
        ),
        (
            "second_standby_route",
            nodes(outcome.second_standby.as_ref().map(|path| &path.nodes)),
        ),
    ]
}

pub fn csv(plan: &Plan) -> Outcome<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let blank = row(&plan::Outcome::default());
    writer.write_record(blank.iter().map(|(heading, _)| heading))?;
    for outcome in &plan.outcomes {
        writer.write_record(row(outcome).iter().map(|(_, cell)| cell))?;
    }
    Ok(writer.into_inner()?)
}
