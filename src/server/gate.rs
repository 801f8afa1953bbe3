//! What every gRPC call passes first: identity and role, then timing and a span.
//! The body is not read until the caller is known.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use tonic::{Code, Status};

use super::access::{Caller, Peer, Role};
use super::{Shared, status};

/// The role that each method needs. `Invoke` asks for more where its operation does.
const METHODS: [(&str, Option<Role>); 13] = [
    ("/gnmi.gNMI/Capabilities", Some(Role::Read)),
    ("/gnmi.gNMI/Get", Some(Role::Read)),
    ("/gnmi.gNMI/Set", Some(Role::Write)),
    ("/gnmi.gNMI/Subscribe", Some(Role::Read)),
    ("/lightpath.v1.PathComputation/Compute", Some(Role::Compute)),
    ("/lightpath.v1.PathComputation/Invoke", Some(Role::Compute)),
    ("/lightpath.v1.Observations/Report", Some(Role::Write)),
    ("/lightpath.v1.Administration/Backup", Some(Role::Read)),
    ("/lightpath.v1.Administration/Restore", Some(Role::Write)),
    (
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        Some(Role::Read),
    ),
    (
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
        Some(Role::Read),
    ),
    ("/grpc.health.v1.Health/Check", None),
    ("/grpc.health.v1.Health/Watch", None),
];
/// For any other path, so that clients cannot make up metric labels.
const OTHER: (&str, Option<Role>) = ("/other", Some(Role::Read));

pub(super) async fn pass(
    State(shared): State<Arc<Shared>>,
    mut request: Request,
    next: Next,
) -> Response {
    let (start, (path, role)) = (
        Instant::now(),
        METHODS
            .into_iter()
            .find(|(path, _)| *path == request.uri().path())
            .unwrap_or(OTHER),
    );
    let (method, peer) = (&path[1..], request.extensions().get::<Peer>().cloned());
    let span = shared.telemetry.start_span(method, request.headers());
    let admitted = match role.zip(peer.as_ref()) {
        Some((role, peer)) => shared
            .access
            .admit(request.headers(), peer, role, method)
            .await
            .map(Some),
        None if role.is_none() => Ok(None),
        None => Err(Status::internal("the connection has no peer")),
    };
    let mut response = match admitted {
        Ok(caller) => {
            caller.map(|caller| request.extensions_mut().insert(caller));
            span.clone()
                .map(|span| request.extensions_mut().insert(span));
            next.run(request).await
        }
        Err(status) => status.into_http(),
    };
    // A call that fails before its first message has its status in the headers.
    let failure = Status::from_header_map(response.headers())
        .map(|status| status::name_size_limit(status, shared.limits.max_message_size));
    failure
        .iter()
        .for_each(|status| _ = status.add_header(response.headers_mut()));
    shared.telemetry.finish_call(
        method,
        failure.map_or(Code::Ok, |status| status.code()),
        start.elapsed(),
        span,
    );
    response
}

pub fn caller_of<T>(request: &tonic::Request<T>) -> Result<Caller, Status> {
    request
        .extensions()
        .get::<Caller>()
        .cloned()
        .ok_or_else(|| Status::unauthenticated("the caller is not known"))
}

/// Submits a write and logs it, even if the client goes away meanwhile.
pub(super) async fn submit(
    shared: &Arc<Shared>,
    caller: Caller,
    what: &'static str,
    subjects: Vec<String>,
    request: Result<crate::store::Request, Status>,
) -> Result<crate::store::Receipt, Status> {
    let shared = shared.clone();
    let work = async move {
        let outcome = async {
            shared
                .store()?
                .submit(request?, &caller.name)
                .await
                .map_err(status::of_store)
        }
        .await;
        let (code, version) = (
            outcome.as_ref().map_or_else(Status::code, |_| Code::Ok),
            outcome.as_ref().ok().map(|receipt| receipt.version),
        );
        // Debug formatting escapes whatever a client has put in a name. Values are never logged.
        tracing::info!(target: "audit", user = ?caller.name, peer = %caller.address, paths = ?subjects, result = ?code, version, "{what}");
        outcome
    };
    tokio::spawn(work)
        .await
        .unwrap_or_else(|_| Err(Status::internal("an internal error stopped this request")))
}
