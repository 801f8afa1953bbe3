//! Columns of text for a terminal.

use std::fmt::{self, Write};

/// Names come from files and servers, and must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

pub fn decimal(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.digits$}"))
}

/// Such as `-97/4`, or `-97/4 -89/4` for two carriers.
pub fn slots(slots: impl IntoIterator<Item = (i32, u32)>) -> String {
    slots
        .into_iter()
        .map(|(n, m)| format!("{n}/{m}"))
        .collect::<Vec<_>>()
        .join(" ")
}

pub struct Table(Vec<Vec<String>>);

impl Table {
    /// A heading that starts with `>` is of a column that is aligned to the right.
    pub fn new(headings: &[&str]) -> Self {
        Self(vec![
            headings.iter().map(|heading| (*heading).into()).collect(),
        ])
    }

    pub fn add<const N: usize>(&mut self, cells: [&str; N]) {
        self.0.push(cells.map(printable).into());
    }
}

/// Columns that have no content are left out.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell = |row: usize, column: usize| {
            self.0[row][column]
                .strip_prefix('>')
                .filter(|_| row == 0)
                .unwrap_or(&self.0[row][column])
        };
        let used = (0..self.0[0].len())
            .filter(|column| self.0[1..].iter().any(|row| !row[*column].is_empty()));
        let columns: Vec<(usize, usize)> = used
            .map(|column| {
                (
                    column,
                    (0..self.0.len())
                        .map(|row| cell(row, column).chars().count())
                        .max()
                        .unwrap_or(0),
                )
            })
            .collect();
        for row in 0..self.0.len() {
            let mut line = String::new();
            for (column, width) in &columns {
                let text = cell(row, *column);
                if self.0[0][*column].starts_with('>') {
                    write!(line, "{text:>width$}  ")?
                } else {
                    write!(line, "{text:<width$}  ")?
                }
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
