//! The users file. It holds hashes only.

use std::collections::BTreeMap;

use std::path::Path;

use argon2::{Argon2, PasswordHash, PasswordHasher};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::store::{Access, replace_file};
use crate::tree::yaml_options;

/// Each includes those before it.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    strum::IntoStaticStr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "kebab-case")]
pub enum Role {
    Read,
    Compute,
    Write,
}

impl Role {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How a user proves who they are.
#[derive(Clone, Copy, Debug, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Proof {
    Password,
    Token,
    Certificate,
}

impl Proof {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    pub role: Role,
    /// An argon2 hash.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub password: Option<String>,
    /// The SHA-256 of a bearer token, in hexadecimal. Tokens are random, so a fast hash is enough.
    #[serde(
        default,
        rename = "token-sha256",
        skip_serializing_if = "Option::is_none"
    )]
    pub token: Option<String>,
}

impl User {
    /// The hash that a proof is checked against. The file holds none for a certificate.
    pub fn hash(&self, proof: Proof) -> Option<&str> {
        match proof {
            Proof::Password => self.password.as_deref(),
            Proof::Token => self.token.as_deref(),
            Proof::Certificate => None,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Users {
    pub users: BTreeMap<String, User>,
}

fn token_hash(token: &str) -> String {
    Sha256::digest(token)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// A new bearer token. Its user gets the secret, and the file gets the hash.
pub struct Token {
    pub secret: String,
    pub hash: String,
}

pub fn new_token() -> Result<Token, String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| format!("no random bytes can be had: {error}"))?;
    let secret = format!("lp_{}", URL_SAFE_NO_PAD.encode(bytes));
    let hash = token_hash(&secret);
    Ok(Token { secret, hash })
}

fn is_argon2_hash(text: &str) -> bool {
    text.starts_with("$argon2") && PasswordHash::new(text).is_ok()
}

pub fn hash_password(password: &[u8]) -> Result<String, String> {
    Argon2::default()
        .hash_password(password)
        .map(|hash| hash.to_string())
        .map_err(|error| format!("cannot hash the password: {error}"))
}

impl Users {
    pub fn read(path: &Path) -> Result<Self, String> {
        let file = path.display();
        let text = std::fs::read_to_string(path)
            .map_err(|error| format!("cannot read {file}: {error}"))?;
        let text = text.trim_start_matches('\u{feff}');
        // The parser's own message may quote a password that was put in the wrong place.
        let users: Self =
            serde_saphyr::from_str_with_options(text, yaml_options()).map_err(|error| {
                let line = error.location().map_or(1, |location| location.line());
                if let serde_saphyr::Error::DuplicateMappingKey { .. } = error {
                    return format!(
                        "{file}: a name is given twice, the second time in line {line}"
                    );
                }
                format!(
                    "{file}, line {line}: expected `users:`, and under each name a role (read, \
             compute or write) and perhaps password and token-sha256"
                )
            })?;
        for (name, user) in &users.users {
            if !user.password.as_deref().is_none_or(is_argon2_hash) {
                return Err(format!(
                    "{file}: the password of {name:?} is not an argon2 hash; set it with \
                 `lightpath user add`"
                ));
            }
        }
        Ok(users)
    }

    /// In one step, so that a running server never reads half a file.
    pub fn write(&self, path: &Path) -> std::io::Result<()> {
        let text = serde_saphyr::to_string(self).map_err(std::io::Error::other)?;
        replace_file(path, text.as_bytes(), Access::AsBeforeOrPrivate)
    }

    /// Hashes are compared, so the time taken says nothing of the token.
    pub fn with_token(&self, token: &str) -> Option<&str> {
        let hash = token_hash(token);
        let is_same = |known: &str| known.eq_ignore_ascii_case(&hash);
        let mut users = self.users.iter();
        let (name, _) = users.find(|(_, user)| user.token.as_deref().is_some_and(is_same))?;
        Some(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_that_is_listed_twice_is_refused_and_a_merge_key_is_followed() {
        let folder = tempfile::tempdir().unwrap();
        let read = |text: &str| {
            let path = folder.path().join("users.yaml");
            std::fs::write(&path, text).unwrap();
            Users::read(&path)
        };
        let twice = read("users:\n  a: {role: read}\n  a: {role: write}\n");
        assert!(twice.err().unwrap().contains("given twice"));
        let merged = read("users:\n  a: &writer {role: write}\n  b: {<<: *writer}\n");
        assert_eq!(merged.unwrap().users["b"].role, Role::Write);
    }
}
