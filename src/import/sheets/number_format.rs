//! The unit that a cell shows through its number format, as `0.0 "mi"` does (ECMA-376, part 1, 18.8.31).

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_lite::Regex;

/// Text in quotes or after a backslash, as the two groups, or else what shows no text: a colour or
/// a condition in brackets, and a character that stands for its width or fills the cell.
static TOKEN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""([^"]*)"|\\(.)|\[[^\]]*\]|[_*]."#).expect("a valid pattern"));

#[derive(Debug, PartialEq)]
pub struct ShownUnit {
    /// Where the sections of a format show different units, it lists them, and so names none.
    pub name: String,
    /// The cell shows its number divided by this.
    pub divisor: f64,
}

impl ShownUnit {
    /// `None` for a format that shows no letters.
    pub fn of(format: &str) -> Option<Self> {
        let mut names = BTreeSet::new();
        let mut divisor = 1.0;
        for section in format.split(';') {
            let tokens = TOKEN.captures_iter(section);
            let texts = tokens.filter_map(|token| token.get(1).or(token.get(2)));
            let text: String = texts.map(|text| text.as_str()).collect();
            if text.contains(char::is_alphabetic) && section.contains(['0', '#', '?', 'G']) {
                names.insert(text.trim_matches([' ', '-', '+']).to_owned());
                // Each comma after the last digit divides by 1,000.
                let digits = TOKEN.replace_all(section, "");
                let commas = digits.trim_end().chars().rev().take_while(|c| *c == ',');
                divisor = 1e3f64.powi(commas.count() as i32);
            }
        }
        let name = Vec::from_iter(names).join(" or ");
        (!name.is_empty()).then_some(Self { name, divisor })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_the_text_beside_the_digits() {
        let shown = |format| ShownUnit::of(format).map(|unit| (unit.name, unit.divisor));
        for format in [
            r#"0.0 "mi""#,
            r"#,##0\ \m\i",
            r#"General" mi""#,
            r#"0" mi"_);[Red]\-0" mi";"none""#,
        ] {
            assert_eq!(shown(format), Some(("mi".into(), 1.0)), "{format}");
        }
        assert_eq!(shown(r#"0.0, "km""#), Some(("km".into(), 1000.0)));
        assert_eq!(shown(r#"[>999]0.0,"T";0"G""#).unwrap().0, "G or T");
        for format in [
            "General",
            "0.00E+00",
            r#"_-* #,##0_-;\-* #,##0_-;_-* "-"_-"#,
        ] {
            assert_eq!(shown(format), None, "{format}");
        }
    }
}
