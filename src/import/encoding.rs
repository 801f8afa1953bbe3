//! From the bytes of a text file to its characters.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    DecoderResult, Encoding, ISO_8859_2, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250,
    WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254, WINDOWS_1255, WINDOWS_1256,
    WINDOWS_1257, WINDOWS_1258,
};

/// What a file is tried in, where the detected code page garbles names that are known.
const CODE_PAGES: [&Encoding; 11] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    WINDOWS_1258,
    ISO_8859_2,
    MACINTOSH,
];
/// In bytes. That much of a file shows its code page.
const SAMPLE: usize = 1 << 16;
const MAX_NAMES: usize = 200;

/// The encoding of the files that are not in Unicode, as `--encoding` names it.
#[derive(Clone, Copy, Debug)]
pub struct CodePage(&'static Encoding);

impl std::str::FromStr for CodePage {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Self, Self::Err> {
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = known(label)
            .or_else(|| known(&label.replace('_', "-")))
            .or_else(|| known(&label.replace(['-', '_'], "")))
            .or_else(|| known(&format!("windows-{label}")));
        encoding
            .map(Self)
            .ok_or("expected a name such as windows-1250, iso-8859-15, macintosh or shift_jis")
    }
}

/// What is known of a file's encoding from outside it.
#[derive(Clone, Copy, Default)]
pub struct Clues<'a> {
    pub stated: Option<CodePage>,
    /// Names that the file is likely to hold, such as those of its network's nodes.
    pub names: &'a [String],
}

pub struct Decoded {
    pub text: String,
    /// The name of the code page, if it had to be detected.
    pub detected: Option<&'static str>,
}

/// By the byte-order mark, or as UTF-16 if every other byte is zero.
fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => Encoding::for_bom(bytes).map(|(encoding, _)| encoding),
    }
}

/// The one that an XML file names in its first line.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>');
    let declaration = std::str::from_utf8(declaration.into_iter().next()?).ok()?;
    let (_, rest) = declaration.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    // A file that an editor has saved anew may still claim to be Unicode.
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn detect(bytes: &[u8], names: &[String]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let mut best = detector.guess(None, Utf8Detection::Deny);

    // A few short words tell a detector little.
    let names_in = |encoding: &'static Encoding| {
        let (text, _) = encoding.decode_without_bom_handling(&bytes[..bytes.len().min(SAMPLE)]);
        let telling = names.iter().filter(|name| !name.is_ascii()).take(MAX_NAMES);
        telling.filter(|name| text.contains(*name)).count()
    };
    let mut most = names_in(best);
    for other in CODE_PAGES {
        let count = names_in(other);
        if count > most {
            best = other;
            most = count;
        }
    }
    best
}

/// A byte that the encoding does not have is an error, since a name would be garbled.
fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => Err(format!(
            "line {} is not in the encoding {}; save the file as UTF-8, or give its --encoding",
            text.matches('\n').count() + 1,
            encoding.name()
        )),
    }
}

/// Some editors add a second mark, and DOS tools an end-of-file character.
fn trimmed(text: String) -> String {
    let inner = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    if inner.len() < text.len() {
        inner.to_owned()
    } else {
        text
    }
}

/// What is valid Unicode is read as that, so one `--encoding` serves a mix of files.
pub fn decode(bytes: Vec<u8>, clues: Clues<'_>) -> Result<Decoded, String> {
    let mut detected = None;
    let text = match marked_encoding(&bytes) {
        Some(encoding) => decode_as(encoding, &bytes)?,
        None => String::from_utf8(bytes).or_else(|not_unicode| {
            let bytes = not_unicode.as_bytes();
            let known = clues.stated.map(|page| page.0).or(declared_encoding(bytes));
            let encoding = known.unwrap_or_else(|| detect(bytes, clues.names));
            detected = known.is_none().then(|| encoding.name());
            decode_as(encoding, bytes)
        })?,
    };
    Ok(Decoded {
        text: trimmed(text),
        detected,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text_of(bytes: &[u8], clues: Clues<'_>) -> String {
        decode(bytes.to_vec(), clues).unwrap().text
    }

    #[test]
    fn text_is_read_in_the_encodings_that_editors_save() {
        let saved: [&[u8]; 5] = [
            b"Malm\xc3\xb6",
            b"\xef\xbb\xbfMalm\xc3\xb6",
            b"Malm\xf6\x1a",
            b"\xff\xfeM\0a\0l\0m\0\xf6\0",
            b"\0M\0a\0l\0m\0\xf6",
        ];
        for bytes in saved {
            assert_eq!(text_of(bytes, Clues::default()), "Malm\u{f6}");
        }
    }

    #[test]
    fn a_code_page_is_detected_and_named() {
        let (bytes, ..) = WINDOWS_1251.encode("Москва;Новосибирск;3300");
        let decoded = decode(bytes.into(), Clues::default()).unwrap();
        assert_eq!(decoded.text, "Москва;Новосибирск;3300");
        assert_eq!(decoded.detected, Some("windows-1251"));
    }

    /// The byte E8 is `č` in Windows-1250 and `è` in Windows-1252.
    #[test]
    fn known_names_a_declaration_or_a_stated_code_page_settle_a_short_text() {
        for name in ["Poreč", "Porè"] {
            let bytes = if name == "Porè" {
                &b"Por\xe8"[..]
            } else {
                b"Pore\xe8"
            };
            let names = [name.to_owned()];
            let clues = Clues {
                names: &names,
                stated: None,
            };
            assert_eq!(text_of(bytes, clues), name);
        }
        let stated = Clues {
            stated: "cp1250".parse().ok(),
            names: &[],
        };
        assert_eq!(text_of(b"\xe8", stated), "č");
        assert_eq!(text_of("è".as_bytes(), stated), "è");
        let declared = b"<?xml version='1.0' encoding='ISO-8859-2'?>\xe8";
        assert!(text_of(declared, Clues::default()).ends_with('č'));
    }

    #[test]
    fn a_byte_that_the_encoding_lacks_is_an_error_with_its_line() {
        let error = decode(b"\xef\xbb\xbfa\nb\xe8".to_vec(), Clues::default()).err();
        assert!(error.unwrap().starts_with("line 2 is not in the encoding"));
    }
}
