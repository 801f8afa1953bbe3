//! Everything that is wrong with a set of files, gathered so that one run lists it all.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;

/// Past this many, more faults tell the reader nothing new.
const MAX_SHOWN: usize = 200;

#[derive(Debug, Default)]
pub struct Faults {
    errors: RefCell<Vec<String>>,
    /// By subject: the first such warning, and how many there are.
    warnings: RefCell<Vec<(String, usize)>>,
    subjects: RefCell<HashMap<String, usize>>,
}

impl Faults {
    pub fn error(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        self.errors.borrow_mut().push(format!("{place}: {cause}"));
    }

    /// Warnings with the same cause are told once, with a count.
    pub fn warn(&self, place: impl fmt::Display, cause: impl fmt::Display) {
        let (cause, mut warnings) = (cause.to_string(), self.warnings.borrow_mut());
        let at = *self
            .subjects
            .borrow_mut()
            .entry(cause.clone())
            .or_insert(warnings.len());
        match warnings.get_mut(at) {
            Some((_, count)) => *count += 1,
            None => warnings.push((format!("{place}: {cause}"), 1)),
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    pub fn warnings(&self) -> Vec<String> {
        let line = |(first, count): &(String, usize)| {
            if *count == 1 {
                first.clone()
            } else {
                format!("{first} (and in {} more places)", count - 1)
            }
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
        match &self.errors.borrow()[..] {
            [only] => f.write_str(only),
            all => {
                write!(f, "{} faults in the input", all.len())?;
                all.iter()
                    .take(MAX_SHOWN)
                    .try_for_each(|error| write!(f, "\n  {error}"))?;
                if all.len() > MAX_SHOWN {
                    write!(f, "\n  and {} more", all.len() - MAX_SHOWN)
                } else {
                    Ok(())
                }
            }
        }
    }
}
