//! Calls to etcd that move on to the next member when one fails.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use etcd_client::{
    Certificate, Client, ConnectOptions, GetOptions, Identity, KeyValue, TlsOptions, Txn,
    TxnResponse,
};
use tokio::sync::Mutex;

use crate::store::{Error, EtcdSettings};

const CALL_TIMEOUT: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(100);
/// Enough to outlast an election in etcd.
const TRIES: usize = 8;

pub struct Cluster {
    pub settings: EtcdSettings,
    clients: Vec<Mutex<Option<Client>>>,
    current: AtomicUsize,
}

impl Cluster {
    pub fn new(settings: EtcdSettings) -> Self {
        Self {
            clients: settings
                .endpoints
                .iter()
                .map(|_| Mutex::default())
                .collect(),
            settings,
            current: AtomicUsize::new(0),
        }
    }

    pub fn key(&self, name: impl std::fmt::Display) -> String {
        format!("{}/{name}", self.settings.prefix.trim_end_matches('/'))
    }

    async fn client(&self, member: usize) -> Result<Client, etcd_client::Error> {
        let mut slot = self.clients[member].lock().await;
        if let Some(client) = &*slot {
            return Ok(client.clone());
        }
        let (settings, endpoint) = (&self.settings, &self.settings.endpoints[member]);
        let mut options = ConnectOptions::new()
            .with_connect_timeout(CALL_TIMEOUT)
            .with_keep_alive(Duration::from_secs(10), CALL_TIMEOUT);
        if let Some((user, password)) = &settings.credentials {
            options = options.with_user(user, password);
        }
        if endpoint.starts_with("https://") {
            let mut tls = settings.ca.as_ref().map_or_else(
                || TlsOptions::new().with_native_roots(),
                |ca| TlsOptions::new().ca_certificate(Certificate::from_pem(ca)),
            );
            if let Some((certificate, key)) = &settings.identity {
                tls = tls.identity(Identity::from_pem(certificate, key));
            }
            options = options.with_tls(tls);
        }
        Ok(slot
            .insert(Client::connect([endpoint], Some(options)).await?)
            .clone())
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

    /// The value and the revision at which it was read: the latest, or `revision` if that is not zero.
    pub async fn get(&self, key: &str, revision: i64) -> Result<(Option<KeyValue>, i64), Error> {
        let mut response = self
            .call(|mut client| async move {
                client
                    .get(key, Some(GetOptions::new().with_revision(revision)))
                    .await
            })
            .await?;
        Ok((
            response.take_kvs().pop(),
            response.header().map_or(0, |header| header.revision()),
        ))
    }

    pub async fn txn(&self, txn: Txn) -> Result<TxnResponse, Error> {
        self.call(|mut client| {
            let txn = txn.clone();
            async move { client.txn(txn).await }
        })
        .await
    }
}
