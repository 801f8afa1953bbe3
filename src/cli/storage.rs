//! The flags that say where the store is.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::io::{Outcome, read_file};
use crate::store::{EtcdIdentity, EtcdSettings, EtcdUser, Location, Store};

#[derive(Args)]
#[command(next_help_heading = "Store")]
pub struct StorageFlags {
    /// Folder of the embedded store [default for `serve`: lightpath in the user's data directory]
    #[arg(long, value_name = "DIR", conflicts_with = "etcd")]
    data: Option<PathBuf>,
    /// Keep the store in etcd, at these comma-separated URLs
    #[arg(long, value_name = "URLS", value_delimiter = ',')]
    etcd: Vec<String>,
    /// Prefix of this store's keys
    #[arg(long, value_name = "PREFIX", default_value = "/lightpath/")]
    etcd_prefix: String,
    /// A leader that is silent for this long is replaced. etcd counts whole seconds
    #[arg(
        long,
        value_name = "TIME",
        default_value = "5s",
        value_parser = humantime::parse_duration
    )]
    etcd_lease: Duration,
    /// Authority of etcd's certificate. An address without a scheme then uses TLS
    #[arg(long, value_name = "FILE")]
    etcd_ca: Option<PathBuf>,
    /// Client certificate for etcd
    #[arg(long, value_name = "FILE", requires = "etcd_key")]
    etcd_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "etcd_cert")]
    etcd_key: Option<PathBuf>,
    /// User in etcd
    #[arg(long, value_name = "NAME", requires = "etcd_password")]
    etcd_user: Option<String>,
    /// Better given in its variable, which other users cannot read
    #[arg(long, value_name = "PASSWORD", requires = "etcd_user")]
    etcd_password: Option<String>,
}

impl StorageFlags {
    /// `None` if neither a folder nor etcd is given.
    pub fn location(self, never_leads: bool) -> Outcome<Option<Location>> {
        if self.etcd.is_empty() {
            return Ok(self.data.map(Location::Folder));
        }
        // They are read again for each connection. One that is missing should stop the start.
        for path in [&self.etcd_ca, &self.etcd_cert, &self.etcd_key]
            .into_iter()
            .flatten()
        {
            read_file(path)?;
        }
        let user = self.etcd_user.zip(self.etcd_password);
        let identity = self.etcd_cert.zip(self.etcd_key);
        Ok(Some(Location::Etcd(Box::new(EtcdSettings {
            endpoints: self.etcd,
            prefix: self.etcd_prefix,
            lease: self.etcd_lease,
            user: user.map(|(name, password)| EtcdUser { name, password }),
            ca: self.etcd_ca,
            identity: identity.map(|(certificate, key)| EtcdIdentity { certificate, key }),
            never_leads,
        }))))
    }
}

/// A replica loads in the background.
pub async fn until_ready(store: &Store) -> Outcome {
    const TIMEOUT: Duration = Duration::from_secs(30);
    let start = std::time::Instant::now();
    while let Err(why) = store.readiness() {
        if start.elapsed() > TIMEOUT {
            return Err(format!("the store is not ready: {why}").into());
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}
