//! The members of one JSON object, read leniently. Faults are recorded with their place, and
//! members that nobody asked for are reported as not modelled.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fmt;

use super::faults::Faults;
use super::numbers::{FREQUENCY, Range, check_range, check_whole, oddity, parse_number, short};
use crate::hints::excerpt;
use crate::physics::Point;
use crate::tree::Json;

/// Letter case, stray spaces, a module prefix, and `-` for `_` make no difference.
pub fn is_same_name(given: &str, wanted: &str) -> bool {
    let given = if given.len() <= wanted.len() {
        given
    } else {
        // Names are so short that this loop beats the set-up of a search for text.
        let colon = given.bytes().rposition(|byte| byte == b':');
        given[colon.map_or(0, |at| at + 1)..].trim()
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

/// One object of a file. When it is dropped, it reports the members that nobody has asked for, and
/// the defaults that have stood in for others.
pub struct Fields<'a> {
    members: &'a [(Cow<'a, str>, Json<'a>)],
    /// A bit for each of the first members.
    asked: Cell<u128>,
    defaults: RefCell<Vec<String>>,
    /// It was made from another file, whose reader has told of its odd values and its defaults.
    pub is_derived: bool,
    pub faults: &'a Faults,
    pub file: &'a str,
    /// What the object is, such as `element`. Empty for the file itself.
    pub kind: &'a str,
    /// What it is called, such as its uid.
    pub name: Cow<'a, str>,
}

/// The members that hold the points of a curve.
pub struct Axes {
    pub x: &'static str,
    pub x_range: Range,
    /// The names that the values may have.
    pub ys: &'static [&'static str],
    pub y_range: Range,
}

impl Axes {
    pub fn over_frequency(ys: &'static [&'static str], y_range: Range) -> Self {
        Self {
            x: "frequency",
            x_range: FREQUENCY,
            ys,
            y_range,
        }
    }
}

impl fmt::Display for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.file)?;
        if !self.kind.is_empty() {
            write!(f, ": {}", self.kind)?;
        }
        if !self.name.is_empty() {
            write!(f, " {:?}", excerpt(&self.name))?;
        }
        Ok(())
    }
}

