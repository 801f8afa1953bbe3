//! East and west: which direction of a cable a column is about.

use std::collections::BTreeMap;

use super::workbook::Cells;

/// The words of the labels that GNPy's workbooks have above their two sides.
const LABEL_WORDS: [&str; 14] = [
    "east",
    "west",
    "cable",
    "amp",
    "node",
    "a",
    "z",
    "from",
    "to",
    "egress",
    "ingress",
    "side",
    "direction",
    "bound",
];

/// East is from Node A to Node Z, and west is the way back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Heading {
    East,
    West,
}

impl Heading {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The side that a cell above the headers labels. A title such as `West ring` labels none,
    /// unless it stands where the headers start to repeat.
    fn labelled_by(text: &str, starts_repeats: bool) -> Option<Self> {
        let text = text.to_lowercase().replace("bound", " bound");
        let words: Vec<&str> = text
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let is_label = starts_repeats || words.iter().all(|word| LABEL_WORDS.contains(word));
        match (words.contains(&"east"), words.contains(&"west")) {
            (true, false) if is_label => Some(Self::East),
            (false, true) if is_label => Some(Self::West),
            _ => None,
        }
    }
}

/// The labels above a table's headers, by column.
pub struct Labels(BTreeMap<u32, Heading>);

impl Labels {
    /// A label stands at or after `first_sided`, the first column that can have a side.
    pub fn of(above: Option<&Cells>, first_sided: u32, first_repeat: Option<u32>) -> Self {
        let cells = above.into_iter().flat_map(|row| row.range(first_sided..));
        let labels = cells.filter_map(|(&column, cell)| {
            let heading = Heading::labelled_by(cell.as_text()?, first_repeat == Some(column))?;
            Some((column, heading))
        });
        Self(labels.collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each label holds up to the next.
    pub fn heading_of(&self, column: u32) -> Heading {
        let label = self.0.range(..=column).next_back();
        label.map_or(Heading::East, |(_, heading)| *heading)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_names_one_side_and_a_title_is_none() {
        for label in ["West", "west (from z to a", "Node a ingress/west amp"] {
            assert_eq!(Heading::labelled_by(label, false), Some(Heading::West));
        }
        for title in ["Western backbone", "North-West ring", "east-west", "lowest"] {
            assert_eq!(Heading::labelled_by(title, false), None, "{title}");
        }
        assert_eq!(
            Heading::labelled_by("west (the way back)", true),
            Some(Heading::West)
        );
    }
}
