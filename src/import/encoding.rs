//! From the bytes of a text file to its characters.

use encoding_rs::{Encoding, UTF_8};

/// The encoding of the files that are not UTF-8 and have no byte-order mark, as `--encoding` names it.
#[derive(Clone, Copy, Debug)]
pub struct CodePage(&'static Encoding);

impl std::str::FromStr for CodePage {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Self, Self::Err> {
        Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or("expected a name such as windows-1250, iso-8859-15, utf-16le or shift_jis")
    }
}

/// UTF-8 stays UTF-8 whatever is `stated`, since one flag serves all the files of a run.
pub fn decode(bytes: &[u8], stated: Option<CodePage>) -> Result<String, String> {
    let is_utf8 = str::from_utf8(bytes).is_ok_and(|text| !text.contains('\0'));
    let encoding = stated.filter(|_| !is_utf8).map_or(UTF_8, |page| page.0);
    let (text, encoding, is_malformed) = encoding.decode(bytes);
    let is_garbled = |c: char| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER);
    match text.find(is_garbled) {
        None => Ok(text.into_owned()),
        Some(at) => Err(format!(
            "line {} is not {} text; save the file as UTF-8, or name its code page with \
             --encoding, such as windows-1252",
            text[..at].matches('\n').count() + 1,
            encoding.name()
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unicode_is_read_whatever_code_page_is_stated() {
        let saved: [&[u8]; 4] = [
            b"Malm\xc3\xb6",
            b"\xef\xbb\xbfMalm\xc3\xb6",
            b"\xff\xfeM\0a\0l\0m\0\xf6\0",
            b"\xfe\xff\0M\0a\0l\0m\0\xf6",
        ];
        for bytes in saved {
            for stated in [None, "windows-1251".parse().ok()] {
                assert_eq!(decode(bytes, stated).unwrap(), "Malmö");
            }
        }
    }

    /// The byte E8 is `č` in Windows-1250 and `è` in Windows-1252.
    #[test]
    fn other_bytes_are_read_in_the_stated_encoding() {
        let read = |bytes: &[u8], label: &str| decode(bytes, label.parse().ok()).unwrap();
        assert_eq!(read(b"Pore\xe8", "cp1250"), "Poreč");
        assert_eq!(read(b"Pore\xe8", "windows-1252"), "Poreè");
        assert_eq!(read(b"A\0,\0B\0", "utf-16le"), "A,B");
    }

    #[test]
    fn anything_else_is_refused_with_its_line_and_the_flag() {
        for bytes in [
            &b"Bergen\nTroms\xf8"[..],
            b"\xef\xbb\xbfa\nb\xe8",
            b"\n\0A\0",
        ] {
            let error = decode(bytes, None).unwrap_err();
            assert!(error.starts_with("line 2 is not UTF-8"), "{error}");
            assert!(error.contains("--encoding"), "{error}");
        }
    }
}
