//! Reading a file as people really save it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::faults::Faults;
use super::sheet::Workbook;
use crate::tree::{Json, JsonLimits};

pub const MAX_FILE_BYTES: u64 = 256 << 20;
const XLSX_SIGNATURE: &[u8] = b"PK\x03\x04";
const XLS_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

pub enum Content {
    Text(String),
    Workbook(Workbook),
}

impl Content {
    fn read(path: &Path) -> Result<Self, String> {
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
        if bytes.starts_with(XLSX_SIGNATURE) || bytes.starts_with(XLS_SIGNATURE) {
            return Workbook::read(bytes).map(Self::Workbook);
        }
        let text = decode(bytes);
        if text.trim().is_empty() {
            return Err("is empty".into());
        }
        Ok(Self::Text(text))
    }

    fn json(&self) -> Result<Json<'_>, String> {
        let Self::Text(text) = self else {
            return Err("is a workbook, and JSON is needed here".into());
        };
        let limits = JsonLimits::default();
        let parsed = if text.trim_start().starts_with(['{', '[']) {
            Json::parse(text, limits)
        } else {
            let yaml = serde_yaml_ng::Deserializer::from_str(text);
            Json::read(yaml, limits, "JSON or YAML")
        };
        match parsed.map_err(|error| error.to_string())? {
            object @ Json::Object(_) => Ok(object),
            _ => Err("is not a JSON or YAML object, nor a workbook".into()),
        }
    }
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
    pub fn read(path: &Path, faults: &Faults) -> Option<Self> {
        let name = path.display().to_string();
        let content = faults.check(&name, Content::read(path))?;
        Some(Self { name, content })
    }

    /// JSON if it starts like JSON, and else YAML.
    pub fn json(&self, faults: &Faults) -> Option<Json<'_>> {
        faults.check(&self.name, self.content.json())
    }
}

/// By the byte-order mark, else as UTF-16 if every other byte is zero, else as UTF-8, else as
/// Windows-1252.
fn decode(bytes: Vec<u8>) -> String {
    let encoding = match bytes[..] {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => Encoding::for_bom(&bytes).map(|(encoding, _)| encoding),
    };
    let decode_as = |encoding: &'static Encoding, bytes: &[u8]| {
        let (text, ..) = encoding.decode(bytes);
        text.into_owned()
    };
    let text = match encoding {
        Some(encoding) => decode_as(encoding, &bytes),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| decode_as(WINDOWS_1252, error.as_bytes())),
    };
    // Some editors add a second mark, and DOS tools an end-of-file character.
    match text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0'])
    {
        trimmed if trimmed.len() < text.len() => trimmed.to_owned(),
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_in_the_encodings_that_editors_save() {
        let saved: [&[u8]; 5] = [
            b"M\xc3\xa5l",
            b"\xef\xbb\xbfM\xc3\xa5l",
            b"M\xe5l\x1a",
            b"\xff\xfeM\0\xe5\0l\0",
            b"\0M\0\xe5\0l",
        ];
        for bytes in saved {
            assert_eq!(decode(bytes.to_vec()), "M\u{e5}l");
        }
    }
}
