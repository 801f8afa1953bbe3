//! What every gRPC call passes first: identity and role, then timing and a span.
//! The body is not read until the caller is known.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use tonic::{Code, Status};

use super::access::{Caller, Peer, Role};
use super::shared::Shared;
use super::status;
use crate::store::{self, Receipt};

/// The methods that anyone may call.
const OPEN: [&str; 2] = ["grpc.health.v1.Health/Check", "grpc.health.v1.Health/Watch"];

/// The role that each other method needs. `Invoke` asks for more where its operation does.
const GUARDED: [(&str, Role); 11] = [
    ("gnmi.gNMI/Capabilities", Role::Read),
    ("gnmi.gNMI/Get", Role::Read),
    ("gnmi.gNMI/Set", Role::Write),
    ("gnmi.gNMI/Subscribe", Role::Read),
    ("lightpath.v1.PathComputation/Compute", Role::Compute),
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

/// Adds the caller to a request that may pass.
async fn admit(shared: &Shared, method: &Method, request: &mut Request) -> Result<(), Status> {
    let Some(role) = method.role else {
        return Ok(());
    };
    let Some(peer) = request.extensions().get::<Peer>() else {
        return Err(Status::internal("the connection has no peer"));
    };
    let headers = request.headers();
    let caller = shared
        .access
        .admit(headers, peer, role, method.name)
        .await?;
    request.extensions_mut().insert(caller);
    Ok(())
}

pub(super) async fn pass(
    State(shared): State<Arc<Shared>>,
    mut request: Request,
    next: Next,
) -> Response {
    let start = Instant::now();
    let method = Method::at(request.uri().path());
    let telemetry = &shared.telemetry;
    let span = telemetry.start_span(method.name, request.headers());
    if let Some(span) = &span {
        request.extensions_mut().insert(span.clone());
    }

    let mut response = match admit(&shared, &method, &mut request).await {
        Ok(()) => next.run(request).await,
        Err(status) => status.into_http(),
    };

    // A call that fails before its first message has its status in the headers.
    let mut code = Code::Ok;
    if let Some(failure) = Status::from_header_map(response.headers()) {
        let failure = status::name_size_limit(failure, shared.limits.max_message_size);
        // If the new status cannot be written, the old one stays.
        let _ = failure.add_header(response.headers_mut());
        code = failure.code();
    }
    telemetry.finish_call(method.name, code, start.elapsed(), span);
    response
}

pub fn caller_of<T>(request: &tonic::Request<T>) -> Result<Caller, Status> {
    request
        .extensions()
        .get::<Caller>()
        .cloned()
        .ok_or_else(|| Status::unauthenticated("the caller is not known"))
}

/// Submits a write and logs it, even if the client goes away meanwhile. A `request` that has
/// already been refused is only logged.
pub(super) async fn submit(
    shared: &Arc<Shared>,
    caller: Caller,
    what: &'static str,
    subjects: Vec<String>,
    request: Result<store::Request, Status>,
) -> Result<Receipt, Status> {
    let shared = shared.clone();
    let work = async move {
        let outcome = write(&shared, &caller, request).await;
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
) -> Result<Receipt, Status> {
    let receipt = shared.store()?.submit(request?, &caller.name).await;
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
