//! Wording that makes a message about a client's input short and helpful. Any layer may use it.

use unicode_normalization::UnicodeNormalization;

/// In characters.
const MAX_EXCERPT: usize = 100;
/// On a scale from 0 for nothing in common to 1 for the same.
const MIN_LIKENESS: f64 = 0.5;

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(MAX_EXCERPT) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The same for names that look the same but for letter case, such as an `ö` of one character and
/// one of two, or two kinds of space.
pub fn folded(name: &str) -> String {
    let words: Vec<&str> = name.split_whitespace().collect();
    words
        .join(" ")
        .nfkc()
        .flat_map(char::to_lowercase)
        .collect()
}

/// The known name that is nearest to what was typed, if one is near.
///
/// Nearness is by Damerau-Levenshtein distance, whatever the letter case. A name that contains
/// what was typed is always near enough, and so is a long one that the typed text starts with.
pub fn nearest<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = excerpt(wanted).to_lowercase();
    let mut nearest = None;
    let mut best_likeness = f64::NEG_INFINITY;
    for name in known {
        let plain = excerpt(name).to_lowercase();
        let mut likeness = strsim::normalized_damerau_levenshtein(&wanted, &plain);
        if wanted.len() > 2 && plain.contains(&wanted) {
            likeness += MIN_LIKENESS;
        } else if plain.len() > 3 && wanted.starts_with(&plain) {
            likeness = likeness.max(MIN_LIKENESS);
        }
        if likeness >= MIN_LIKENESS && likeness > best_likeness {
            nearest = Some(name);
            best_likeness = likeness;
        }
    }
    nearest
}

/// `; did you mean "x"?` for the [`nearest`] known name, or nothing if none is near.
pub fn did_you_mean<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match nearest(wanted, known) {
        Some(name) => format!("; did you mean {:?}?", excerpt(name)),
        None => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_names_the_nearest_and_only_if_it_is_near() {
        let cities = ["roadm Lyon", "Paris", "Parma"];
        assert_eq!(did_you_mean("pairs", cities), r#"; did you mean "Paris"?"#);
        assert_eq!(
            did_you_mean("lyon", cities),
            r#"; did you mean "roadm Lyon"?"#
        );
        assert_eq!(did_you_mean("Oslo", cities), "");
    }

    #[test]
    fn an_excerpt_is_cut_between_characters() {
        assert_eq!(excerpt(&"é".repeat(101)), "é".repeat(100) + "...");
        assert_eq!(excerpt(&"é".repeat(100)), "é".repeat(100));
    }

    #[test]
    fn names_that_look_alike_fold_alike() {
        assert_eq!(folded("MALMO\u{308}\u{a0} Syd"), "malm\u{f6} syd");
        assert_ne!(folded("Malmo"), folded("Malmö"));
    }
}
