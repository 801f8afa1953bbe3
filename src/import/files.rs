//! Reading a file as people really save it.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::faults::Faults;
use super::sheet::Workbook;
use crate::hints::excerpt;
use crate::tree::{Json, JsonLimits};

pub const MAX_FILE_BYTES: u64 = 256 << 20;

pub enum Content {
    Text(String),
    Workbook(Workbook),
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
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        let content = match std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        {
            Err(error) => Err(format!("cannot be read: {error}")),
            Ok(size) if size as u64 > MAX_FILE_BYTES => Err(format!(
                "is past the limit of {} MiB for a file",
                MAX_FILE_BYTES >> 20
            )),
            Ok(_) if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") => {
                Workbook::read(bytes).map(Content::Workbook)
            }
            Ok(_) => Some(decode(bytes))
                .filter(|text| !text.trim().is_empty())
                .map(Content::Text)
                .ok_or_else(|| "is empty".to_owned()),
        };
        content
            .map_err(|cause| faults.error(&name, cause))
            .ok()
            .map(|content| Self { name, content })
    }

    /// JSON if it starts like JSON, and else YAML.
    pub fn json(&self, faults: &Faults) -> Option<Json<'_>> {
        let limits = JsonLimits::default();
        let parsed = match &self.content {
            Content::Text(text) if text.trim_start().starts_with(['{', '[']) => {
                Json::parse(text, limits).map_err(|error| error.to_string())
            }
            Content::Text(text) => Json::read(
                serde_yaml_ng::Deserializer::from_str(text),
                limits,
                "JSON or YAML",
            )
            .map_err(|error| error.to_string()),
            Content::Workbook(_) => Err("is a workbook, and JSON is needed here".into()),
        };
        let document = parsed.and_then(|json| {
            if matches!(json, Json::Object(_)) {
                Ok(json)
            } else {
                Err("is not a JSON or YAML object, nor a workbook".into())
            }
        });
        document
            .map_err(|cause| faults.error(&self.name, cause))
            .ok()
    }
}

/// By the byte-order mark, else as UTF-16 if every other byte is zero, else as UTF-8, else as Windows-1252.
fn decode(bytes: Vec<u8>) -> String {
    let unmarked = match bytes[..] {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    };
    let text = match Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding)
        .or(unmarked)
    {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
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

/// Whether a text is a number whose comma can only be a decimal mark.
pub fn has_decimal_comma(text: &str) -> bool {
    text.trim()
        .split_once(',')
        .is_some_and(|(whole, fraction)| {
            let (whole, is_digits) = (whole.trim_start_matches('-'), |part: &str| {
                !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
            });
            is_digits(whole)
                && is_digits(fraction)
                && (fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0'))
        })
}

/// A number typed as text. `1,234` may be either of two: `is_plausible` and the rest of the file decide, or it is a fault.
pub fn parse_number(
    text: &str,
    file_has_decimal_commas: bool,
    is_plausible: impl Fn(f64) -> bool,
) -> Result<f64, String> {
    let compact: Cow<'_, str> = if text.is_ascii() && !text.contains([' ', '\'']) {
        text.into()
    } else {
        text.replace('\u{2212}', "-")
            .replace(|c: char| c.is_whitespace() || c == '\'', "")
            .into()
    };
    let parse = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    let (as_decimal, as_grouping) = (
        || parse(&compact.replace('.', "").replace(',', ".")),
        || parse(&compact.replace(',', "")),
    );
    let number = match (compact.rfind(','), compact.rfind('.')) {
        (None, Some(_))
            if file_has_decimal_commas && !has_decimal_comma(&compact.replace('.', ",")) =>
        {
            match (parse(&compact), as_decimal()) {
                (Some(small), Some(large))
                    if small != large && is_plausible(small) && is_plausible(large) =>
                {
                    return Err(format!(
                        "{text:?} may mean {small} or {large}; write it without a point"
                    ));
                }
                (small, large) => small.or(large),
            }
        }
        (None, _) => parse(&compact),
        (Some(comma), Some(point)) => {
            if comma > point {
                as_decimal()
            } else {
                as_grouping()
            }
        }
        (Some(_), None) if compact.matches(',').count() > 1 => as_grouping(),
        (Some(_), None)
            if file_has_decimal_commas
                || has_decimal_comma(&compact)
                || compact.contains(['e', 'E']) =>
        {
            as_decimal()
        }
        (Some(_), None) => match as_decimal().zip(as_grouping()) {
            Some((small, large)) if is_plausible(small) && is_plausible(large) => {
                return Err(format!(
                    "{text:?} may mean {small} or {large}; write it with a decimal point"
                ));
            }
            Some((small, large)) => Some(if is_plausible(large) { large } else { small }),
            None => None,
        },
    };
    number.ok_or_else(|| format!("{:?} is not a number", excerpt(text)))
}
