//! The `Administration` service: backup and restore of a running server.

use std::sync::Arc;

use futures_util::stream::BoxStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::blocking::off_thread;
use super::proto::v1::administration_server::Administration;
use super::proto::v1::{self, BackupChunk, BackupRequest, RestoreChunk, RestoreResponse};
use super::shared::Shared;
use super::{gate, limits, status, what_if};
use crate::control::Pace;
use crate::model::what_if::{Erased, Scenario};
use crate::store::{self, Reservation, Settings, Snapshot, stream_backup};

const CHUNK_BYTES: usize = 1 << 20;
/// For the list of its entries, its thread and the chunks that are under way.
const BYTES_PER_BACKUP: usize = 16 << 20;
/// As a record and as a line, each in a buffer that grows by doubling.
const COPIES_OF_LINE: usize = 3;
/// A backup may be this many times the largest message.
const MESSAGES_PER_BACKUP: usize = 16;

pub(super) struct Administrator(pub Arc<Shared>);

/// Makes each chunk when the client has taken the one before.
fn send_backup(
    snapshot: &Snapshot,
    memory: &Reservation,
    chunks: &mpsc::Sender<Result<BackupChunk, Status>>,
) -> Result<(), Status> {
    let send = |data: Vec<u8>| {
        let sent = chunks.blocking_send(Ok(BackupChunk { data }));
        sent.map_err(|_| Status::cancelled("the caller has gone"))
    };
    let mut chunk = Vec::new();
    stream_backup(snapshot, |line| {
        memory
            .grow(COPIES_OF_LINE * line.len())
            .map_err(status::of_store)?;
        for part in line.as_bytes().chunks(CHUNK_BYTES) {
            if chunk.len() + part.len() > CHUNK_BYTES {
                send(std::mem::take(&mut chunk))?;
            }
            chunk.extend_from_slice(part);
        }
        memory.shrink_to(BYTES_PER_BACKUP);
        Ok::<_, Status>(())
    })?;
    send(chunk)
}

/// What a restore has done. `None` for a store that was empty, where nobody is harmed.
pub fn effects_of_restore(before: &Snapshot, after: &Snapshot) -> Option<v1::Scenario> {
    (!before.config.is_empty()).then(|| {
        let mut scenario = Scenario::between(&before.state, &after.state, &[]);
        scenario.erased = Erased::between(&before.config, &after.config);
        what_if::scenario(scenario, false)
    })
}

/// What a restore would do, tried on a copy.
pub fn try_restore(
    snapshot: &Snapshot,
    restore: store::Request,
    settings: &Settings,
    pace: Pace<'_>,
) -> Result<v1::Scenario, store::Error> {
    let (scenario, _) = snapshot.try_change(restore, store::now(), settings, pace)?;
    Ok(what_if::scenario(scenario, false))
}

#[tonic::async_trait]
impl Administration for Administrator {
    type BackupStream = BoxStream<'static, Result<BackupChunk, Status>>;

    async fn backup(
        &self,
        request: Request<BackupRequest>,
    ) -> Result<Response<Self::BackupStream>, Status> {
        let memory = gate::memory_of(&request)?;
        memory.grow(BYTES_PER_BACKUP).map_err(status::of_store)?;
        let snapshot = self.0.current().await?;
        let (chunks, receiver) = mpsc::channel(1);
        tokio::task::spawn_blocking(move || {
            if let Err(failure) = send_backup(&snapshot, &memory, &chunks) {
                let _ = chunks.blocking_send(Err(failure));
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(receiver))))
    }

    async fn restore(
        &self,
        request: Request<Streaming<RestoreChunk>>,
    ) -> Result<Response<RestoreResponse>, Status> {
        let caller = gate::caller_of(&request)?;
        let memory = gate::memory_of(&request)?;
        let max_message_size = self.0.limits.max_message_size;
        let max_bytes = max_message_size.saturating_mul(MESSAGES_PER_BACKUP);

        let mut chunks = request.into_inner();
        let mut bytes = Vec::new();
        let mut flags = None;
        while let Some(chunk) = chunks.message().await? {
            // The first chunk decides.
            flags = flags.or(Some((chunk.force, chunk.dry_run)));
            // What has come is charged, but not what it has grown to by gunzip, nor its copy here.
            let needed = 2 * (bytes.len() + chunk.data.len());
            let lacking = needed.saturating_sub(memory.bytes());
            memory.grow(lacking).map_err(status::of_store)?;
            bytes.extend(chunk.data);
            if bytes.len() > max_bytes {
                let name = format!("for a backup, {MESSAGES_PER_BACKUP} times max-message-size,");
                return Err(limits::passed(&name, format_args!("{max_bytes} bytes")));
            }
        }

        // The store accounts for it from here on.
        memory.shrink_to(0);
        let (force, is_dry_run) = flags.unwrap_or_default();
        let request = match String::from_utf8(bytes) {
            Ok(backup) => Ok(store::Request::Restore {
                backup,
                overwrites: force || is_dry_run,
            }),
            Err(_) => Err(Status::invalid_argument(
                "the backup cannot be used: it is not a lightpath backup",
            )),
        };
        if is_dry_run {
            let (request, settings) = (request?, self.0.store()?.settings().clone());
            let trial = self.0.search(None, move |snapshot, effort| {
                let pace = Pace::of_writer(effort.is_unwanted);
                let admitted = request.admit_to_trial(&settings, &memory);
                admitted
                    .and_then(|()| try_restore(snapshot, request, &settings, pace))
                    .map_err(status::of_store)
            });
            let effects = Some(trial.await?);
            return Ok(Response::new(RestoreResponse { effects }));
        }

        let before = self.0.store()?.snapshot();
        gate::submit(&self.0, caller, "restore", vec!["/".into()], request).await?;
        // The restore has been made, so a failure to describe it is no failure of the call.
        let after = self.0.current().await;
        let effects = off_thread(move || Ok(effects_of_restore(&before, &*after?)));
        Ok(Response::new(RestoreResponse {
            effects: effects.await.unwrap_or_default(),
        }))
    }
}
