//! The HTTP listener: probes, metrics and the read-only view.

mod api;

use std::sync::Arc;

use axum::Router;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use tonic::{Code, Status};

use super::access::{Peer, Role};
use super::{Shared, off_thread};

const PAGE: &str = include_str!("assets/index.html");

macro_rules! assets {
    ($($name:literal),*) => { [$((concat!("/", $name), include_str!(concat!("assets/", $name)))),*] };
}
const ASSETS: [(&str, &str); 12] = assets![
    "style.css",
    "icon.svg",
    "app.js",
    "dom.js",
    "feed.js",
    "layout.js",
    "map.js",
    "rows.js",
    "spectrum.js",
    "tunnels.js",
    "detail.js",
    "try-path.js"
];

const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// A gRPC status as the nearest HTTP one.
struct Refusal(Status);

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self(status)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (code, text) = (self.0.code(), format!("{}\n", self.0.message()));
        match code {
            Code::Unauthenticated => (
                StatusCode::UNAUTHORIZED,
                [(
                    header::WWW_AUTHENTICATE,
                    "Basic realm=\"Lightpath\", charset=\"UTF-8\"",
                )],
                text,
            )
                .into_response(),
            Code::PermissionDenied => (StatusCode::FORBIDDEN, text).into_response(),
            Code::InvalidArgument => (StatusCode::BAD_REQUEST, text).into_response(),
            Code::ResourceExhausted => (StatusCode::TOO_MANY_REQUESTS, text).into_response(),
            Code::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, text).into_response(),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, text).into_response(),
        }
    }
}

pub(super) fn routes(shared: Arc<Shared>, is_on_loopback: bool) -> Router {
    let content = |kind: &'static str, body: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], body) })
    };
    let asset = |router: Router<Arc<Shared>>, (path, body): (&str, &'static str)| match path
        .rsplit('.')
        .next()
    {
        Some("css") => router.route(path, content("text/css; charset=utf-8", body)),
        Some("svg") => router.route(path, content("image/svg+xml", body)),
        _ => router.route(path, content("text/javascript; charset=utf-8", body)),
    };
    let guarded = ASSETS
        .into_iter()
        .fold(Router::new(), asset)
        .route("/", content("text/html; charset=utf-8", PAGE));
    guarded
        .route("/metrics", get(metrics))
        .route("/api/events", get(api::events))
        .route("/api/tunnel", get(api::tunnel))
        .route("/api/holder", get(api::holder))
        .route("/api/compute", post(api::compute))
        .layer(middleware::from_fn_with_state(
            (shared.clone(), is_on_loopback),
            guard,
        ))
        .route("/healthz", get(|| async { "ok\n" }))
        .route(
            "/readyz",
            get(|State(shared): State<Arc<Shared>>| async move {
                shared.readiness().map(|()| "ok\n").map_err(Refusal)
            }),
        )
        .layer(middleware::map_response(add_headers))
        .with_state(shared)
}

async fn add_headers(mut response: Response) -> Response {
    response
        .headers_mut()
        .extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// Any other name on a loopback listener is a web page that has had its own name pointed here.
fn is_local_host(request: &Request) -> bool {
    let named = request
        .headers()
        .get(header::HOST)
        .and_then(|host| host.to_str().ok()?.parse::<http::uri::Authority>().ok());
    named
        .as_ref()
        .or(request.uri().authority())
        .is_some_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost")
                || host
                    .parse::<std::net::IpAddr>()
                    .is_ok_and(|address| address.is_loopback())
        })
}

async fn guard(
    State((shared, is_on_loopback)): State<(Arc<Shared>, bool)>,
    ConnectInfo(peer): ConnectInfo<Peer>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    if is_on_loopback && !is_local_host(&request) {
        return Err(Status::permission_denied(
            "this server listens on loopback, and answers only to localhost",
        )
        .into());
    }
    shared
        .access
        .admit(
            request.headers(),
            &peer,
            if request.uri().path() == "/api/compute" {
                Role::Compute
            } else {
                Role::Read
            },
            "http",
        )
        .await?;
    Ok(next.run(request).await)
}

async fn metrics(State(shared): State<Arc<Shared>>) -> Result<impl IntoResponse, Refusal> {
    Ok((
        [(
            header::CONTENT_TYPE,
            "text/plain; version=0.0.4; charset=utf-8",
        )],
        off_thread(move || Ok(shared.telemetry.prometheus_text())).await?,
    ))
}
