//! Checking passwords, which is slow by design, without letting guessers hold up anyone else.
//!
//! A password that was right before passes at once. The others wait in a lane for their user and
//! address, and the lanes take turns at one hashing thread.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use argon2::{Argon2, PasswordHash, PasswordVerifier};
use sha2::{Digest, Sha256};
use tokio::sync::Mutex as Turn;
use tonic::Status;

use super::users::hash_password;
use crate::server::off_thread;

const LONGEST_LANE: usize = 64;
const MAX_REMEMBERED: usize = 65_536;

/// A user's hash, or none for all the users that do not exist, and an address.
type LaneKey = (Option<String>, IpAddr);

pub struct Passwords {
    /// Makes what is remembered useless outside this process.
    secret: [u8; 32],
    verified: Mutex<HashSet<[u8; 32]>>,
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
        if Arc::strong_count(&lane) > LONGEST_LANE {
            Err(Status::resource_exhausted(
                "too many logins are waiting from this address; try again",
            ))
        } else {
            Ok(lane)
        }
    }

    /// With no `hash` it takes as long as with one, so that names cannot be probed.
    pub async fn verify(
        &self,
        hash: Option<&str>,
        password: Vec<u8>,
        from: IpAddr,
    ) -> Result<bool, Status> {
        let digest: [u8; 32] = Sha256::new()
            .chain_update(self.secret)
            .chain_update(hash.unwrap_or(""))
            .chain_update([0])
            .chain_update(&password)
            .finalize()
            .into();
        let verified = || self.verified.lock().unwrap_or_else(PoisonError::into_inner);
        if verified().contains(&digest) {
            return Ok(true);
        }
        let (hash, lane) = (
            hash.map(String::from),
            self.lane((hash.map(String::from), from))?,
        );
        let _at_head = lane.lock().await;
        if verified().contains(&digest) {
            return Ok(true);
        }
        let turn = self.hasher.clone().lock_owned().await;
        let is_right = off_thread(move || {
            let _turn = turn;
            Ok(match hash {
                Some(hash) => PasswordHash::new(&hash)
                    .is_ok_and(|hash| Argon2::default().verify_password(&password, &hash).is_ok()),
                None => hash_password(&password).is_ok_and(|_| false),
            })
        })
        .await?;
        let mut verified = verified();
        if verified.len() >= MAX_REMEMBERED {
            verified.clear();
        }
        verified.extend(is_right.then_some(digest));
        Ok(is_right)
    }
}
