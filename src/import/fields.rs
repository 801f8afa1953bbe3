//! The members of one JSON object, read leniently. Faults are recorded with their place, and
//! members that nobody asked for are reported as not modelled.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;
use std::ops::RangeInclusive;

use super::faults::Faults;
use super::files::parse_number;
use crate::hints::excerpt;
use crate::physics::Point;
use crate::tree::Json;

pub type Range = RangeInclusive<f64>;

pub const FREQUENCY: Range = 150e12..=250e12;
/// The longest cables are about this long.
pub const FIBER_KM: Range = 0.0..=19_999.0;
pub const DB_PER_KM: Range = 0.001..=10.0;
pub const DECIBELS: Range = -200.0..=200.0;
pub const LOSS: Range = 0.0..=200.0;
pub const POWER: Range = -100.0..=50.0;
/// GNPy gives PMD in seconds, and a figure in picoseconds is a common slip.
pub const PMD_SECONDS: Range = 0.0..=1e-9;

/// Letter case, stray spaces, a module prefix, and `-` for `_` make no difference.
fn is_same_name(given: &str, wanted: &str) -> bool {
    let given = if given.len() == wanted.len() {
        given
    } else {
        given.rsplit(':').next().unwrap_or(given).trim()
    };
    let plain = |byte: u8| {
        if byte == b'-' {
            b'_'
        } else {
            byte.to_ascii_lowercase()
        }
    };
    given.len() == wanted.len() && given.bytes().map(plain).eq(wanted.bytes().map(plain))
}

pub struct Fields<'a> {
    members: &'a [(Cow<'a, str>, Json<'a>)],
    /// A bit for each of the first members.
    asked: Cell<u128>,
    pub faults: &'a Faults,
    pub file: &'a str,
    /// What the object is and what it is called, such as `fibre` and its uid.
    pub subject: (&'a str, Cow<'a, str>),
}

impl fmt::Display for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.subject {
            ("", _) => f.write_str(self.file),
            (kind, name) if name.is_empty() => write!(f, "{}: {kind}", self.file),
            (kind, name) => write!(f, "{}: {kind} {:?}", self.file, excerpt(name)),
        }
    }
}

impl Drop for Fields<'_> {
    fn drop(&mut self) {
        for (at, (name, value)) in self
            .members
            .iter()
            .enumerate()
            .take(u128::BITS as usize)
            .filter(|(at, _)| self.asked.get() >> at & 1 == 0)
        {
            match self.members[..at]
                .iter()
                .find(|(earlier, _)| is_same_name(name, earlier))
            {
                Some((_, first)) if first != value => self.error(format_args!(
                    "{} is given twice, with different values",
                    excerpt(name)
                )),
                Some(_) => {}
                None if is_absent(value) => {}
                None => self.faults.warn(
                    &*self,
                    format_args!("{} is not modelled, and is ignored", excerpt(name)),
                ),
            }
        }
    }
}

pub fn check_range(number: f64, range: &Range) -> Result<f64, String> {
    let short = |number: f64| {
        if number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
            number.to_string()
        } else {
            format!("{number:e}")
        }
    };
    match number {
        _ if range.contains(&number) => Ok(number),
        ..0.0 if *range.start() >= 0.0 => Err(format!("{} is negative", short(number))),
        _ if *range == FIBER_KM => Err(format!(
            "{} km is longer than any fibre; is it in metres?",
            short(number)
        )),
        _ => Err(format!(
            "{} is not from {} to {}; is it in the right unit?",
            short(number),
            short(*range.start()),
            short(*range.end())
        )),
    }
}

/// A single item may stand for a list of one.
pub fn items_of<'a>(json: &'a Json<'a>) -> &'a [Json<'a>] {
    if let Json::Array(items) = json {
        items
    } else {
        std::slice::from_ref(json)
    }
}

fn is_absent(json: &Json<'_>) -> bool {
    match json {
        Json::Null => true,
        Json::Text(text) => text.trim().is_empty(),
        Json::Array(items) => matches!(items[..], [] | [Json::Null]),
        _ => false,
    }
}

impl<'a> Fields<'a> {
    /// The top of a file, or what is inside GNPy's YANG-style `wrapper`.
    pub fn of_file(json: &'a Json<'a>, wrapper: &str, file: &'a str, faults: &'a Faults) -> Self {
        let top = Self {
            members: if let Json::Object(members) = json {
                members
            } else {
                &[]
            },
            asked: Cell::new(0),
            faults,
            file,
            subject: ("", "".into()),
        };
        match top.get(wrapper) {
            Some(inner) => top.within(inner),
            None => top,
        }
    }

    /// An object that is part of this one.
    pub fn within(&self, json: &'a Json<'a>) -> Self {
        let members: &[_] = match json {
            Json::Object(members) => members,
            other => {
                self.error(format_args!(
                    "{} stands where an object is expected",
                    other.describe()
                ));
                &[]
            }
        };
        Self {
            members,
            asked: Cell::new(0),
            faults: self.faults,
            file: self.file,
            subject: self.subject.clone(),
        }
    }

    pub fn error(&self, cause: impl fmt::Display) {
        self.faults.error(self, cause);
    }

