//! The gNMI target. Nothing here names a node of the schema.

mod codec;
mod extensions;
mod fields;
mod get;
mod history;
mod notification;
mod pages;
mod pass;
mod paths;
mod reading;
mod request_guard;
mod selection;
mod session;
mod set;
mod stamps;
mod subscribe;
mod subscription;
mod timers;
mod values;

use std::sync::{Arc, Mutex};

use bytes::Bytes;
pub use codec::{Encoded, RawCodec};
use extensions::read_extensions;
use futures_util::stream::BoxStream;
use request_guard::{Shape, decode};
#[cfg(feature = "internals")]
pub use set::decode_for_fuzzing;
pub use set::read_set;
use tonic::{Request, Response, Status, Streaming};

use super::gate;
use super::proto::gnmi::{CapabilityRequest, CapabilityResponse, Encoding, ModelData};
use super::proto::raw::g_n_m_i_server::gNMI;
use super::shared::Shared;

const VERSION: &str = "0.10.0";
const ENCODINGS: [Encoding; 4] = [
    Encoding::Json,
    Encoding::JsonIetf,
    Encoding::Proto,
    Encoding::Ascii,
];

pub(super) struct Target {
    shared: Arc<Shared>,
    pages: Arc<pages::Cache>,
    /// Held while a large reply to a Get is built.
    large_replies: Arc<Mutex<()>>,
}

impl Target {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            pages: Arc::default(),
            large_replies: Arc::default(),
        }
    }
}

#[tonic::async_trait]
impl gNMI for Target {
    type SubscribeStream = BoxStream<'static, Result<Encoded, Status>>;

    async fn capabilities(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        let memory = gate::memory_of(&request)?;
        let request: CapabilityRequest = decode(
            request.into_inner(),
            Shape::Flat,
            &self.shared.limits,
            &memory,
        )?;
        read_extensions(request.extension, "Capabilities", |_| Ok(false))?;
        let models = crate::tree::modules().iter().map(|module| ModelData {
            name: module.name.into(),
            organization: module.organization.into(),
            version: module.revision.into(),
        });

        let response = CapabilityResponse {
            supported_models: models.collect(),
            supported_encodings: ENCODINGS.map(i32::from).into(),
            g_nmi_version: VERSION.into(),
            extension: Vec::new(),
        };
        Ok(Response::new(Encoded::of(&response)))
    }

    async fn get(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        get::get(&self.shared, self.large_replies.clone(), request).await
    }

    async fn set(&self, request: Request<Bytes>) -> Result<Response<Encoded>, Status> {
        set::set(&self.shared, request).await.map(Response::new)
    }

    async fn subscribe(
        &self,
        request: Request<Streaming<Bytes>>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        subscribe::subscribe(self.shared.clone(), self.pages.clone(), request)
            .await
            .map(Response::new)
    }
}
