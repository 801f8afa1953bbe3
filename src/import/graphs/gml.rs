//! The Graph Modelling Language (Himsolt, 1997): keys, each with a number, a string or a list.

use std::borrow::Cow;

use super::attributes::node_link;
use crate::hints::excerpt;
use crate::tree::Json;

const MAX_DEPTH: usize = 32;
/// So many keys, such as `Creator`, may stand before the graph.
const MAX_PREAMBLE: usize = 16;

type Members<'a> = Vec<(Cow<'a, str>, Json<'a>)>;

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Quoted(&'a str),
    /// A key or a number.
    Word(&'a str),
}

struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    fn error(&self, cause: impl std::fmt::Display) -> String {
        let read = &self.text[..self.text.len() - self.rest.len()];
        format!(
            "not valid GML: line {}: {cause}",
            read.matches('\n').count() + 1
        )
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// `None` at the end.
    fn next(&mut self) -> Result<Option<Token<'a>>, String> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.take(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
            self.rest = self.rest.trim_start();
        }
        let ends_word = |c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"');
        let (token, length) = match self.rest.chars().next() {
            None => return Ok(None),
            Some('[') => (Token::Open, 1),
            Some(']') => (Token::Close, 1),
            Some('"') => match self.rest[1..].split_once('"') {
                Some((inner, _)) => (Token::Quoted(inner), inner.len() + 2),
                None => return Err(self.error("a quote is never closed")),
            },
            Some(_) => {
                let length = self.rest.find(ends_word).unwrap_or(self.rest.len());
                (Token::Word(&self.rest[..length]), length)
            }
        };
        self.take(length);
        Ok(Some(token))
    }

    fn value(&mut self, key: &str, depth: usize) -> Result<Json<'a>, String> {
        match self.next()? {
            Some(Token::Open) if depth == MAX_DEPTH => {
                Err(self.error(format_args!("lists nest deeper than {MAX_DEPTH}")))
            }
            Some(Token::Open) => self.members(depth + 1).map(Json::Object),
            // Characters beyond ASCII are written as in HTML.
            Some(Token::Quoted(text)) => Ok(Json::Text(html_escape::decode_html_entities(text))),
            Some(Token::Word(word)) => Ok(Json::Text(word.into())),
            _ => Err(self.error(format_args!("{:?} has no value", excerpt(key)))),
        }
    }

    /// Up to the bracket that closes them, or at depth 0 up to the end.
    fn members(&mut self, depth: usize) -> Result<Members<'a>, String> {
        let mut members = Vec::new();
        loop {
            match self.next()? {
                Some(Token::Word(key))
                    if key.starts_with(|c: char| c.is_alphabetic() || c == '_') =>
                {
                    members.push((key.into(), self.value(key, depth)?));
                }
                Some(Token::Close) if depth > 0 => return Ok(members),
                None if depth == 0 => return Ok(members),
                None => return Err(self.error("a list is never closed")),
                Some(_) => {
                    return Err(self.error("a key is expected; is a quote or a bracket missing?"));
                }
            }
        }
    }
}

fn is_key(key: &str, wanted: &str) -> bool {
    key.eq_ignore_ascii_case(wanted)
}

pub fn is_gml(text: &str) -> bool {
    let mut scanner = Scanner::new(text);
    for _ in 0..MAX_PREAMBLE {
        match (scanner.next(), scanner.next()) {
            (Ok(Some(Token::Word(key))), Ok(Some(Token::Open))) => return is_key(key, "graph"),
            (Ok(Some(Token::Word(_))), Ok(Some(_))) => {}
            _ => break,
        }
    }
    false
}

/// As node-link JSON.
pub fn parse(text: &str) -> Result<Json<'_>, String> {
    let mut graphs = Scanner::new(text).members(0)?;
    graphs.retain(|(key, _)| is_key(key, "graph"));
    let (Some((_, Json::Object(graph))), true) = (graphs.pop(), graphs.is_empty()) else {
        return Err("has several graphs, and one is needed".into());
    };
    let mut is_directed = false;
    let mut nodes = Vec::new();
    let mut links = Vec::new();
    let mut others = Vec::new();
    for (key, value) in graph {
        match key.to_ascii_lowercase().as_str() {
            "directed" => is_directed = value.scalar_text().as_deref() == Some("1"),
            "node" => nodes.push(value),
            "edge" => links.push(value),
            _ => others.push((key, value)),
        }
    }
    Ok(node_link(is_directed, Json::Object(others), nodes, links))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_graph_may_follow_comments_and_its_strings_have_entities() {
        let text =
            "# made by hand\nCreator \"x [y]\"\ngraph[node[label \"K&ouml;ln &amp; B&#111;nn\"]]";
        assert!(is_gml(text));
        let node = Json::Object(vec![("label".into(), Json::Text("Köln & Bonn".into()))]);
        assert_eq!(
            parse(text),
            Ok(node_link(
                false,
                Json::Object(Vec::new()),
                vec![node],
                Vec::new()
            ))
        );
        assert!(!is_gml("from,to,km\ngraph,B,1"));
    }

    #[test]
    fn a_fault_of_syntax_names_its_line() {
        for (body, cause) in [
            ("node [ label \"A ] ]", "line 2: a quote is never closed"),
            ("node [ id 1 ]", "line 2: a list is never closed"),
            ("node [ id ] ]", "line 2: \"id\" has no value"),
            ("node [ id 1 2 ] ]", "line 2: a key is expected"),
            (&"a [ ".repeat(10_000), "nest deeper"),
        ] {
            let error = parse(&format!("graph [\n{body}")).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
