//! Get: one notification for each path, all from the same snapshot.

use bytes::Bytes;
use tonic::{Code, Status};

use super::codec::Encoded;
use super::extensions::read_extensions;
use super::notification::{Writer, wrap};
use super::request_guard::{Shape, decode};
use super::selection::{Rpc, Selection, Selector};
use crate::server::blocking::off_thread;
use crate::server::limits::Limits;
use crate::server::proto::gnmi::get_request::DataType;
use crate::server::proto::gnmi::{Encoding, GetRequest};
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::shared::Shared;
use crate::server::status;
use crate::store::{self, Snapshot};
use crate::tree::{self, Container, DataKind, Filter, Node, SchemaId, Step};

/// A request this short that names its entries is cheaper to answer than to hand to another
/// thread.
const SHORT_REQUEST_BYTES: usize = 2048;
const SHORT_REQUEST_PATHS: usize = 4;
/// A client cannot make the server build more than this by repeating a large path.
const MAX_RESPONSE_BYTES: usize = 1 << 30;

pub(super) async fn get(shared: &Shared, bytes: Bytes) -> Result<Encoded, Status> {
    let limits = shared.limits.clone();
    let selections = if bytes.len() <= SHORT_REQUEST_BYTES {
        selections(bytes, &limits)?
    } else {
        off_thread(move || selections(bytes, &limits)).await?
    };
    let snapshot = shared.current().await?;
    let is_narrow = |selection: &Selection| selection.scope().is_narrow();
    if selections.len() <= SHORT_REQUEST_PATHS && selections.iter().all(is_narrow) {
        answer(&snapshot, &selections)
    } else {
        off_thread(move || answer(&snapshot, &selections)).await
    }
}

fn selections(bytes: Bytes, limits: &Limits) -> Result<Vec<Selection>, Status> {
    let request: GetRequest = decode(bytes, Shape::Get, limits)?;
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

fn answer(snapshot: &Snapshot, selections: &[Selection]) -> Result<Encoded, Status> {
    let timestamp = store::now();
    let mut response = Vec::new();
    for selection in selections {
        let updates = updates(snapshot, selection)?;
        let Encoded { head, body } = wrap(selection, timestamp, updates.into());
        response.extend(head);
        response.extend_from_slice(&body);
        if response.len() > MAX_RESPONSE_BYTES {
            return Err(crate::server::limits::passed(
                "on a Get response, which Subscribe does not have,",
                format_args!("{MAX_RESPONSE_BYTES} bytes"),
            ));
        }
    }
    Ok(Encoded {
        head: Vec::new(),
        body: response.into(),
    })
}

/// What the filter leaves of a node. One that is there but all below the depth that was asked
/// for is `{}`, and so is the root of an empty store.
fn filtered(filter: &Filter, schema: SchemaId, node: &Node) -> Option<Node> {
    if let Some(node) = filter.apply(schema, node) {
        return Some(node);
    }
    let is_too_deep = filter.depth < u32::MAX && {
        let unlimited = Filter {
            depth: u32::MAX,
            ..filter.clone()
        };
        unlimited.apply(schema, node).is_some()
    };
    (is_too_deep || schema == SchemaId::ROOT).then(|| Node::Container(Container::default()))
}

/// In JSON, one update for each node that the path matches. In the other encodings, one for each
/// leaf.
fn updates(snapshot: &Snapshot, selection: &Selection) -> Result<Vec<u8>, Status> {
    let root = snapshot.world().tree(selection.scope());
    let is_by_leaf = matches!(selection.encoding, Encoding::Proto | Encoding::Ascii);
    let mut out = Writer::new(selection);
    let mut exists = false;
    for template in &selection.pattern.templates {
        out.template = template;
        for (path, node) in template.select(&root) {
            let schema = path
                .last()
                .map_or(SchemaId::ROOT, |step: &Step| step.schema);
            let Some(node) = filtered(&selection.filter, schema, &node) else {
                continue;
            };
            exists = true;
            match &node {
                Node::Container(data) if is_by_leaf => {
                    tree::diff(
                        template,
                        &Filter::default(),
                        &path,
                        None,
                        Some(data),
                        &mut out,
                    );
                }
                _ => out.update_at(&path, schema, &node),
            }
        }
    }
    if !exists {
        let why = format!("{}: there is no data here", selection.shown);
        return Err(status::new(Code::NotFound, why));
    }
    Ok(out.body)
}
