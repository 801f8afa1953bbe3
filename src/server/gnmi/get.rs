//! Get.

use bytes::Bytes;
use tonic::{Code, Status};

use super::notification::{Writer, wrap};
use super::request_guard::{Shape, decode};
use super::selection::{Selection, Selector};
use super::{Encoded, read_extensions};
use crate::server::proto::gnmi::get_request::DataType;
use crate::server::proto::gnmi::{Encoding, GetRequest};
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::{Limits, Shared, off_thread, status};
use crate::store::{self, Snapshot};
use crate::tree::{self, Container, DataKind, Filter, Node, SchemaId, Sink, Step};

/// A request this short that names its entries is cheaper to answer than to hand to another thread.
const SHORT_REQUEST: usize = 2048;
/// A client cannot make the server build more than this by repeating a large path.
const LARGEST_RESPONSE: usize = 1 << 30;

pub(super) async fn get(shared: &Shared, bytes: Bytes) -> Result<Encoded, Status> {
    let limits = shared.limits.clone();
    let selections = if bytes.len() <= SHORT_REQUEST {
        selections(bytes, &limits)?
    } else {
        off_thread(move || selections(bytes, &limits)).await?
    };
    let snapshot = shared.current().await?;
    if selections.len() <= 4
        && selections
            .iter()
            .all(|selection| selection.scope().is_narrow())
    {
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
    // With no path, the prefix is the path.
    request
        .path
        .iter()
        .map(Some)
        .chain(request.path.is_empty().then_some(None))
        .map(|path| selector.select(path, false))
        .collect()
}

fn answer(snapshot: &Snapshot, selections: &[Selection]) -> Result<Encoded, Status> {
    let (timestamp, mut response) = (store::now(), Vec::new());
    for selection in selections {
        let Encoded { head, body } =
            wrap(selection, timestamp, updates(snapshot, selection)?.into());
        response.extend(head);
        response.extend_from_slice(&body);
        if response.len() > LARGEST_RESPONSE {
            return Err(crate::server::limits::passed(
                "on a Get response, which Subscribe does not have,",
                format_args!("{LARGEST_RESPONSE} bytes"),
            ));
        }
    }
    Ok(Encoded {
        head: Vec::new(),
        body: response.into(),
    })
}

/// In JSON, one update for each node that the path matches. In the other encodings, one for each leaf.
fn updates(snapshot: &Snapshot, selection: &Selection) -> Result<Vec<u8>, Status> {
    let (root, mut out, mut exists) = (
        snapshot.world().tree(selection.scope()),
        Writer::new(selection),
        false,
    );
    for template in &selection.pattern.templates {
        out.template = template;
        for (path, node) in template.select(&root) {
            let schema = path
                .last()
                .map_or(SchemaId::ROOT, |step: &Step| step.schema);
            // What is there but all below the depth that was asked for, like the root of an empty store, is `{}`.
            let is_there = || {
                path.is_empty()
                    || (selection.filter.depth < u32::MAX
                        && Filter {
                            depth: u32::MAX,
                            ..selection.filter.clone()
                        }
                        .apply(schema, &node)
                        .is_some())
            };
            let Some(node) = selection
                .filter
                .apply(schema, &node)
                .or_else(|| is_there().then(|| Node::Container(Container::default())))
            else {
                continue;
            };
            exists = true;
            match (&node, selection.encoding) {
                (Node::Container(data), Encoding::Proto | Encoding::Ascii) => tree::diff(
                    template,
                    &Filter::default(),
                    &path,
                    None,
                    Some(data),
                    &mut out,
                ),
                _ => {
                    path.iter().for_each(|step| out.enter(step));
                    out.update(schema, &node);
                    path.iter().for_each(|_| out.leave());
                }
            }
        }
    }
    if exists {
        Ok(out.body)
    } else {
        Err(status::new(
            Code::NotFound,
            format!("{}: there is no data here", selection.shown),
        ))
    }
}
