//! The users file. It holds hashes only.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use argon2::{Argon2, PasswordHash, PasswordHasher};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// Each includes those before it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Read,
    Compute,
    Write,
}

impl Role {
    pub fn name(self) -> &'static str {
        ["read", "compute", "write"][self as usize]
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

/// A token, and its hash.
pub fn new_token() -> Result<(String, String), String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| format!("no random bytes can be had: {error}"))?;
    let token = format!("lp_{}", URL_SAFE_NO_PAD.encode(bytes));
    Ok((token.clone(), token_hash(&token)))
}

pub fn hash_password(password: &[u8]) -> Result<String, String> {
    Argon2::default()
        .hash_password(password)
        .map(|hash| hash.to_string())
        .map_err(|error| format!("cannot hash the password: {error}"))
}

impl Users {
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = std::fs::read_to_string(path)
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        // The parser's own message may quote a password that was put in the wrong place.
        let users: Self = serde_yaml_ng::from_str(text.trim_start_matches('\u{feff}')).map_err(|error| {
            let line = error.location().map_or(1, |location| location.line());
            format!("{}, line {line}: expected `users:`, and under each name a role (read, compute or write) and perhaps password and token-sha256", path.display())
        })?;
        let is_sound = |user: &User| {
            user.password
                .as_ref()
                .is_none_or(|hash| hash.starts_with("$argon2") && PasswordHash::new(hash).is_ok())
        };
        match users.users.iter().find(|(_, user)| !is_sound(user)) {
            Some((name, _)) => Err(format!(
                "{}: the password of {name:?} is not an argon2 hash; set it with `lightpath user add`",
                path.display()
            )),
            None => Ok(users),
        }
    }

    /// In one step, so that a running server never reads half a file.
    pub fn write(&self, path: &Path) -> std::io::Result<()> {
        let (draft, mut options) = (path.with_extension("new"), std::fs::OpenOptions::new());
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options
            .write(true)
            .create(true)
            .truncate(true)
            .open(&draft)?;
        path.metadata()
            .ok()
            .map(|old| file.set_permissions(old.permissions()))
            .transpose()?;
        file.write_all(
            serde_yaml_ng::to_string(self)
                .map_err(std::io::Error::other)?
                .as_bytes(),
        )?;
        file.sync_all()?;
        std::fs::rename(draft, path)
    }

    /// Hashes are compared, so the time taken says nothing of the token.
    pub fn with_token(&self, token: &str) -> Option<&str> {
        let hash = token_hash(token);
        self.users
            .iter()
            .find(|(_, user)| {
                user.token
                    .as_ref()
                    .is_some_and(|known| known.eq_ignore_ascii_case(&hash))
            })
            .map(|(name, _)| name.as_str())
    }
}
