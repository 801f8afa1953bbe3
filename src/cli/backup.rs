//! `lightpath backup` and `lightpath restore`.

use std::path::PathBuf;

use clap::Args;

use super::client::{ClientFlags, explain};
use super::storage::{StorageFlags, until_ready};
use super::{Outcome, block_on, read_file, tell, write_file};
use crate::server::proto::v1::administration_client::AdministrationClient;
use crate::server::proto::v1::{BackupRequest, RestoreChunk};
use crate::store::{Location, Request, Settings, Store, write_backup};

const CHUNK_BYTES: usize = 1 << 20;

#[derive(Args)]
pub struct BackupFlags {
    /// The file to write, or `-`
    file: PathBuf,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    storage: StorageFlags,
}

#[derive(Args)]
pub struct RestoreFlags {
    /// The file to read, or `-`
    file: PathBuf,
    /// Replace a store that is not empty
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    storage: StorageFlags,
}

/// `None` means the server.
async fn open(
    client: &ClientFlags,
    storage: StorageFlags,
    only_reads: bool,
) -> Outcome<Option<Store>> {
    let Some(location) = storage.location(only_reads)? else {
        return Ok(None);
    };
    if client.server.is_some() {
        return Err(
            "give either --server or a store (--data or --etcd); a LIGHTPATH_* variable counts as its flag".into()
        );
    }
    if let Location::Folder(folder) = &location
        && only_reads
        && !Store::exists_in(folder)
    {
        return Err(format!("there is no store in {}", folder.display()).into());
    }
    let store = Store::open(
        location,
        Settings {
            only_reads,
            ..Settings::default()
        },
    )?;
    until_ready(&store).await?;
    Ok(Some(store))
}

pub fn backup(flags: BackupFlags) -> Outcome {
    let content = block_on(async {
        if let Some(store) = open(&flags.client, flags.storage, true).await? {
            let snapshot = store.current().await;
            store.close().await;
            return Ok(write_backup(&*snapshot?).into_bytes());
        }
        let mut client = AdministrationClient::new(flags.client.connect().await?);
        let (mut chunks, mut content) = (
            client
                .backup(BackupRequest {})
                .await
                .map_err(explain)?
                .into_inner(),
            Vec::new(),
        );
        while let Some(chunk) = chunks.message().await.map_err(explain)? {
            content.extend(chunk.data);
        }
        Ok(content)
    })?;
    write_file(&flags.file, &content)?;
    tell(format_args!("wrote a backup of {} bytes", content.len()));
    Ok(())
}

pub fn restore(flags: RestoreFlags) -> Outcome {
    let content = if flags.file.as_os_str() == "-" {
        std::io::read_to_string(std::io::stdin())?.into_bytes()
    } else {
        read_file(&flags.file)?
    };
    block_on(async {
        if let Some(store) = open(&flags.client, flags.storage, false).await? {
            let restored = store
                .submit(
                    Request::Restore {
                        backup: String::from_utf8_lossy(&content).into(),
                        overwrites: flags.force,
                    },
                    "restore",
                )
                .await;
            store.close().await;
            return Ok(restored.map(drop)?);
        }
        let chunks: Vec<_> = content
            .chunks(CHUNK_BYTES)
            .map(|data| RestoreChunk {
                data: data.into(),
                force: flags.force,
            })
            .collect();
        AdministrationClient::new(flags.client.connect().await?)
            .restore(tokio_stream::iter(chunks))
            .await
            .map_err(explain)?;
        Ok(())
    })?;
    tell("restored");
    Ok(())
}
