//! Decoding the requests of `lightpath.v1`, once there is memory for what they grow to.

use bytes::Bytes;
use prost::encoding::{DecodeContext, decode_key, skip_field};
use tonic::Status;

use super::proto::v1::{
    AdviseRequest, ComputeRequest, DefragRequest, InvokeRequest, ReportRequest, TraceRequest,
    WhatIfRequest,
};
use super::status;
use crate::store::Reservation;

/// Two bytes on the wire may be an entry of a list, which grows by doubling.
const BYTES_PER_FIELD: usize = 256;

/// A message whose lists are all at its top.
pub trait Flat: prost::Message + Default {
    /// What a byte inside one of its fields may take, the byte itself included.
    const GROWTH: usize = 2;
}

impl Flat for AdviseRequest {}

impl Flat for DefragRequest {}

impl Flat for InvokeRequest {}

impl Flat for ReportRequest {}

impl Flat for TraceRequest {}

impl Flat for ComputeRequest {
    /// It has a packed list of 32-bit numbers.
    const GROWTH: usize = 16;
}

impl Flat for WhatIfRequest {
    /// It has one too.
    const GROWTH: usize = ComputeRequest::GROWTH;
}

fn count_fields(mut bytes: &[u8]) -> Result<usize, prost::DecodeError> {
    let mut count = 0;
    while !bytes.is_empty() {
        let (field, wire_type) = decode_key(&mut bytes)?;
        skip_field(wire_type, field, &mut bytes, DecodeContext::default())?;
        count += 1;
    }
    Ok(count)
}

pub fn decode<M: Flat>(bytes: Bytes, memory: &Reservation) -> Result<M, Status> {
    let fields = count_fields(&bytes).map_err(status::malformed)?;
    memory.release(bytes.len());
    let needed = bytes.len() * M::GROWTH + fields * BYTES_PER_FIELD;
    memory.grow(needed).map_err(status::of_store)?;
    M::decode(bytes).map_err(status::malformed)
}
