//! A value of any size, within etcd's limits of 1.5 MiB and 128 operations a request.
//!
//! It is compressed and cut into chunks. The first chunk says how many there are and is written
//! last, so the value appears whole or not at all.

use std::io::{Read, Write};

use etcd_client::{Compare, PutOptions, Txn, TxnOp};
use flate2::Compression;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cluster::Cluster;
use crate::store::error::Error;

const CHUNK_BYTES: usize = 512 << 10;
/// Below this, compressing costs more time than it saves.
const WORTH_COMPRESSING: usize = 4096;

pub fn chunk_key(name: &str, index: usize) -> String {
    format!("{name}/{index:06}")
}

fn encode(value: &impl Serialize) -> std::io::Result<Vec<u8>> {
    let json = serde_json::to_vec(value)?;
    let compression = if json.len() < WORTH_COMPRESSING {
        Compression::none()
    } else {
        Compression::fast()
    };
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), compression);
    encoder.write_all(&json)?;
    encoder.finish()
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> std::io::Result<T> {
    let mut json = Vec::new();
    flate2::read::GzDecoder::new(bytes).read_to_end(&mut json)?;
    Ok(serde_json::from_slice(&json)?)
}

/// A value of which all but the first chunk has been written.
pub struct Staged {
    /// Writes that chunk.
    pub completion: TxnOp,
    pub bytes: usize,
}

/// `None` if `fence` does not hold. A `lease` of 0 is none.
pub async fn stage(
    cluster: &Cluster,
    name: &str,
    value: &impl Serialize,
    fence: &[Compare],
    lease: i64,
) -> Result<Option<Staged>, Error> {
    // A large value takes longer than the lease can wait to be renewed.
    let bytes = tokio::task::block_in_place(|| encode(value));
    let bytes = bytes.map_err(|error| Error::Storage(error.to_string()))?;
    let put = |index: usize, chunk: Vec<u8>| {
        let options = PutOptions::new().with_lease(lease);
        TxnOp::put(chunk_key(name, index), chunk, Some(options))
    };
    for (index, chunk) in bytes.chunks(CHUNK_BYTES).enumerate().skip(1) {
        let write = Txn::new().when(fence).and_then([put(index, chunk.into())]);
        if !cluster.txn(write).await?.succeeded() {
            return Ok(None);
        }
    }
    let count = bytes.len().div_ceil(CHUNK_BYTES) as u32;
    let first = [&count.to_be_bytes(), &bytes[..bytes.len().min(CHUNK_BYTES)]].concat();
    Ok(Some(Staged {
        completion: put(0, first),
        bytes: bytes.len(),
    }))
}

/// `None` if it is not there, or is being removed.
pub async fn read<T: DeserializeOwned + Send + 'static>(
    cluster: &Cluster,
    name: &str,
) -> Result<Option<T>, Error> {
    let Some(first) = cluster.get(&chunk_key(name, 0)).await?.stored else {
        return Ok(None);
    };
    let Some((count, start)) = first.value().split_first_chunk() else {
        return Err(Error::damaged(format_args!("{name} is empty")));
    };
    let mut bytes = start.to_vec();
    for index in 1..u32::from_be_bytes(*count) as usize {
        let Some(chunk) = cluster.get(&chunk_key(name, index)).await?.stored else {
            return Ok(None);
        };
        bytes.extend_from_slice(chunk.value());
    }
    let decoded = tokio::task::spawn_blocking(move || decode(&bytes)).await;
    decoded
        .unwrap_or_else(|panic| Err(panic.into()))
        .map(Some)
        .map_err(|error| Error::damaged(format_args!("{name}: {error}")))
}
