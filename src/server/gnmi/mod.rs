//! The gNMI target. Nothing here names a node of the schema.

mod codec;
mod get;
mod history;
mod notification;
mod pages;
mod paths;
mod request_guard;
mod selection;
mod set;
mod subscribe;
mod subscription;
mod values;

pub use codec::{Encoded, RawCodec};
#[cfg(feature = "internals")]
pub use set::decode_for_fuzzing;

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use super::Shared;
use super::proto::gnmi::{CapabilityRequest, CapabilityResponse, Encoding, ModelData};
use super::proto::gnmi_ext::Extension;
use super::proto::gnmi_ext::extension::Ext;
use super::proto::raw::g_n_m_i_server::gNMI;
use request_guard::{Shape, decode};

const VERSION: &str = "0.10.0";

pub(super) struct Target {
    shared: Arc<Shared>,
    pages: Arc<pages::Cache>,
}

impl Target {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            pages: Arc::default(),
        }
    }
}

/// Hands each extension to `take`, which says whether it belongs in this RPC.
fn read_extensions(
    extensions: Vec<Extension>,
    rpc: &str,
    mut take: impl FnMut(Ext) -> Result<bool, Status>,
) -> Result<(), Status> {
    for extension in extensions.into_iter().filter_map(|extension| extension.ext) {
        let name = match &extension {
            Ext::RegisteredExt(registered) => {
                return Err(Status::unimplemented(format!(
                    "the registered extension {} is not supported",
                    registered.id
                )));
            }
            // Clients attach their election id to every call, and only Set is arbitrated.
            Ext::MasterArbitration(_) if rpc != "Set" => continue,
            Ext::MasterArbitration(_) => "master arbitration",
            Ext::History(_) => "history",
            Ext::Commit(_) => "commit",
            Ext::Depth(_) => "depth",
            Ext::ConfigSubscription(_) => "config subscription",
        };
        if !take(extension)? {
            return Err(Status::invalid_argument(format!(
                "the {name} extension cannot be used like this in {rpc}"
            )));
        }
    }
    Ok(())
}

#[tonic::async_trait]
impl gNMI for Target {
    type SubscribeStream = BoxStream<'static, Result<Encoded, Status>>;

    async fn capabilities(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let request: CapabilityRequest =
            decode(request.into_inner(), Shape::Flat, &self.shared.limits)?;
        read_extensions(request.extension, "Capabilities", |_| Ok(false))?;
        let models = crate::tree::modules().iter().map(|module| ModelData {
            name: module.name.into(),
            organization: module.organization.into(),
            version: module.revision.into(),
        });
        let supported_encodings = [
            Encoding::Json,
            Encoding::JsonIetf,
            Encoding::Proto,
            Encoding::Ascii,
        ]
        .map(i32::from)
        .into();
        Ok(Response::new(Encoded::of(&CapabilityResponse {
            supported_models: models.collect(),
            supported_encodings,
            g_nmi_version: VERSION.into(),
            extension: Vec::new(),
        })))
    }

    async fn get(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        get::get(&self.shared, request.into_inner())
            .await
            .map(Response::new)
    }

    async fn set(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        set::set(&self.shared, request).await.map(Response::new)
    }

    async fn subscribe(
        &self,
        request: Request<Streaming<Bytes>>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        subscribe::subscribe(
            self.shared.clone(),
            self.pages.clone(),
            request.into_inner(),
        )
        .await
        .map(Response::new)
    }
}
