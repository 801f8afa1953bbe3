//! Get: one notification for each path, all from the same snapshot.

use std::cell::{Cell, OnceCell};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status};

use super::codec::Encoded;
use super::extensions::read_extensions;
use super::notification::{Charge, head};
use super::reading::{self, Charges, ENTRIES_PER_PART};
use super::request_guard::{Shape, decode};
use super::selection::{Rpc, Selection, Selector};
use crate::server::blocking::off_thread;
use crate::server::bodies::Pieces;
use crate::server::limits::{Limits, passed};
use crate::server::proto::gnmi::GetRequest;
use crate::server::proto::gnmi::get_request::DataType;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::shared::Shared;
use crate::server::{gate, status};
use crate::store::{self, Reservation, Snapshot};
use crate::tree::DataKind;

/// A request this short that names its entries is cheaper to answer than to hand to another
/// thread.
const SHORT_REQUEST_BYTES: usize = 2048;
const SHORT_REQUEST_PATHS: usize = 4;
/// A client cannot make the server build more than this by repeating a large path.
const MAX_RESPONSE_BYTES: usize = 1 << 30;
/// Replies that grow past this are built one at a time, so that they do not all run out of memory.
const LARGE_REPLY_BYTES: usize = 8 << 20;
/// A reply up to this size is sent in one piece.
const SMALL_REPLY_BYTES: usize = 64 << 10;

pub(super) async fn get(
    shared: &Shared,
    large_replies: Arc<Mutex<()>>,
    request: Request<Bytes>,
) -> Result<Response<Encoded>, Status> {
    let memory = gate::memory_of(&request)?;
    let bytes = request.into_inner();
    let limits = shared.limits.clone();
    let selections = if bytes.len() <= SHORT_REQUEST_BYTES {
        selections(bytes, &limits, &memory)?
    } else {
        let memory = memory.clone();
        off_thread(move || selections(bytes, &limits, &memory)).await?
    };

    let snapshot = shared.current().await?;
    let is_narrow = |selection: &Selection| selection.scope().is_narrow();
    if selections.len() <= SHORT_REQUEST_PATHS && selections.iter().all(is_narrow) {
        let charge = |bytes| memory.grow(bytes).map_err(status::of_store);
        return answer(&snapshot, &selections, &charge);
    }

    let place = shared.admit_reader()?;
    let caller = CancellationToken::new();
    let _cancels_when_gone = caller.clone().drop_guard();
    off_thread(move || {
        let _place = place;
        let turn = OnceCell::new();
        let charged = Cell::new(0);
        let charge = |bytes: usize| {
            charged.set(charged.get() + bytes);
            if charged.get() > LARGE_REPLY_BYTES {
                turn.get_or_init(|| large_replies.lock().unwrap_or_else(PoisonError::into_inner));
            }
            if caller.is_cancelled() {
                return Err(Status::cancelled("the caller has gone"));
            }
            memory.grow(bytes).map_err(status::of_store)
        };
        answer(&snapshot, &selections, &charge)
    })
    .await
}

fn selections(
    bytes: Bytes,
    limits: &Limits,
    memory: &Reservation,
) -> Result<Vec<Selection>, Status> {
    let request: GetRequest = decode(bytes, Shape::Get, limits, memory)?;
    let kind = match DataType::try_from(request.r#type) {
        Ok(DataType::All) => DataKind::All,
        Ok(DataType::Config) => DataKind::Config,
        Ok(DataType::State | DataType::Operational) => DataKind::State,
        Err(unknown) => return Err(Status::invalid_argument(format!("type: {unknown}"))),
    };
    let mut selector = Selector::new(
        request.prefix,
        request.encoding,
        &request.use_models,
        kind,
        limits,
        memory,
    )?;
    read_extensions(request.extension, "Get", |extension| {
        let Ext::Depth(depth) = extension else {
            return Ok(false);
        };
        selector.limit_depth(depth.level);
        Ok(true)
    })?;
    if request.path.is_empty() {
        // The prefix is then the path.
        return Ok(vec![selector.select(None, Rpc::Get)?]);
    }
    let paths = request.path.iter();
    paths
        .map(|path| selector.select(Some(path), Rpc::Get))
        .collect()
}

fn answer(
    snapshot: &Snapshot,
    selections: &[Selection],
    charge: Charge<'_>,
) -> Result<Response<Encoded>, Status> {
    let written = Cell::new(0);
    let charge_written = |bytes: usize| {
        written.set(written.get() + bytes);
        if written.get() > MAX_RESPONSE_BYTES {
            let name = "on a Get response, which Subscribe does not have,";
            return Err(passed(name, format_args!("{MAX_RESPONSE_BYTES} bytes")));
        }
        charge(bytes)
    };
    let charges = Charges {
        written: &charge_written,
        held: charge,
    };

    let timestamp = store::now();
    let mut pieces = Vec::new();
    for selection in selections {
        let updates = reading::updates(snapshot.world(), selection, ENTRIES_PER_PART, charges)?;
        let head = head(selection, timestamp, updates.iter().map(Bytes::len).sum());
        charge_written(head.len())?;
        pieces.push(head.into());
        pieces.extend(updates);
    }

    let mut response = Response::new(Encoded::default());
    if written.get() <= SMALL_REPLY_BYTES {
        response.get_mut().head = pieces.concat();
    } else {
        response.extensions_mut().insert(Pieces(pieces));
    }
    Ok(response)
}
