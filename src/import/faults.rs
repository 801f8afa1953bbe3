//! Everything that is wrong with a set of files, and all that was assumed of them, gathered so that
//! one run lists it all.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;

/// Past this many, more faults tell the reader nothing new.
const MAX_SHOWN: usize = 200;
/// Of one cause.
const MAX_PLACES: usize = 5;

#[derive(Debug, Default)]
pub struct Faults {
    errors: RefCell<Vec<String>>,
    warnings: RefCell<Remarks>,
    notes: RefCell<Remarks>,
}

/// Those with the same cause are told once.
#[derive(Debug, Default)]
struct Remarks {
    all: Vec<Remark>,
    by_cause: HashMap<String, usize>,
}

#[derive(Debug)]
struct Remark {
    cause: String,
    places: Vec<String>,
    more_places: usize,
}

impl Remarks {
    fn add(&mut self, place: impl fmt::Display, cause: String) {
        let Some(&known) = self.by_cause.get(&cause) else {
            self.by_cause.insert(cause.clone(), self.all.len());
            self.all.push(Remark {
                cause,
                places: vec![place.to_string()],
                more_places: 0,
            });
            return;
        };
        let remark = &mut self.all[known];
        let place = place.to_string();
        if remark.places.contains(&place) {
            return;
        }
        if remark.places.len() < MAX_PLACES {
            remark.places.push(place);
        } else {
            remark.more_places += 1;
        }
    }

    fn lines(&self) -> Vec<String> {
        let shown = self.all.iter().take(MAX_SHOWN);
        let mut lines: Vec<String> = shown.map(Remark::to_string).collect();
        if self.all.len() > MAX_SHOWN {
            lines.push(format!("and {} more", self.all.len() - MAX_SHOWN));
        }
        lines
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((first, others)) = self.places.split_first() else {
            return Ok(());
        };
        write!(f, "{first}: {}", self.cause)?;
        if others.is_empty() {
            return Ok(());
        }
        // The file is named once.
        let file = first.find(": ").map_or("", |end| &first[..end + 2]);
        let others: Vec<&str> = others
            .iter()
            .map(|place| place.strip_prefix(file).unwrap_or(place))
            .collect();
        write!(f, " (also {}", others.join(", "))?;
        if self.more_places > 0 {
            write!(f, " and {} more", self.more_places)?;
        }
        f.write_str(")")
    }
}

impl Faults {
    pub fn error(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        self.errors.borrow_mut().push(format!("{place}: {cause}"));
    }

    /// For what may be a mistake, and does not stop the run.
    pub fn warn(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        self.warnings.borrow_mut().add(place, cause.to_string());
    }

    /// For what was assumed where a file is silent.
    pub fn note(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        self.notes.borrow_mut().add(place, cause.to_string());
    }

    /// The value, or else `None` with the error recorded.
    pub fn check<T>(
        &self,
        place: impl fmt::Display,
        outcome: Result<T, impl fmt::Display>,
    ) -> Option<T> {
        if let Err(cause) = &outcome {
            self.error(place, cause);
        }
        outcome.ok()
    }

    /// Reads a part that may turn out to be unused. Its errors are returned, and not recorded.
    pub fn set_aside<T>(&self, read: impl FnOnce() -> T) -> Result<T, Vec<String>> {
        let earlier = self.errors.borrow().len();
        let value = read();
        let errors = self.errors.borrow_mut().split_off(earlier);
        if errors.is_empty() {
            Ok(value)
        } else {
            Err(errors)
        }
    }

    /// Errors that were set aside.
    pub fn record(&self, errors: Vec<String>) {
        self.errors.borrow_mut().extend(errors);
    }

    /// What `read` returns, if it records no error.
    pub fn unless_faulty<T>(&self, read: impl FnOnce() -> T) -> Option<T> {
        let earlier = self.errors.borrow().len();
        let value = read();
        (self.errors.borrow().len() == earlier).then_some(value)
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.borrow().lines()
    }

    pub fn notes(&self) -> Vec<String> {
        self.notes.borrow().lines()
    }
}

/// The errors, one a line.
impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.errors.borrow();
        if let [only] = &errors[..] {
            return f.write_str(only);
        }
        write!(f, "{} faults in the input", errors.len())?;
        for error in errors.iter().take(MAX_SHOWN) {
            write!(f, "\n  {error}")?;
        }
        if errors.len() > MAX_SHOWN {
            write!(f, "\n  and {} more", errors.len() - MAX_SHOWN)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_error_is_listed_and_a_repeated_warning_names_its_first_places() {
        let faults = Faults::default();
        for row in [1, 1, 2, 3, 4, 5, 6, 7] {
            faults.warn(format!("f.csv: A{row}"), "is odd");
        }
        assert!(!faults.has_errors());
        assert_eq!(
            faults.warnings(),
            ["f.csv: A1: is odd (also A2, A3, A4, A5 and 2 more)"]
        );

        faults.error("B1", "is empty");
        faults.error("B2", "is empty");
        let expected = "2 faults in the input\n  B1: is empty\n  B2: is empty";
        assert_eq!(faults.to_string(), expected);
    }

    #[test]
    fn errors_that_are_set_aside_do_not_count() {
        let faults = Faults::default();
        faults.error("used", "is wrong");
        let spare = faults.set_aside(|| faults.error("spare", "is wrong"));
        assert_eq!(spare, Err(vec!["spare: is wrong".to_owned()]));
        assert_eq!(faults.to_string(), "used: is wrong");
    }
}
