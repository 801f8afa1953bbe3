//! The `Administration` service: backup and restore of a running server.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use tonic::{Request, Response, Status, Streaming};

use super::proto::v1::administration_server::Administration;
use super::proto::v1::{BackupChunk, BackupRequest, RestoreChunk, RestoreResponse};
use super::{Shared, gate, limits, off_thread};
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
        let chunks: Vec<_> = off_thread(move || {
            Ok(write_backup(&snapshot)
                .as_bytes()
                .chunks(CHUNK_BYTES)
                .map(|data| Ok(BackupChunk { data: data.into() }))
                .collect())
        })
        .await?;
        Ok(Response::new(Box::pin(stream::iter(chunks))))
    }

    async fn restore(
        &self,
        request: Request<Streaming<RestoreChunk>>,
    ) -> Result<Response<RestoreResponse>, Status> {
        let (caller, most) = (
            gate::caller_of(&request)?,
            self.0
                .limits
                .max_message_size
                .saturating_mul(MESSAGES_PER_BACKUP),
        );
        let (mut chunks, mut bytes, mut overwrites) = (request.into_inner(), Vec::new(), None);
        while let Some(chunk) = chunks.message().await? {
            overwrites.get_or_insert(chunk.force);
            bytes.extend(chunk.data);
            if bytes.len() > most {
                return Err(limits::passed(
                    &format!("for a backup, {MESSAGES_PER_BACKUP} times max-message-size,"),
                    format_args!("{most} bytes"),
                ));
            }
        }
        let backup = String::from_utf8(bytes).map_err(|_| {
            Status::invalid_argument("the backup cannot be used: it is not a lightpath backup")
        });
        let request = backup.map(|backup| store::Request::Restore {
            backup,
            overwrites: overwrites.unwrap_or(false),
        });
        gate::submit(&self.0, caller, "restore", vec!["/".into()], request)
            .await
            .map(|_| Response::new(RestoreResponse {}))
    }
}