impl Drop for Fields<'_> {
    fn drop(&mut self) {
        let defaults = self.defaults.take();
        if !defaults.is_empty() {
            let cause = format!("defaults stand in: {}", defaults.join(", "));
            self.faults.note(&*self, cause);
        }
        let tracked = self.members.iter().take(u128::BITS as usize);
        for (at, (name, value)) in tracked.enumerate() {
            if self.asked.get() >> at & 1 == 1 {
                continue;
            }
            let earlier = self.members[..at]
                .iter()
                .find(|(earlier, _)| is_same_name(name, earlier));
            let name = excerpt(name);
            match earlier {
                Some((_, first)) if first != value => {
                    self.error(format_args!("{name} is given twice, with different values"))
                }
                None if !is_absent(value) => self.faults.warn(
                    &*self,
                    format_args!("{name} is not modelled, and is ignored"),
                ),
                _ => {}
            }
        }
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

/// What is no object has none.
pub fn members_of<'a>(json: &'a Json<'a>) -> &'a [(Cow<'a, str>, Json<'a>)] {
    match json {
        Json::Object(members) => members,
        _ => &[],
    }
}

pub fn is_absent(json: &Json<'_>) -> bool {
    match json {
        Json::Null => true,
        Json::Text(text) => text.trim().is_empty(),
        Json::Array(items) => matches!(items[..], [] | [Json::Null]),
        _ => false,
    }
}

impl<'a> Fields<'a> {
    /// The top of a file, or of one of its parts.
    pub fn of_file(json: &'a Json<'a>, file: &'a str, faults: &'a Faults) -> Self {
        Self {
            members: members_of(json),
            asked: Cell::new(0),
            defaults: RefCell::default(),
            is_derived: false,
            faults,
            file,
            kind: "",
            name: "".into(),
        }
    }

    /// What is inside GNPy's YANG-style `wrapper`, if it has one.
    pub fn unwrapped(self, wrapper: &str) -> Self {
        let Some(inner) = self.get(wrapper) else {
            return self;
        };
        self.skip_rest();
        self.within(inner)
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
            defaults: RefCell::default(),
            is_derived: self.is_derived,
            faults: self.faults,
            file: self.file,
            kind: self.kind,
            name: self.name.clone(),
        }
    }

    /// Says what the object is, for the messages about it.
    pub fn identify(&mut self, kind: &'a str, name: Cow<'a, str>) {
        self.kind = kind;
        self.name = name;
    }

    pub fn error(&self, cause: impl fmt::Display) {
        self.faults.error(self, cause);
    }

    pub fn warn(&self, cause: impl fmt::Display) {
        self.faults.warn(self, cause);
    }

    /// Records that `usual` stands in for a member, if that is absent.
    pub fn assume(&self, name: &str, usual: impl fmt::Display) {
        if self.get(name).is_none() && !self.is_derived {
            self.defaults.borrow_mut().push(format!("{name} = {usual}"));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    fn has_same_members(&self, other: &Self) -> bool {
        self.members == other.members
    }

    /// Null and empty values count as absent.
    pub fn get(&self, name: &str) -> Option<&'a Json<'a>> {
        let at = self
            .members
            .iter()
            .position(|(given, _)| is_same_name(given, name))?;
        let bit = 1u128.checked_shl(at as u32).unwrap_or(0);
        self.asked.set(self.asked.get() | bit);
        let (_, value) = &self.members[at];
        (!is_absent(value)).then_some(value)
    }

    /// Whether the member is there, even if empty.
    pub fn mentions(&self, name: &str) -> bool {
        self.members
            .iter()
            .any(|(given, _)| is_same_name(given, name))
    }

    /// For members that describe, or that do not bear on the result.
    pub fn skip(&self, names: &[&str]) {
        for name in names {
            self.get(name);
        }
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

    /// The entries of one list of a library, each known by its `type_variety`. Of two that are
    /// the same in all, one is left out.
    pub fn varieties(&self, kind: &'a str) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for mut entry in self.objects(kind) {
            entry.identify(kind, entry.text("type_variety").unwrap_or("default".into()));
            let is_copy = |earlier: &Self| earlier.has_same_members(&entry);
            if all.iter().any(is_copy) {
                entry.skip_rest();
            } else {
                all.push(entry);
            }
        }
        all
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

    /// A word of a fixed set, in lower case, without the module that YANG-style files give it.
    pub fn word(&self, name: &str) -> Option<String> {
        self.text(name).map(|text| {
            text.rsplit(':')
                .next()
                .unwrap_or(&text)
                .to_ascii_lowercase()
        })
    }

    /// What `choices` has for the member's word. Any other word is an error.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Option<T> {
        let word = self.word(name)?;
        let found = choices.iter().find(|(known, _)| *known == word);
        if found.is_none() {
            let known: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            self.error(format_args!(
                "{name} is {:?}, and must be {}",
                excerpt(&word),
                known.join(" or ")
            ));
        }
        found.map(|(_, value)| *value)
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
            Json::Text(text) => parse_number(text, Some('.')),
            other => Err(format!("{} is not a number", other.describe())),
        };
        let checked = number.and_then(|number| check_range(number, range));
        let number = self.faults.check(format_args!("{self}: {name}"), checked)?;
        if let Some(oddity) = oddity(number, range)
            && !self.is_derived
        {
            self.warn(format_args!("{name} {oddity}"));
        }
        Some(number)
    }

    pub fn number(&self, name: &str, range: Range) -> Option<f64> {
        self.as_number(name, self.get(name)?, &range)
    }

    /// Says so if `usual` is taken.
    pub fn number_or(&self, name: &str, range: Range, usual: f64) -> f64 {
        self.assume(name, short(usual));
        self.number(name, range).unwrap_or(usual)
    }

    pub fn whole_number(&self, name: &str, range: Range) -> Option<i64> {
        let whole = check_whole(self.number(name, range)?);
        self.faults.check(format_args!("{self}: {name}"), whole)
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
    pub fn curve(&self, name: &str, axes: &Axes) -> Vec<Point> {
        let mut points = Vec::new();
        for part in self.objects(name) {
            let xs = part.numbers(axes.x, axes.x_range.clone());
            let mut ys = Vec::new();
            for y in axes.ys {
                ys.extend(part.numbers(y, axes.y_range.clone()));
            }
            if xs.len() != ys.len() {
                self.error(format_args!(
                    "{name} has {} values for {} of {}",
                    ys.len(),
                    xs.len(),
                    axes.x
                ));
            }
            part.skip(&["reference_frequency"]);
            points.extend(xs.into_iter().zip(ys).map(|(x, y)| Point { x, y }));
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_known_however_it_is_written() {
        for given in ["con_in", "Con-In", " con_in ", "gnpy:con-in", "é:x: con_in"] {
            assert!(is_same_name(given, "con_in"), "{given}");
        }
        for given in ["", "con", "con_out", "my_con_in", "con_in:", "con_in:x"] {
            assert!(!is_same_name(given, "con_in"), "{given}");
        }
    }
}
