//! Columns of text for a terminal.

use std::fmt::{self, Write};

use unicode_width::UnicodeWidthStr;

pub use crate::hints::printable;
use crate::hints::short_name;

pub fn decimal(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.digits$}"))
}

/// With no more decimals than it needs, up to three.
pub fn amount(value: Option<f64>) -> String {
    value.map_or_else(String::new, |own| ((own * 1e3).round() / 1e3).to_string())
}

/// Such as `1 link` or `2 links`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// Nodes with commas between them.
pub fn short_names(nodes: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = nodes.iter().map(|node| short_name(node.as_ref())).collect();
    names.join(", ")
}

/// Such as `-97/4`, or `-97/4 -89/4` for two carriers.
pub fn slots(slots: impl IntoIterator<Item = (i32, u32)>) -> String {
    slots
        .into_iter()
        .map(|(n, m)| format!("{n}/{m}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Lines that each have a short name and a value.
#[derive(Default)]
pub struct Facts(Vec<(&'static str, String)>);

impl Facts {
    pub fn add(&mut self, name: &'static str, value: impl AsRef<str>) {
        self.0.push((name, printable(value.as_ref())));
    }

    pub fn add_some(&mut self, name: &'static str, value: Option<impl AsRef<str>>) {
        if let Some(value) = value {
            self.add(name, value);
        }
    }
}

impl fmt::Display for Facts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LEAST_WIDTH: usize = 7;

        let widths = self.0.iter().map(|(name, _)| name.len());
        let width = widths.fold(LEAST_WIDTH, usize::max);
        let mut lines = self.0.iter();
        lines.try_for_each(|(name, value)| writeln!(f, "{name:<width$} {value}"))
    }
}

struct Column {
    is_aligned_right: bool,
    /// The heading is the first.
    cells: Vec<String>,
}

impl Column {
    fn has_content(&self) -> bool {
        self.cells[1..].iter().any(|cell| !cell.is_empty())
    }

    fn width(&self) -> usize {
        let widths = self.cells.iter().map(|cell| cell.width());
        widths.max().unwrap_or(0)
    }
}

pub struct Table {
    columns: Vec<Column>,
    /// With that of the headings.
    rows: usize,
}

impl Table {
    /// A heading that starts with `>` is of a column that is aligned to the right.
    pub fn new(headings: &[&str]) -> Self {
        let column = |heading: &&str| Column {
            is_aligned_right: heading.starts_with('>'),
            cells: vec![heading.trim_start_matches('>').into()],
        };
        Self {
            columns: headings.iter().map(column).collect(),
            rows: 1,
        }
    }

    pub fn add<const N: usize>(&mut self, cells: [&str; N]) {
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.cells.push(printable(cell));
        }
        self.rows += 1;
    }
}

/// Columns that have no content are left out.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![String::new(); self.rows];
        for column in self.columns.iter().filter(|column| column.has_content()) {
            let width = column.width();
            for (line, cell) in lines.iter_mut().zip(&column.cells) {
                let padding = " ".repeat(width - cell.width());
                if column.is_aligned_right {
                    write!(line, "{padding}{cell}  ")?;
                } else {
                    write!(line, "{cell}{padding}  ")?;
                }
            }
        }
        for line in lines {
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_aligned_and_empty_ones_left_out() {
        let mut table = Table::new(&["site", "note", ">km"]);
        table.add(["Zürich", "", "5"]);
        table.add(["a\nb", "", "120"]);
        table.add(["武汉", "", "7"]);
        let expected = ["site     km", "Zürich    5", "a\\nb    120", "武汉      7"];
        assert_eq!(table.to_string().lines().collect::<Vec<_>>(), expected);
    }
}
