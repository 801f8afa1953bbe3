//! Checking passwords, which is slow by design, without letting guessers hold up anyone else.
//!
//! A password that was right before passes at once. The others wait in a lane for their user and
//! address, and the lanes take turns at one hashing thread.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use argon2::{Argon2, PasswordHash, PasswordVerifier};
use sha2::{Digest, Sha256};
use tokio::sync::Mutex as Turn;
use tonic::Status;

use super::users::hash_password;
use crate::server::blocking::off_thread;

const MAX_LANE_LENGTH: usize = 64;
const MAX_REMEMBERED: usize = 65_536;

/// A digest of a password that was right, and of the hash that it matched.
type Fingerprint = [u8; 32];

#[derive(PartialEq, Eq, Hash)]
struct LaneKey {
    /// The user's hash. All the users that do not exist share `None`.
    hash: Option<String>,
    from: IpAddr,
}

pub struct Passwords {
    /// Makes what is remembered useless outside this process.
    secret: [u8; 32],
    verified: Mutex<HashSet<Fingerprint>>,
    lanes: Mutex<HashMap<LaneKey, Weak<Turn<()>>>>,
    hasher: Arc<Turn<()>>,
}

impl Passwords {
    pub fn new() -> Result<Self, String> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret)
            .map_err(|error| format!("no random bytes can be had: {error}"))?;
        Ok(Self {
            secret,
            verified: Mutex::default(),
            lanes: Mutex::default(),
            hasher: Arc::default(),
        })
    }

    fn lane(&self, key: LaneKey) -> Result<Arc<Turn<()>>, Status> {
        let mut lanes = self.lanes.lock().unwrap_or_else(PoisonError::into_inner);
        lanes.retain(|_, lane| lane.strong_count() > 0);
        let lane = lanes.get(&key).and_then(Weak::upgrade).unwrap_or_default();
        lanes.insert(key, Arc::downgrade(&lane));
        if Arc::strong_count(&lane) > MAX_LANE_LENGTH {
            Err(Status::resource_exhausted(
                "too many logins are waiting from this address; try again",
            ))
        } else {
            Ok(lane)
        }
    }

    fn fingerprint(&self, hash: Option<&str>, password: &[u8]) -> Fingerprint {
        Sha256::new()
            .chain_update(self.secret)
            .chain_update(hash.unwrap_or(""))
            .chain_update([0])
            .chain_update(password)
            .finalize()
            .into()
    }

    fn verified(&self) -> MutexGuard<'_, HashSet<Fingerprint>> {
        self.verified.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remember(&self, fingerprint: Fingerprint) {
        let mut verified = self.verified();
        if verified.len() >= MAX_REMEMBERED {
            verified.clear();
        }
        verified.insert(fingerprint);
    }

    pub async fn verify(
        &self,
        hash: Option<&str>,
        password: Vec<u8>,
        from: IpAddr,
    ) -> Result<bool, Status> {
        let fingerprint = self.fingerprint(hash, &password);
        if self.verified().contains(&fingerprint) {
            return Ok(true);
        }

        let hash = hash.map(String::from);
        let lane = self.lane(LaneKey {
            hash: hash.clone(),
            from,
        })?;
        let _at_head = lane.lock().await;
        // Someone ahead in the lane may have given the same password.
        if self.verified().contains(&fingerprint) {
            return Ok(true);
        }

        let turn = self.hasher.clone().lock_owned().await;
        let is_right = off_thread(move || {
            let _turn = turn;
            Ok(matches(hash.as_deref(), &password))
        })
        .await?;
        if is_right {
            self.remember(fingerprint);
        }
        Ok(is_right)
    }
}

/// With no `hash` it takes as long as with one, so that names cannot be probed.
fn matches(hash: Option<&str>, password: &[u8]) -> bool {
    let Some(hash) = hash else {
        let _ = hash_password(password);
        return false;
    };
    let Ok(hash) = PasswordHash::new(hash) else {
        return false;
    };
    Argon2::default().verify_password(password, &hash).is_ok()
}
