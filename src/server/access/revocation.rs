//! Ending the open calls of a user who is removed or demoted, or whose secret changes.
//!
//! One task watches the users file, and wakes every open call when it has changed. Each call then
//! checks its own grants, so the calls of other users go on.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::response::Response;
use bytes::Bytes;
use futures_util::StreamExt;
use http_body::{Body as _, Frame};
use http_body_util::{BodyStream, StreamBody};
use tokio::sync::watch;
use tonic::Status;

use super::grant::Grant;
use super::reloading::Reloading;
use super::users::Users;

const POLL_INTERVAL: Duration = Duration::from_secs(1);

pub struct UsersFile {
    users: Reloading<Users>,
    changes: watch::Sender<()>,
}

impl UsersFile {
    pub fn open(path: PathBuf) -> Result<Arc<Self>, String> {
        Ok(Arc::new(Self {
            users: Reloading::new(vec![path.clone()], move || Users::read(&path))?,
            changes: watch::Sender::new(()),
        }))
    }

    pub fn current(&self) -> Arc<Users> {
        self.users.current()
    }

    /// Never returns.
    pub async fn announce_changes(&self) {
        let mut announced: Option<Arc<Users>> = None;
        loop {
            let users = self.current();
            if announced.is_none_or(|old| !Arc::ptr_eq(&old, &users)) {
                self.changes.send_replace(());
            }
            announced = Some(users);
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }
}

/// The means to end one call once its caller has lost the right to it.
pub struct Revocation {
    /// `None` on a server without a users file, where nothing is ever revoked.
    file: Option<(Arc<UsersFile>, watch::Receiver<()>)>,
    pub(super) grants: Vec<Grant>,
    peer: SocketAddr,
    method: &'static str,
}

impl Revocation {
    /// It must be made before the caller is looked up, so that it misses no change of the file.
    pub(super) fn new(
        file: Option<&Arc<UsersFile>>,
        peer: SocketAddr,
        method: &'static str,
    ) -> Self {
        Self {
            file: file.map(|file| (file.clone(), file.changes.subscribe())),
            grants: Vec::new(),
            peer,
            method,
        }
    }

    /// Waits until a grant is revoked, and returns the status for the caller.
    async fn revoked(&mut self) -> Status {
        while let Some((file, changes)) = &mut self.file
            && changes.changed().await.is_ok()
        {
            let users = file.current();
            for grant in &self.grants {
                if let Err(status) = grant.check(&users) {
                    tracing::warn!(
                        target: "audit",
                        user = ?grant.name,
                        peer = %self.peer,
                        method = self.method,
                        result = ?status.code(),
                        "revoked"
                    );
                    return status;
                }
            }
        }
        std::future::pending().await
    }

    /// Runs a call until it ends or is revoked. A response that is already streaming by then ends
    /// with `last_frame`, which puts the status in the terms of its protocol.
    /// A write that has already reached the store may still commit.
    pub async fn enforce(
        mut self,
        call: impl Future<Output = Response>,
        last_frame: fn(&Status) -> Frame<Bytes>,
    ) -> Result<Response, Status> {
        let response = tokio::select! {
            biased;
            status = self.revoked() => return Err(status),
            response = call => response,
        };
        // A body of a known length is complete, and a stream in its place would lose that length.
        if self.file.is_none() || response.body().size_hint().exact().is_some() {
            return Ok(response);
        }
        let revoked = Box::pin(async move { self.revoked().await });
        Ok(response.map(|body| {
            let mut frames = BodyStream::new(body).take_until(revoked);
            Body::new(StreamBody::new(async_stream::stream! {
                while let Some(frame) = frames.next().await {
                    yield frame;
                }
                if let Some(status) = frames.take_result() {
                    yield Ok(last_frame(&status));
                }
            }))
        }))
    }
}
