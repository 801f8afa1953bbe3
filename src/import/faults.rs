//! Everything that is wrong with a set of files, gathered so that one run lists it all.

use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt;

/// Past this many, more faults tell the reader nothing new.
const MAX_SHOWN: usize = 200;

#[derive(Debug, Default)]
pub struct Faults {
    errors: RefCell<Vec<String>>,
    warnings: RefCell<Vec<Warning>>,
    /// The place of each cause among the warnings.
    causes: RefCell<HashMap<String, usize>>,
}

#[derive(Debug)]
struct Warning {
    /// With the first place that it was found in.
    text: String,
    repeats: usize,
}

impl Faults {
    pub fn error(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        self.errors.borrow_mut().push(format!("{place}: {cause}"));
    }

    /// Warnings with the same cause are told once, with a count.
    pub fn warn(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        let mut warnings = self.warnings.borrow_mut();
        match self.causes.borrow_mut().entry(cause.to_string()) {
            Entry::Occupied(known) => warnings[*known.get()].repeats += 1,
            Entry::Vacant(new) => {
                new.insert(warnings.len());
                let text = format!("{place}: {cause}");
                warnings.push(Warning { text, repeats: 0 });
            }
        }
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

    pub fn has_errors(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    pub fn warnings(&self) -> Vec<String> {
        let line = |Warning { text, repeats }: &Warning| match repeats {
            0 => text.clone(),
            _ => format!("{text} (and in {repeats} more places)"),
        };
        self.warnings
            .borrow()
            .iter()
            .take(MAX_SHOWN)
            .map(line)
            .collect()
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
    fn every_error_is_listed_and_a_repeated_warning_is_counted() {
        let faults = Faults::default();
        for cell in ["A1", "A2", "A3"] {
            faults.warn(cell, "is odd");
        }
        assert!(!faults.has_errors());
        assert_eq!(faults.warnings(), ["A1: is odd (and in 2 more places)"]);

        faults.error("B1", "is empty");
        faults.error("B2", "is empty");
        let expected = "2 faults in the input\n  B1: is empty\n  B2: is empty";
        assert_eq!(faults.to_string(), expected);
    }
}
