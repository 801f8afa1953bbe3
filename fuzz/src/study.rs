//! A planner's file: as a network, as a list of requests and as a spectrum.
//!
//! The format is told by the content, so each reader is fuzzed by running this on its own seeds.

#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use lightpath::internals::import::{Faults, Sources, Study};
use lightpath::internals::plan::{Options, plan};
use lightpath::internals::store::state_of;

/// A plan costs as much as this many readings, so only one input in as many is planned.
const PLAN_EVERY: usize = 32;

static FILE: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("lightpath-fuzz-{}", std::process::id())));

/// For the inputs that are only requests.
static TRIANGLE: LazyLock<Study> = LazyLock::new(|| {
    let seed = Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds/gml/triangle.gml");
    Study::read(&sources(seed), &Faults::default()).expect("the seed is valid")
});

fn sources(network: PathBuf) -> Sources {
    Sources {
        network,
        ..Sources::default()
    }
}

/// Changed bytes would only break a workbook's archive. So it is made from text, in which `@`
/// starts a sheet and `|` a cell.
fn workbook(text: &str) -> Option<Vec<u8>> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for part in text.strip_prefix('@')?.split("\n@") {
        let mut lines = part.lines();
        let sheet = book.add_worksheet().set_name(lines.next()?).ok()?;
        for (row, line) in (0..).zip(lines) {
            for (column, cell) in (0..).zip(line.split('|')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number),
                    Err(_) if cell.starts_with('=') => sheet.write_formula(row, column, cell),
                    Err(_) => sheet.write(row, column, cell),
                }
                .ok()?;
            }
        }
    }
    book.save_to_buffer().ok()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let made = std::str::from_utf8(bytes).ok().and_then(workbook);
    std::fs::write(&*FILE, made.as_deref().unwrap_or(bytes)).expect("there is room for a file");
    let own = sources(FILE.clone());
    let faults = Faults::default();
    let read = Study::read(&own, &faults);
    assert!(
        read.is_some() != faults.has_errors(),
        "a refusal has a cause"
    );
    if let Some(study) = &read {
        let _ = state_of(&study.config);
        let _ = study.design.as_ref().map(|design| design.to_gnpy());
    }
    let _ = Study::spectrum(&own, &FILE, &Faults::default());

    let faults = Faults::default();
    let study = read.as_ref().unwrap_or(&TRIANGLE);
    let demands = Study::demands(Some(study), &Sources::default(), Some(&FILE), &faults);
    assert!(
        demands.is_some() || faults.has_errors(),
        "a refusal has a cause"
    );
    let checksum: usize = bytes.iter().map(|byte| usize::from(*byte)).sum();
    if let Some(demands) = demands.filter(|_| checksum.is_multiple_of(PLAN_EVERY)) {
        let options = Options {
            redesigns: true,
            has_responses: true,
            ..Options::default()
        };
        plan(study, demands, options, None, &faults, &mut |_| {});
    }
});
