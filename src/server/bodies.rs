//! The bodies of requests and responses, and the memory that they take.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::response::Response;
use bytes::{BufMut, Bytes};
use futures_util::{StreamExt, stream};
use http::{HeaderMap, HeaderValue};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use tonic::Status;

use super::status;
use crate::store::Reservation;

/// Charges each part of a request as it arrives, so that a flood is refused before it is held.
pub fn metered(body: Body, memory: Arc<Reservation>) -> Body {
    Body::from_stream(body.into_data_stream().map(move |data| {
        let data = data.map_err(|error| Status::from_error(error.into_inner()))?;
        memory.grow(data.len()).map_err(status::of_store)?;
        Ok::<_, Status>(data)
    }))
}

/// Keeps `held` until the response has been sent, or its client has gone.
pub fn holding(response: Response, held: impl Send + 'static) -> Response {
    response.map(|body| {
        Body::new(body.map_err(move |error| {
            let _held = &held;
            error
        }))
    })
}

/// As an extension of a unary response: its message, which tonic would copy into one buffer.
#[derive(Clone)]
pub struct Pieces(pub Vec<Bytes>);

impl Pieces {
    /// Each piece is freed as it is sent.
    pub fn into_body(self, memory: Arc<Reservation>) -> Body {
        let length: usize = self.0.iter().map(Bytes::len).sum();
        memory.shrink_to(length);

        // gRPC puts a flag for compression and the length before a message.
        let mut prefix = vec![0];
        prefix.put_u32(length as u32);
        let mut trailers = HeaderMap::new();
        trailers.insert(Status::GRPC_STATUS, HeaderValue::from_static("0"));

        let data = self.0.into_iter().map(move |piece| {
            memory.release(piece.len());
            Frame::data(piece)
        });
        let frames = [Frame::data(prefix.into())].into_iter().chain(data);
        let frames = frames.chain([Frame::trailers(trailers)]);
        Body::new(StreamBody::new(stream::iter(
            frames.map(Ok::<_, Infallible>),
        )))
    }
}