    /// Null and empty values count as absent.
    pub fn get(&self, name: &str) -> Option<&'a Json<'a>> {
        let at = self
            .members
            .iter()
            .position(|(given, _)| is_same_name(given, name))?;
        self.asked
            .set(self.asked.get() | 1u128.checked_shl(at as u32).unwrap_or(0));
        Some(&self.members[at].1).filter(|json| !is_absent(json))
    }

    /// Whether the member is there, even if empty.
    pub fn mentions(&self, name: &str) -> bool {
        self.members
            .iter()
            .any(|(given, _)| is_same_name(given, name))
    }

    /// For members that describe, or that do not bear on the result.
    pub fn skip(&self, names: &[&str]) {
        names.iter().for_each(|name| _ = self.get(name));
    }

    pub fn skip_rest(&self) {
        self.asked.set(u128::MAX);
    }

    /// All the members, for an object that is a map.
    pub fn pairs(&self) -> impl Iterator<Item = (&'a str, &'a Json<'a>)> + use<'a> {
        self.skip_rest();
        self.members
            .iter()
            .map(|(name, value)| (name.trim(), value))
    }

    /// Empty if it is absent.
    pub fn object(&self, name: &str) -> Self {
        static EMPTY: Json<'static> = Json::Object(Vec::new());
        self.within(self.get(name).unwrap_or(&EMPTY))
    }

    pub fn items(&self, name: &str) -> &'a [Json<'a>] {
        self.get(name).map_or(&[], items_of)
    }

    pub fn objects(&self, name: &str) -> impl Iterator<Item = Self> {
        self.items(name).iter().map(|json| self.within(json))
    }

    pub fn as_text(&self, name: &str, json: &'a Json<'a>) -> Option<Cow<'a, str>> {
        match json.scalar_text() {
            Some(Cow::Borrowed(text)) => Some(text.trim().into()),
            Some(number) => Some(number),
            None => {
                self.error(format_args!(
                    "{name} is {}, and must be text",
                    json.describe()
                ));
                None
            }
        }
    }

    pub fn text(&self, name: &str) -> Option<Cow<'a, str>> {
        self.as_text(name, self.get(name)?)
    }

    pub fn texts(&self, name: &str) -> Vec<String> {
        self.items(name)
            .iter()
            .filter_map(|json| Some(self.as_text(name, json)?.into_owned()))
            .filter(|text| !text.is_empty())
            .collect()
    }

    /// A word of a fixed set, in lower case and without the module that YANG-style files put before it.
    pub fn word(&self, name: &str) -> Option<String> {
        self.text(name).map(|text| {
            text.rsplit(':')
                .next()
                .unwrap_or(&text)
                .to_ascii_lowercase()
        })
    }

    pub fn flag(&self, name: &str) -> Option<bool> {
        match self.word(name)?.as_str() {
            "true" | "yes" | "1" => Some(true),
            "false" | "no" | "0" => Some(false),
            other => {
                self.error(format_args!(
                    "{name} is {:?}, and must be true or false",
                    excerpt(other)
                ));
                None
            }
        }
    }

    pub fn as_number(&self, name: &str, json: &Json<'_>, range: &Range) -> Option<f64> {
        let number = match json {
            Json::Integer(number) => Ok(*number as f64),
            Json::Float(number) => Ok(*number),
            Json::Text(text) => parse_number(text, false, |number| range.contains(&number)),
            other => Err(format!("{} is not a number", other.describe())),
        };
        let checked = number.and_then(|number| check_range(number, range));
        checked
            .map_err(|cause| self.error(format_args!("{name}: {cause}")))
            .ok()
    }

    pub fn number(&self, name: &str, range: Range) -> Option<f64> {
        self.as_number(name, self.get(name)?, &range)
    }

    pub fn numbers(&self, name: &str, range: Range) -> Vec<f64> {
        self.items(name)
            .iter()
            .filter_map(|json| self.as_number(name, json, &range))
            .collect()
    }

    /// Records that a member is missing. What is returned then is never used.
    pub fn need<T: Default>(&self, name: &str, read: impl FnOnce(&Self, &str) -> Option<T>) -> T {
        if self.get(name).is_none() {
            self.error(format_args!("{name} is missing"));
        }
        read(self, name).unwrap_or_default()
    }

    pub fn need_number(&self, name: &str, range: Range) -> f64 {
        self.need(name, |this, name| this.number(name, range))
    }

    pub fn need_text(&self, name: &str) -> Cow<'a, str> {
        self.need(name, Self::text)
    }

    /// A curve, as two lists in one object or, in YANG style, as a list of points.
    pub fn curve(
        &self,
        name: &str,
        (x, x_range): (&str, Range),
        ys: &[&str],
        y_range: Range,
    ) -> Vec<Point> {
        let mut points = Vec::new();
        for part in self.objects(name) {
            let (xs, values) = (
                part.numbers(x, x_range.clone()),
                ys.iter()
                    .flat_map(|y| part.numbers(y, y_range.clone()))
                    .collect::<Vec<_>>(),
            );
            if xs.len() != values.len() {
                self.error(format_args!(
                    "{name} has {} values for {} of {x}",
                    values.len(),
                    xs.len()
                ));
            }
            part.skip(&["reference_frequency"]);
            points.extend(xs.into_iter().zip(values).map(|(x, y)| Point { x, y }));
        }
        points
    }
}
