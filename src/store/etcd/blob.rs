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
use crate::store::Error;

const CHUNK_BYTES: usize = 512 << 10;
/// Below this, compressing costs more time than it saves.
const WORTH_COMPRESSING: usize = 4096;

pub fn chunk_key(name: &str, index: usize) -> String {
    format!("{name}/{index:06}")
}

/// Writes all but the first chunk, and returns the operation that completes the value, and its size.
/// `None` if `fence` does not hold.
pub async fn stage(
    cluster: &Cluster,
    name: &str,
    value: &impl Serialize,
    fence: &[Compare],
    lease: i64,
) -> Result<Option<(TxnOp, usize)>, Error> {
    let failed = |error: std::io::Error| Error::Storage(error.to_string());
    let json = serde_json::to_vec(value).map_err(|error| failed(error.into()))?;
    let mut encoder = flate2::write::GzEncoder::new(
        Vec::new(),
        if json.len() < WORTH_COMPRESSING {
            Compression::none()
        } else {
            Compression::fast()
        },
    );
    encoder.write_all(&json).map_err(failed)?;
    let bytes = encoder.finish().map_err(failed)?;
    let put = |index: usize, chunk: Vec<u8>| {
        TxnOp::put(
            chunk_key(name, index),
            chunk,
            Some(PutOptions::new().with_lease(lease)),
        )
    };
    for (index, chunk) in bytes.chunks(CHUNK_BYTES).enumerate().skip(1) {
        if !cluster
            .txn(Txn::new().when(fence).and_then([put(index, chunk.into())]))
            .await?
            .succeeded()
        {
            return Ok(None);
        }
    }
    let count = bytes.len().div_ceil(CHUNK_BYTES) as u32;
    Ok(Some((
        put(
            0,
            [&count.to_be_bytes(), &bytes[..bytes.len().min(CHUNK_BYTES)]].concat(),
        ),
        bytes.len(),
    )))
}

/// `None` if it is not there, or is being removed.
pub async fn read<T: DeserializeOwned>(cluster: &Cluster, name: &str) -> Result<Option<T>, Error> {
    let Some(first) = cluster.get(&chunk_key(name, 0), 0).await?.0 else {
        return Ok(None);
    };
    let (count, start) = first
        .value()
        .split_first_chunk()
        .ok_or_else(|| Error::damaged(format_args!("{name} is empty")))?;
    let mut bytes = start.to_vec();
    for index in 1..u32::from_be_bytes(*count) as usize {
        let Some(chunk) = cluster.get(&chunk_key(name, index), 0).await?.0 else {
            return Ok(None);
        };
        bytes.extend_from_slice(chunk.value());
    }
    let mut json = Vec::new();
    flate2::read::GzDecoder::new(&bytes[..])
        .read_to_end(&mut json)
        .map_err(|error| Error::damaged(format_args!("{name}: {error}")))?;
    serde_json::from_slice(&json)
        .map(Some)
        .map_err(|error| Error::damaged(format_args!("{name}: {error}")))
}
