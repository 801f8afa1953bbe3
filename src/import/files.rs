//! Reading a file as people really save it.

use std::io::Read;
use std::path::Path;

use super::encoding::{Clues, decode};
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

impl Content {
    /// YAML may start with a brace too, so the file's name can say that it `is_yaml`.
    fn json(&self, is_yaml: bool) -> Result<Json<'_>, String> {
        let Self::Text(text) = self else {
            return Err("is a workbook, and JSON is needed here".into());
        };
        let limits = JsonLimits::default();
        let parsed = if is_json(text) && !is_yaml {
            Json::parse(text, limits)
        } else {
            let yaml = serde_yaml_ng::Deserializer::from_str(text);
            Json::read(yaml, limits, "JSON or YAML")
        };
        match parsed.map_err(|error| error.to_string())? {
            object @ Json::Object(_) => Ok(object),
            _ => {
                Err("is not a JSON or YAML object, nor in another format that is read here".into())
            }
        }
    }
}

fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES + 1)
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

    /// The kind of file is told by its content, since names mislead.
    pub fn read(path: &Path, clues: Clues<'_>, faults: &Faults) -> Option<Self> {
        let name = path.display().to_string();
        let bytes = faults.check(&name, read_bytes(path))?;
        if bytes.starts_with(XLSX_SIGNATURE) || bytes.starts_with(XLS_SIGNATURE) {
            let content = Content::Workbook(faults.check(&name, Workbook::read(bytes))?);
            return Some(Self { name, content });
        }
        let decoded = faults.check(&name, decode(bytes, clues))?;
        if let Some(code_page) = decoded.detected {
            let cause = format!(
                "is not UTF-8, and is read in the code page {code_page}; if names come out \
                 garbled, give its --encoding"
            );
            faults.warn(&name, cause);
        }
        if decoded.text.trim().is_empty() {
            faults.error(&name, "is empty");
            return None;
        }
        Some(Self::of_text(&name, decoded.text))
    }

    /// JSON if it starts like JSON, and else YAML.
    pub fn json(&self, faults: &Faults) -> Option<Json<'_>> {
        faults.check(
            &self.name,
            self.content.json(self.is_named(&["yaml", "yml"])),
        )
    }

    fn is_named(&self, extensions: &[&str]) -> bool {
        let extension = Path::new(&self.name).extension().unwrap_or_default();
        extensions
            .iter()
            .any(|one| extension.eq_ignore_ascii_case(one))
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
                && !self.is_yaml_document()
        };
        is_table.then_some(text)
    }

    /// A header such as `System: spacing` makes YAML of one row, but nothing nests in it.
    fn is_yaml_document(&self) -> bool {
        let nests = |json: &Json<'_>| matches!(json, Json::Object(_) | Json::Array(_));
        match self.content.json(true) {
            Ok(Json::Object(members)) => members.iter().any(|(_, value)| nests(value)),
            _ => false,
        }
    }
}
