//! A replica's lease. It needs one to lead and to pass on writes, and none to read.

use std::convert::Infallible;
use std::time::Duration;

use super::cluster::Cluster;
use crate::store::error::Error;

#[derive(Clone, Copy)]
pub struct Lease {
    pub id: i64,
    /// As granted. etcd raises what is too short for its own elections.
    pub time: Duration,
}

/// In whole seconds, and no shorter than was asked for.
pub fn time_asked(cluster: &Cluster) -> Duration {
    let seconds = cluster.settings.lease.as_secs_f64().ceil();
    Duration::from_secs((seconds as u32).max(1).into())
}

impl Lease {
    pub async fn grant(cluster: &Cluster) -> Result<Self, Error> {
        let seconds = time_asked(cluster).as_secs() as i64;
        let granted = cluster
            .call(|mut client| async move { client.lease_grant(seconds, None).await })
            .await?;
        cluster.note_space();
        Ok(Self {
            id: granted.id(),
            time: Duration::from_secs(granted.ttl().max(1) as u64),
        })
    }

    /// It fails when the lease has run out, or is of no use because etcd is full.
    pub async fn keep_alive(self, cluster: &Cluster) -> Result<Infallible, Error> {
        loop {
            // Opening the stream renews the lease, and fails if it has run out.
            cluster
                .call(|mut client| async move { client.lease_keep_alive(self.id).await })
                .await?;
            tokio::time::sleep(self.time / 4).await;
            cluster.check_space()?;
        }
    }

    /// A lease that cannot be revoked runs out by itself.
    pub async fn revoke(self, cluster: &Cluster) {
        let revoke = cluster.call(|mut client| async move { client.lease_revoke(self.id).await });
        let _ = tokio::time::timeout(self.time / 2, revoke).await;
    }
}
