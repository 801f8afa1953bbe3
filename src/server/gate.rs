//! What every gRPC call passes first: identity and role, its deadline and its memory, and a tally.
//! The body is not read until the caller is known.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use bytes::Bytes;
use http::HeaderMap;
use http_body::Frame;
use opentelemetry::Context;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use super::access::{Caller, Revocation, Role};
use super::bodies::{self, Pieces};
use super::connections::OpenCall;
use super::deadline::Deadline;
use super::listener::Origin;
use super::shared::Shared;
use super::status;
use super::telemetry::Telemetry;
use crate::store::{self, Receipt, Reservation};

/// A client starts its timer before the server does, and rounds the timeout that it sends. So it
/// gives up a little before the deadline as it is known here.
const HEAD_START: Duration = Duration::from_millis(20);

/// The methods that anyone may call.
const OPEN: [&str; 2] = ["grpc.health.v1.Health/Check", "grpc.health.v1.Health/Watch"];

/// The role that each other method needs. `Invoke` and `Defrag` ask for more to change anything.
const GUARDED: [(&str, Role); 15] = [
    ("gnmi.gNMI/Capabilities", Role::Read),
    ("gnmi.gNMI/Get", Role::Read),
    ("gnmi.gNMI/Set", Role::Write),
    ("gnmi.gNMI/Subscribe", Role::Read),
    ("lightpath.v1.PathComputation/Compute", Role::Compute),
    ("lightpath.v1.PathComputation/Trace", Role::Compute),
    ("lightpath.v1.PathComputation/Advise", Role::Compute),
    ("lightpath.v1.PathComputation/WhatIf", Role::Compute),
    ("lightpath.v1.PathComputation/Defrag", Role::Compute),
    ("lightpath.v1.PathComputation/Invoke", Role::Compute),
    ("lightpath.v1.Observations/Report", Role::Write),
    ("lightpath.v1.Administration/Backup", Role::Read),
    ("lightpath.v1.Administration/Restore", Role::Write),
    (
        "grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        Role::Read,
    ),
    (
        "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
        Role::Read,
    ),
];

struct Method {
    name: &'static str,
    /// `None` if it is open to anyone.
    role: Option<Role>,
}

impl Method {
    fn at(path: &str) -> Self {
        let called = path.strip_prefix('/');
        if let Some(name) = OPEN.into_iter().find(|name| called == Some(name)) {
            return Self { name, role: None };
        }
        let known = GUARDED.into_iter().find(|(name, _)| called == Some(name));
        // All other paths share a name, so that clients cannot make up metric labels.
        let (name, role) = known.unwrap_or(("other", Role::Read));
        Self {
            name,
            role: Some(role),
        }
    }
}

/// Adds the caller to a request that may pass. An open method keeps no connection open.
async fn admit(
    shared: &Shared,
    method: &Method,
    request: &mut Request,
) -> Result<Option<(OpenCall, Revocation)>, Status> {
    let Some(role) = method.role else {
        return Ok(None);
    };
    let Some(origin) = request.extensions().get::<Origin>() else {
        return Err(Status::internal("the connection has no peer"));
    };
    let headers = request.headers();
    let (caller, revocation) = shared
        .access
        .admit(headers, &origin.peer, role, method.name)
        .await?;
    let call = origin.activity.open_call();
    request.extensions_mut().insert(caller);
    Ok(Some((call, revocation)))
}

/// gRPC has the status of a stream in its trailers.
fn trailers(status: &Status) -> Frame<Bytes> {
    let mut headers = HeaderMap::new();
    // The code is written first, so it stands even if the message cannot be written.
    let _ = status.add_header(&mut headers);
    Frame::trailers(headers)
}

/// Runs the call, with the memory that it reserves until its response has been sent.
async fn serve(
    shared: &Shared,
    method: &Method,
    mut request: Request,
    next: Next,
) -> Result<Response, Status> {
    let (call, revocation) = admit(shared, method, &mut request).await?.unzip();
    let memory = Arc::new(shared.memory.reservation());
    request.extensions_mut().insert(memory.clone());
    let request = request.map(|body| bodies::metered(body, memory.clone()));

    let respond = async {
        let mut response = next.run(request).await;
        if let Some(pieces) = response.extensions_mut().remove::<Pieces>() {
            *response.body_mut() = pieces.into_body(memory.clone());
        }
        response
    };
    let response = match revocation {
        Some(revocation) => revocation.enforce(respond, trailers).await?,
        None => respond.await,
    };
    Ok(bodies::holding(response, (call, memory)))
}

