//! The checks that every reading passes, whatever it measures.

use std::ops::RangeInclusive;

use super::tally::Flaw;
use crate::network::Monitoring;

/// A sender's clock may be so far ahead.
const MAX_LEAD_MS: u64 = 300_000;

/// Why one reading is left out. The words are made only if they are shown.
pub struct Rejection<'a> {
    pub flaw: Flaw,
    pub detail: Box<dyn FnOnce() -> String + 'a>,
}

pub fn reject<'a, T>(flaw: Flaw, detail: impl FnOnce() -> String + 'a) -> Result<T, Rejection<'a>> {
    let detail = Box::new(detail);
    Err(Rejection { flaw, detail })
}

pub fn finite<'a>(value: Option<f64>) -> Result<f64, Rejection<'a>> {
    match value.filter(|value| value.is_finite()) {
        Some(value) => Ok(value),
        None => reject(Flaw::NotFinite, || {
            "the value is not a finite number".into()
        }),
    }
}

pub fn within<'a>(db: f64, range: RangeInclusive<f64>) -> Result<f64, Rejection<'a>> {
    if range.contains(&db) {
        return Ok(db);
    }
    reject(Flaw::OutOfRange, move || {
        format!("{db} dB is outside {} to {} dB", range.start(), range.end())
    })
}

pub fn check_time<'a>(
    time: Option<i64>,
    now: u64,
    rules: Monitoring,
) -> Result<u64, Rejection<'a>> {
    let time = time.map_or(now, |time| time.try_into().unwrap_or(0));
    if time > now.saturating_add(MAX_LEAD_MS) {
        let ahead = (time - now) / 1000;
        return reject(Flaw::OutOfRange, move || {
            format!("its time is {ahead} s in the future")
        });
    }
    let age = now.saturating_sub(time) / 1000;
    let max_age = rules.max_age.as_secs();
    if age > max_age {
        return reject(Flaw::Stale, move || {
            format!("it is {age} s old, and the network's max-reading-age is {max_age} s")
        });
    }
    Ok(time.min(now))
}
