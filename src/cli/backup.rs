//! `lightpath backup` and `lightpath restore`.

use std::path::PathBuf;

use clap::Args;
use tokio_util::sync::CancellationToken;

use super::client::{ClientFlags, explain};
use super::io::{
    Outcome, block_on, is_standard_stream, print, read_file, tell, write_private_file,
};
use super::preview::describe_effects;
use super::storage::{StorageFlags, until_ready};
use super::what_if_text;
use crate::control::Pace;
use crate::server::proto::v1::administration_client::AdministrationClient;
use crate::server::proto::v1::{BackupRequest, RestoreChunk, Scenario, WhatIfResponse};
use crate::server::{effects_of_restore, try_restore};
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
    /// Show what it would do to each tunnel with --force, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    storage: StorageFlags,
}

/// `None` means the server.
fn location(
    client: &ClientFlags,
    storage: StorageFlags,
    only_reads: bool,
) -> Outcome<Option<Location>> {
    let location = storage.location(only_reads)?;
    if location.is_some() && client.server.is_some() {
        let why = "give either --server or a store (--data or --etcd); a LIGHTPATH_* variable \
                   counts as its flag";
        return Err(why.into());
    }
    Ok(location)
}

async fn open(location: Location, only_reads: bool) -> Outcome<Store> {
    if let Location::Folder(folder) = &location
        && only_reads
        && !Store::exists_in(folder)
    {
        return Err(format!("there is no store in {}", folder.display()).into());
    }
    let settings = Settings {
        only_reads,
        ..Settings::default()
    };
    let store = Store::open(location, settings)?;
    until_ready(&store).await?;
    Ok(store)
}

pub fn backup(flags: BackupFlags) -> Outcome {
    let content = block_on(async {
        let Some(location) = location(&flags.client, flags.storage, true)? else {
            return download(&flags.client).await;
        };
        let store = open(location, true).await?;
        let snapshot = store.current().await;
        store.close().await;
        Ok(write_backup(&*snapshot?).into_bytes())
    })?;
    write_private_file(&flags.file, &content)?;
    tell(format_args!("wrote a backup of {} bytes", content.len()));
    Ok(())
}

async fn download(flags: &ClientFlags) -> Outcome<Vec<u8>> {
    let mut client = AdministrationClient::new(flags.connect().await?);
    let response = client.backup(BackupRequest {}).await.map_err(explain)?;
    let mut chunks = response.into_inner();
    let mut content = Vec::new();
    while let Some(chunk) = chunks.message().await.map_err(explain)? {
        content.extend(chunk.data);
    }
    Ok(content)
}

pub fn restore(flags: RestoreFlags) -> Outcome {
    let content = if is_standard_stream(&flags.file) {
        std::io::read_to_string(std::io::stdin())?.into_bytes()
    } else {
        read_file(&flags.file)?
    };
    // A server of release 0.1 knows no dry run, and must not be told to overwrite its store.
    let (force, dry_run) = (flags.force && !flags.dry_run, flags.dry_run);
    let effects = block_on(async {
        let location = match location(&flags.client, flags.storage, dry_run)? {
            None => return upload(&flags.client, &content, force, dry_run).await,
            Some(Location::Folder(folder)) if dry_run && !Store::exists_in(&folder) => {
                Location::Memory
            }
            Some(location) => location,
        };
        let store = open(location, dry_run).await?;
        let request = Request::Restore {
            backup: String::from_utf8_lossy(&content).into(),
            overwrites: force || dry_run,
        };
        let effects = restore_into(&store, request, dry_run).await;
        store.close().await;
        effects
    })?;
    if dry_run {
        let answer = WhatIfResponse {
            scenarios: Vec::from_iter(effects),
            ..WhatIfResponse::default()
        };
        return print(what_if_text::describe(&answer, false));
    }
    print(describe_effects(&effects.unwrap_or_default(), &[]).trim_start())?;
    tell("restored");
    Ok(())
}

/// Returns its effects, which a real restore into an empty store does not list.
async fn restore_into(store: &Store, request: Request, dry_run: bool) -> Outcome<Option<Scenario>> {
    let before = store.current().await?;
    if dry_run {
        let effects = try_restore(&before, request, store.settings(), Pace::UNHURRIED)?;
        return Ok(Some(effects));
    }
    store
        .submit(request, "restore", CancellationToken::new())
        .await?;
    Ok(effects_of_restore(&before, &store.snapshot()))
}

/// Returns its effects, which a real restore into an empty store does not list.
async fn upload(
    flags: &ClientFlags,
    content: &[u8],
    force: bool,
    dry_run: bool,
) -> Outcome<Option<Scenario>> {
    let chunk = |data: &[u8]| RestoreChunk {
        data: data.into(),
        force,
        dry_run,
    };
    let chunks: Vec<RestoreChunk> = content.chunks(CHUNK_BYTES).map(chunk).collect();
    let mut client =
        AdministrationClient::new(flags.connect().await?).max_decoding_message_size(usize::MAX);
    let stream = tokio_stream::iter(chunks);
    let response = client.restore(stream).await.map_err(explain)?.into_inner();
    Ok(response.effects)
}
