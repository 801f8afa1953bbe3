//! A gRPC status as the nearest HTTP one.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use tonic::{Code, Status};

/// Makes a browser ask for a password. RFC 7617, section 2.
const CHALLENGE: &str = "Basic realm=\"Lightpath\", charset=\"UTF-8\"";

pub struct Refusal(Status);

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self(status)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let text = format!("{}\n", self.0.message());
        let status = match self.0.code() {
            Code::Unauthenticated => {
                let headers = [(header::WWW_AUTHENTICATE, CHALLENGE)];
                return (StatusCode::UNAUTHORIZED, headers, text).into_response();
            }
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::InvalidArgument => StatusCode::BAD_REQUEST,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::FailedPrecondition => StatusCode::CONFLICT,
            Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (status, text).into_response()
    }
}
