//! The `Administration` service: backup and restore of a running server.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use tonic::{Request, Response, Status, Streaming};

use super::blocking::off_thread;
use super::proto::v1::administration_server::Administration;
use super::proto::v1::{BackupChunk, BackupRequest, RestoreChunk, RestoreResponse};
use super::shared::Shared;
use super::{gate, limits};
use crate::store::{self, write_backup};

const CHUNK_BYTES: usize = 1 << 20;
/// A backup may be this many times the largest message.
const MESSAGES_PER_BACKUP: usize = 16;

pub(super) struct Administrator(pub Arc<Shared>);

#[tonic::async_trait]
impl Administration for Administrator {
    type BackupStream = BoxStream<'static, Result<BackupChunk, Status>>;

    async fn backup(
        &self,
        _: Request<BackupRequest>,
    ) -> Result<Response<Self::BackupStream>, Status> {
        let snapshot = self.0.current().await?;
        let chunks = off_thread(move || {
            let backup = write_backup(&snapshot);
            let parts = backup.as_bytes().chunks(CHUNK_BYTES);
            let chunks = parts.map(|data| Ok(BackupChunk { data: data.into() }));
            Ok(chunks.collect::<Vec<_>>())
        });
        Ok(Response::new(Box::pin(stream::iter(chunks.await?))))
    }

    async fn restore(
        &self,
        request: Request<Streaming<RestoreChunk>>,
    ) -> Result<Response<RestoreResponse>, Status> {
        let caller = gate::caller_of(&request)?;
        let max_message_size = self.0.limits.max_message_size;
        let max_bytes = max_message_size.saturating_mul(MESSAGES_PER_BACKUP);

        let mut chunks = request.into_inner();
        let mut bytes = Vec::new();
        let mut force = None;
        while let Some(chunk) = chunks.message().await? {
            // The first chunk decides.
            force = force.or(Some(chunk.force));
            bytes.extend(chunk.data);
            if bytes.len() > max_bytes {
                let name = format!("for a backup, {MESSAGES_PER_BACKUP} times max-message-size,");
                return Err(limits::passed(&name, format_args!("{max_bytes} bytes")));
            }
        }

        let request = match String::from_utf8(bytes) {
            Ok(backup) => Ok(store::Request::Restore {
                backup,
                overwrites: force.unwrap_or(false),
            }),
            Err(_) => Err(Status::invalid_argument(
                "the backup cannot be used: it is not a lightpath backup",
            )),
        };
        gate::submit(&self.0, caller, "restore", vec!["/".into()], request).await?;
        Ok(Response::new(RestoreResponse {}))
    }
}
