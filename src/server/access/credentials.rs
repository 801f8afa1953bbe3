//! What the headers of a request claim about its caller.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::HeaderMap;

#[derive(Debug, PartialEq)]
pub enum Credentials {
    None,
    /// A username with no password.
    Name(String),
    Password {
        name: String,
        password: Vec<u8>,
    },
    Token(String),
}

/// An empty header counts as absent, since pygnmi always sends `username` and `password`.
fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a [u8]> {
    let value = headers.get(name)?.as_bytes();
    (!value.is_empty()).then_some(value)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Credentials {
    /// HTTP's `authorization` header comes before the two headers of gNMI, section 3.1.
    pub fn of(headers: &HeaderMap) -> Self {
        let authorization = header(headers, "authorization")
            .map(text)
            .unwrap_or_default();
        if let Some((scheme, rest)) = authorization.split_once(' ') {
            if scheme.eq_ignore_ascii_case("bearer") {
                return Self::Token(rest.trim().into());
            }
            if scheme.eq_ignore_ascii_case("basic") {
                return Self::basic(rest.trim());
            }
        }
        let Some(name) = header(headers, "username").map(text) else {
            return Self::None;
        };
        match header(headers, "password") {
            Some(password) => Self::Password {
                name,
                password: password.into(),
            },
            None => Self::Name(name),
        }
    }

    /// RFC 7617, section 2.
    fn basic(encoded: &str) -> Self {
        let pair = STANDARD.decode(encoded).unwrap_or_default();
        let mut parts = pair.splitn(2, |byte| *byte == b':');
        let name = text(parts.next().unwrap_or_default());
        let password = parts.next().unwrap_or_default().into();
        Self::Password { name, password }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(headers: &[(&'static str, &'static str)]) -> Credentials {
        let mut map = HeaderMap::new();
        for (name, value) in headers {
            map.insert(*name, value.parse().unwrap());
        }
        Credentials::of(&map)
    }

    #[test]
    fn basic_is_read_as_in_the_example_of_rfc_7617() {
        let expected = Credentials::Password {
            name: "Aladdin".into(),
            password: b"open sesame".into(),
        };
        assert_eq!(
            of(&[("authorization", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==")]),
            expected
        );
    }

    #[test]
    fn a_token_comes_before_a_username() {
        let headers = [("username", "ops"), ("authorization", "bearer lp_1")];
        assert_eq!(of(&headers), Credentials::Token("lp_1".into()));
    }

    #[test]
    fn empty_headers_are_absent() {
        assert_eq!(of(&[("username", ""), ("password", "")]), Credentials::None);
        assert_eq!(
            of(&[("username", "ops"), ("password", "")]),
            Credentials::Name("ops".into())
        );
    }
}
