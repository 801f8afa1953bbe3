//! Calls to etcd that move on to the next member when one fails.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use etcd_client::{
    Client, Compare, CompareOp, KeyValue, Txn, TxnResponse, WatchOptions, WatchStream,
};
use tokio::sync::Mutex;

use super::connection::{self, CALL_TIMEOUT};
use crate::store::error::Error;
use crate::store::settings::EtcdSettings;

const PAUSE: Duration = Duration::from_millis(100);
/// Enough to outlast an election in etcd.
const TRIES: usize = 8;
/// What etcd says of a write under its alarm NOSPACE.
const NO_SPACE: &str = "database space exceeded";

pub struct Reading {
    /// `None` if there is no such key.
    pub stored: Option<KeyValue>,
    /// That of the whole cluster when it was read.
    pub revision: i64,
}

impl Reading {
    /// Of the leader, if this is a reading of its key.
    pub fn term(&self) -> Option<i64> {
        self.stored.as_ref().map(KeyValue::create_revision)
    }
}

pub struct Cluster {
    pub settings: EtcdSettings,
    clients: Vec<Mutex<Option<Client>>>,
    current: AtomicUsize,
    is_full: AtomicBool,
}

impl Cluster {
    pub fn new(mut settings: EtcdSettings) -> Result<Self, Error> {
        settings.endpoints = connection::urls(&settings)?;
        Ok(Self {
            clients: settings
                .endpoints
                .iter()
                .map(|_| Mutex::default())
                .collect(),
            settings,
            current: AtomicUsize::new(0),
            is_full: AtomicBool::new(false),
        })
    }

    pub fn key(&self, name: impl std::fmt::Display) -> String {
        format!("{}/{name}", self.settings.prefix.trim_end_matches('/'))
    }

    /// `Err` from a write that etcd has refused for lack of space, until a lease is granted again.
    pub fn check_space(&self) -> Result<(), Error> {
        if !self.is_full.load(Ordering::Relaxed) {
            return Ok(());
        }
        Err(Error::Unavailable(
            "etcd has run out of space (its alarm NOSPACE), so a change may or may not be made; \
             compact and defragment it, and disarm the alarm"
                .into(),
        ))
    }

    pub fn note_space(&self) {
        self.is_full.store(false, Ordering::Relaxed);
    }

    async fn client(&self, member: usize) -> Result<Client, etcd_client::Error> {
        let mut slot = self.clients[member].lock().await;
        if let Some(client) = &*slot {
            return Ok(client.clone());
        }
        let endpoint = &self.settings.endpoints[member];
        let options = connection::options(&self.settings, endpoint)?;
        let client = Client::connect([endpoint], Some(options)).await?;
        *slot = Some(client.clone());
        Ok(client)
    }

    /// `work` must be safe to repeat.
    pub async fn call<T, F: Future<Output = Result<T, etcd_client::Error>>>(
        &self,
        work: impl Fn(Client) -> F,
    ) -> Result<T, Error> {
        let mut last = String::from("no endpoint is given");
        for _ in (0..TRIES).filter(|_| !self.clients.is_empty()) {
            let member = self.current.load(Ordering::Relaxed);
            let attempt = async { work(self.client(member).await?).await };
            last = match tokio::time::timeout(CALL_TIMEOUT, attempt).await {
                Ok(Ok(result)) => return Ok(result),
                Ok(Err(etcd_client::Error::GRpcStatus(status))) => status.message().to_owned(),
                Ok(Err(error)) => error.to_string(),
                Err(_) => "no answer".into(),
            };
            if last.contains(NO_SPACE) {
                self.is_full.store(true, Ordering::Relaxed);
                self.check_space()?;
            }
            // A new connection also brings a new token, if the old one has expired.
            *self.clients[member].lock().await = None;
            let _ = self.current.compare_exchange(
                member,
                (member + 1) % self.clients.len(),
                Ordering::Relaxed,
                Ordering::Relaxed,
            );
            tokio::time::sleep(PAUSE).await;
        }
        Err(Error::Unavailable(format!(
            "etcd does not answer as it should: {last}"
        )))
    }

    /// The latest value of a key.
    pub async fn get(&self, key: &str) -> Result<Reading, Error> {
        let mut response = self
            .call(|mut client| async move { client.get(key, None).await })
            .await?;
        Ok(Reading {
            stored: response.take_kvs().pop(),
            revision: response.header().map_or(0, |header| header.revision()),
        })
    }

    pub async fn leader(&self) -> Result<Reading, Error> {
        self.get(&self.key("leader")).await
    }

    /// Holds for as long as the leader of this term has the lead.
    pub fn in_term(&self, term: i64) -> Compare {
        Compare::create_revision(self.key("leader"), CompareOp::Equal, term)
    }

    pub async fn watch(&self, key: &str, options: WatchOptions) -> Result<WatchStream, Error> {
        self.call(|mut client| {
            let options = options.clone();
            async move { client.watch(key, Some(options)).await }
        })
        .await
    }

    pub async fn txn(&self, txn: Txn) -> Result<TxnResponse, Error> {
        self.call(|mut client| {
            let txn = txn.clone();
            async move { client.txn(txn).await }
        })
        .await
    }
}