/// Counts a call when it is dropped, which is all that happens to one whose caller has gone.
struct Tally<'a> {
    telemetry: &'a Telemetry,
    method: &'static str,
    start: Instant,
    deadline: Option<Deadline>,
    span: Option<Context>,
    code: Option<Code>,
}

impl Drop for Tally<'_> {
    fn drop(&mut self) {
        let duration = self.start.elapsed();
        let is_near = |deadline: Deadline| deadline.time_left() <= duration / 10 + HEAD_START;
        let code = match self.code {
            Some(code) => code,
            None if self.deadline.is_some_and(is_near) => Code::DeadlineExceeded,
            None => Code::Cancelled,
        };
        self.telemetry
            .finish_call(self.method, code, duration, self.span.take());
    }
}

pub(super) async fn pass(
    State(shared): State<Arc<Shared>>,
    mut request: Request,
    next: Next,
) -> Response {
    let method = Method::at(request.uri().path());
    let mut tally = Tally {
        telemetry: &shared.telemetry,
        method: method.name,
        start: Instant::now(),
        deadline: request.extensions().get().copied(),
        span: shared.telemetry.start_span(method.name, request.headers()),
        code: None,
    };
    if let Some(span) = &tally.span {
        request.extensions_mut().insert(span.clone());
    }

    let served = serve(&shared, &method, request, next);
    let outcome = match tally.deadline {
        Some(Deadline(at)) => {
            let late = |_| {
                Err(Status::deadline_exceeded(
                    "the caller's deadline has passed",
                ))
            };
            tokio::time::timeout_at(at, served)
                .await
                .unwrap_or_else(late)
        }
        None => served.await,
    };
    let mut response = outcome.unwrap_or_else(Status::into_http);

    // A call that fails before its first message has its status in the headers.
    tally.code = Some(Code::Ok);
    if let Some(failure) = Status::from_header_map(response.headers()) {
        let failure = status::name_size_limit(failure, shared.limits.max_message_size);
        // If the new status cannot be written, the old one stays.
        let _ = failure.add_header(response.headers_mut());
        tally.code = Some(failure.code());
    }
    response
}

/// What the call has reserved, which at first is the bytes of its request.
pub fn memory_of<T>(request: &tonic::Request<T>) -> Result<Arc<Reservation>, Status> {
    let memory = request.extensions().get::<Arc<Reservation>>();
    memory.cloned().ok_or_else(status::internal_error)
}

pub fn caller_of<T>(request: &tonic::Request<T>) -> Result<Caller, Status> {
    request
        .extensions()
        .get::<Caller>()
        .cloned()
        .ok_or_else(|| Status::unauthenticated("the caller is not known"))
}

/// Submits a write and logs it, even if the client goes away meanwhile. It is then not run unless
/// it has begun. A `request` that has already been refused is only logged.
pub(super) async fn submit(
    shared: &Arc<Shared>,
    caller: Caller,
    what: &'static str,
    subjects: Vec<String>,
    request: Result<store::Request, Status>,
) -> Result<Receipt, Status> {
    let shared = shared.clone();
    let gone = CancellationToken::new();
    let _cancels_when_gone = gone.clone().drop_guard();
    let work = async move {
        let outcome = write(&shared, &caller, request, gone).await;
        let code = outcome.as_ref().map_or_else(Status::code, |_| Code::Ok);
        let version = outcome.as_ref().ok().map(|receipt| receipt.version);
        // Debug formatting escapes whatever a client has put in a name. Values are never logged.
        tracing::info!(
            target: "audit",
            user = ?caller.name,
            peer = %caller.address,
            paths = ?subjects,
            result = ?code,
            version,
            "{what}"
        );
        outcome
    };
    let outcome = tokio::spawn(work).await;
    outcome.unwrap_or_else(|_| Err(status::internal_error()))
}

async fn write(
    shared: &Shared,
    caller: &Caller,
    request: Result<store::Request, Status>,
    gone: CancellationToken,
) -> Result<Receipt, Status> {
    let receipt = shared.store()?.submit(request?, &caller.name, gone).await;
    receipt.map_err(status::of_store)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_health_is_open_and_unknown_paths_share_a_name() {
        assert_eq!(Method::at("/grpc.health.v1.Health/Check").role, None);
        assert_eq!(Method::at("/gnmi.gNMI/Set").role, Some(Role::Write));
        let unknown = Method::at("/gnmi.gNMI/Invented");
        assert_eq!(unknown.name, "other");
        assert_eq!(unknown.role, Some(Role::Read));
    }
}
