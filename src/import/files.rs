//! A file's content as text or as a workbook, and its text as JSON or YAML.

use std::io::Read;
use std::path::Path;

use super::encoding::{CodePage, decode};
use super::faults::Faults;
use super::sheets::Workbook;
use crate::tree::{Json, JsonLimits};

pub const MAX_FILE_BYTES: u64 = 256 << 20;
const XLSX_SIGNATURE: &[u8] = b"PK\x03\x04";
const XLS_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

pub enum Content {
    Text(String),
    Workbook(Workbook),
}

fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

/// Whether its first line starts a document, or has a key whose value is not cut up like a row.
fn starts_like_yaml(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    let first = first.unwrap_or_default();
    let (key, value) = first.split_once(": ").unwrap_or((first, ""));
    let is_whole = |part: &str| !part.contains([',', ';', '\t']);
    let has_key = is_whole(key) && (first.ends_with(':') || !value.is_empty());
    first.starts_with("---") || (has_key && (is_whole(value) || is_json(value)))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path).map_err(unreadable)?),
    };
    let mut bytes = Vec::new();
    source
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let mebibytes = MAX_FILE_BYTES >> 20;
        return Err(format!("is past the limit of {mebibytes} MiB for a file"));
    }
    Ok(bytes)
}

pub struct File {
    /// As the user gave it.
    pub name: String,
    pub content: Content,
}

impl File {
    pub fn of_text(name: &str, text: String) -> Self {
        Self {
            name: name.into(),
            content: Content::Text(text),
        }
    }

    /// `-` is the standard input.
    pub fn read(path: &Path, code_page: Option<CodePage>, faults: &Faults) -> Option<Self> {
        let name = path.display().to_string();
        let bytes = faults.check(&name, read_bytes(path))?;
        if bytes.starts_with(XLSX_SIGNATURE) || bytes.starts_with(XLS_SIGNATURE) {
            let content = Content::Workbook(faults.check(&name, Workbook::read(bytes))?);
            return Some(Self { name, content });
        }
        let text = faults.check(&name, decode(&bytes, code_page))?;
        if text.trim().is_empty() {
            faults.error(&name, "is empty");
            return None;
        }
        Some(Self::of_text(&name, text))
    }

    /// Its name without the folder and the ending.
    pub fn stem(&self) -> String {
        stem_of(Path::new(&self.name))
    }

    /// There is at least one, and each is an object. Text that starts like JSON is JSON, unless the
    /// file is named as YAML.
    pub fn documents(&self, faults: &Faults) -> Option<Vec<Json<'_>>> {
        let Content::Text(text) = &self.content else {
            faults.error(&self.name, "is a workbook, and JSON is needed here");
            return None;
        };
        let parsed = if is_json(text) && !self.is_named(&["yaml", "yml"]) {
            Json::parse(text, JsonLimits::default()).map(|json| vec![json])
        } else {
            Json::parse_yaml(text)
        };
        let documents = faults.check(&self.name, parsed)?;
        if documents.is_empty() || !documents.iter().all(|json| matches!(json, Json::Object(_))) {
            let cause = "is not a JSON or YAML object, nor in another format that is read here";
            faults.error(&self.name, cause);
            return None;
        }
        Some(documents)
    }

    /// The document of a file that must have only one.
    pub fn json(&self, faults: &Faults) -> Option<Json<'_>> {
        self.only_one(self.documents(faults)?, faults)
    }

    pub fn only_one<'a>(&self, mut documents: Vec<Json<'a>>, faults: &Faults) -> Option<Json<'a>> {
        if documents.len() > 1 {
            let cause = "has several YAML documents, so each must be in the IETF's models";
            faults.error(&self.name, cause);
            return None;
        }
        documents.pop()
    }

    fn is_named(&self, extensions: &[&str]) -> bool {
        has_extension(Path::new(&self.name), extensions)
    }

    /// Its text, if that is a table and neither JSON nor YAML.
    pub fn csv(&self) -> Option<&str> {
        let Content::Text(text) = &self.content else {
            return None;
        };
        let is_table = if self.is_named(&["csv", "tsv"]) {
            !text.trim_start().starts_with('{')
        } else {
            !is_json(text)
                && !self.is_named(&["json", "yaml", "yml"])
                && text.contains([',', ';', '\t'])
                && !starts_like_yaml(text)
        };
        is_table.then_some(text)
    }
}

/// In any letter case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    extensions.iter().any(|one| own.eq_ignore_ascii_case(one))
}

/// The standard input is `stdin`.
pub fn stem_of(path: &Path) -> String {
    match path.file_stem().unwrap_or_default().to_string_lossy() {
        stem if stem == "-" => "stdin".into(),
        stem => stem.into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_an_ending_the_first_line_tells_yaml_from_a_table() {
        let is_table = |text: &str| File::of_text("-", text.into()).csv().is_some();
        assert!(is_table("from,to,km\nA,B,80"));
        assert!(is_table("System: spacing,Source,Destination\n50,A,B"));
        assert!(!is_table(
            "# ours\nte:\n  tunnels: {tunnel: [{name: a}, {name: b}]}"
        ));
        assert!(!is_table("source: {node-id: A, client-port: 1}"));
        assert!(!is_table("---\ndescription: a, b"));
    }
}
