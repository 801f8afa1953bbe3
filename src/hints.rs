//! Wording that makes a message about a client's input short and helpful. Any layer may use it.

use unicode_normalization::UnicodeNormalization;

/// In characters.
const MAX_EXCERPT: usize = 100;
const MAX_ROUTE: usize = 48;
/// Of the items of a list. More are counted.
const MAX_NAMED: usize = 4;
/// On a scale from 0 for nothing in common to 1 for the same.
const MIN_LIKENESS: f64 = 0.5;

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(MAX_EXCERPT) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Escapes what would steer a terminal, and what a YANG string may not hold (RFC 7950, 9.4).
pub fn printable(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}') {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A node as people call it. GNPy's files name every node after its type.
pub fn short_name(node: &str) -> &str {
    const TYPE: &str = "roadm";
    let Some((start, rest)) = node.split_at_checked(TYPE.len()) else {
        return node;
    };
    let site = rest.strip_prefix([' ', '_']);
    site.filter(|site| start.eq_ignore_ascii_case(TYPE) && !site.is_empty())
        .unwrap_or(node)
}

/// Such as `A-B-C`. A long route keeps the two nodes at each end, and says how long it is.
pub fn short_route(nodes: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = nodes.iter().map(|node| short_name(node.as_ref())).collect();
    let whole = names.join("-");
    match names[..] {
        [source, second, _, _, .., last_but_one, destination]
            if whole.chars().count() > MAX_ROUTE =>
        {
            let hops = names.len() - 1;
            format!("{source}-{second}-...-{last_but_one}-{destination} ({hops} hops)")
        }
        _ => whole,
    }
}

/// Such as `A, B and C`.
pub fn listed(names: &[String]) -> String {
    match names {
        [] => String::new(),
        [only] => only.clone(),
        _ if names.len() > MAX_NAMED => {
            let named = &names[..MAX_NAMED - 1];
            let others = names.len() - named.len();
            format!("{} and {others} more", named.join(", "))
        }
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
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

/// The last of an error's sources, which is the one that says what has happened.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .unwrap_or(error)
        .to_string()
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
    fn a_route_loses_the_type_of_its_nodes_and_a_long_one_its_middle() {
        let route = |sites: &str| {
            let nodes = sites.split(' ').map(|site| format!("roadm {site}"));
            short_route(&nodes.collect::<Vec<_>>())
        };
        assert_eq!(route("A B C D E F G"), "A-B-C-D-E-F-G");
        assert_eq!(
            route("Boston Albany Syracuse Rochester Buffalo Cleveland Toledo"),
            "Boston-Albany-...-Cleveland-Toledo (6 hops)"
        );
        let names = ["ROADM_a", "roadm", "roadm ", "roadmap", "Malmö"];
        assert_eq!(
            names.map(short_name),
            ["a", "roadm", "roadm ", "roadmap", "Malmö"]
        );
    }

    #[test]
    fn a_long_list_names_its_first_and_counts_the_rest() {
        let of = |names: &str| listed(&names.split(' ').map(String::from).collect::<Vec<_>>());
        assert_eq!(of("A"), "A");
        assert_eq!(of("A B C D"), "A, B, C and D");
        assert_eq!(of("A B C D E"), "A, B, C and 2 more");
    }

    #[test]
    fn an_excerpt_is_cut_between_characters() {
        assert_eq!(excerpt(&"é".repeat(101)), "é".repeat(100) + "...");
        assert_eq!(excerpt(&"é".repeat(100)), "é".repeat(100));
    }

    #[test]
    fn control_characters_and_noncharacters_are_escaped() {
        assert_eq!(printable("\x1b[31mné\u{ffff}"), r"\u{1b}[31mné\u{ffff}");
    }

    #[test]
    fn names_that_look_alike_fold_alike() {
        assert_eq!(folded("MALMO\u{308}\u{a0} Syd"), "malm\u{f6} syd");
        assert_ne!(folded("Malmo"), folded("Malmö"));
    }
}
