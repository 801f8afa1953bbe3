//! The HTTP listener: probes, metrics and the read-only view.

mod api;
mod patch;
mod refusal;

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use bytes::Bytes;
use http_body::Frame;
use tonic::Status;

use self::refusal::Refusal;
use super::access::Role;
use super::bodies;
use super::listener::Origin;
use super::shared::Shared;

const PAGE: &str = include_str!("assets/index.html");

macro_rules! assets {
    ($($name:literal),*) => {
        [$((concat!("/", $name), include_str!(concat!("assets/", $name)))),*]
    };
}
const ASSETS: [(&str, &str); 20] = assets![
    "style.css",
    "icon.svg",
    "app.js",
    "chart.js",
    "dom.js",
    "feed.js",
    "format.js",
    "latest.js",
    "layout.js",
    "link.js",
    "map.js",
    "map-drawing.js",
    "plot.js",
    "profile.js",
    "risk.js",
    "rows.js",
    "spectrum.js",
    "tunnels.js",
    "detail.js",
    "try-path.js"
];

const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

#[derive(Clone)]
struct Guard {
    shared: Arc<Shared>,
    is_on_loopback: bool,
}

/// Only the probes answer without credentials.
pub(super) fn routes(shared: Arc<Shared>, is_on_loopback: bool) -> Router {
    let state = Guard {
        shared: shared.clone(),
        is_on_loopback,
    };
    page()
        .route("/metrics", get(metrics))
        .route("/api/events", get(api::events))
        .route("/api/tunnel", get(api::tunnel))
        .route("/api/holder", get(api::holder))
        .route("/api/compute", post(api::compute))
        .route("/api/advise", post(api::advise))
        .route("/api/trace", post(api::trace))
        .route("/api/what-if", post(api::what_if))
        .layer(middleware::from_fn_with_state(state, guard))
        .route("/healthz", get(|| async { "ok\n" }))
        .route("/readyz", get(readiness))
        .route("/writez", get(writability))
        .layer(middleware::map_response(add_headers))
        .with_state(shared)
}

/// The page and its assets, which are built in.
fn page() -> Router<Arc<Shared>> {
    let content = |kind: &'static str, body: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], body) })
    };
    let mut router = Router::new().route("/", content("text/html; charset=utf-8", PAGE));
    for (path, body) in ASSETS {
        let kind = match path.rsplit('.').next() {
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        router = router.route(path, content(kind, body));
    }
    router
}

/// A store that cannot be written to stays ready, so that its readers keep their endpoint.
async fn readiness(State(shared): State<Arc<Shared>>) -> Result<&'static str, Refusal> {
    shared.readiness()?;
    Ok(match shared.store()?.writability() {
        Ok(()) => "ok\n",
        Err(_) => "read-only: the store cannot be written to\n",
    })
}

/// The cause names files, so it is in the log and not here.
async fn writability(State(shared): State<Arc<Shared>>) -> Result<&'static str, Refusal> {
    shared.readiness()?;
    let writability = shared.store()?.writability();
    writability.map_err(|_| Status::unavailable("the store cannot be written to"))?;
    Ok("ok\n")
}

async fn add_headers(mut response: Response) -> Response {
    for (name, value) in HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Any other name on a loopback listener is a web page that has had its own name pointed here.
fn is_local_host(request: &Request) -> bool {
    let header = request.headers().get(header::HOST);
    let named: Option<Authority> = header.and_then(|host| host.to_str().ok()?.parse().ok());
    let Some(authority) = named.as_ref().or(request.uri().authority()) else {
        return false;
    };
    let host = authority.host().trim_matches(['[', ']']);
    let is_loopback = host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    is_loopback || host.eq_ignore_ascii_case("localhost")
}

async fn guard(
    State(guard): State<Guard>,
    ConnectInfo(origin): ConnectInfo<Origin>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    if guard.is_on_loopback && !is_local_host(&request) {
        let why = "this server listens on loopback, and answers only to localhost";
        return Err(Status::permission_denied(why).into());
    }
    let role = match request.uri().path() {
        "/api/compute" | "/api/advise" | "/api/trace" | "/api/what-if" => Role::Compute,
        _ => Role::Read,
    };
    let access = &guard.shared.access;
    let (_, revocation) = access
        .admit(request.headers(), &origin.peer, role, "http")
        .await?;
    let call = origin.activity.open_call();
    let response = revocation.enforce(next.run(request), error_event).await?;
    Ok(bodies::holding(response, call))
}

/// The only responses that stream here are server-sent events. One named `error` reaches the
/// page's `onerror`, which connects again.
fn error_event(status: &Status) -> Frame<Bytes> {
    let event = format!("event: error\ndata: {}\n\n", status.message());
    Frame::data(event.into())
}

async fn metrics(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Refusal> {
    let text = shared.telemetry.prometheus_text().await?;
    let kind = "text/plain; version=0.0.4; charset=utf-8";
    Ok(([(header::CONTENT_TYPE, kind)], text))
}
