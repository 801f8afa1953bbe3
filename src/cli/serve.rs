//! `lightpath serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use tokio::net::TcpListener;

use super::client::USUAL_ADDRESS;
use super::logging::LogFlags;
use super::storage::{StorageFlags, until_ready};
use super::{Outcome, block_on, demo, print, study};
use crate::routing::Budget;
use crate::server::access::{Access, TlsFiles};
use crate::server::{Limits, Options, Server};
use crate::store::{Location, Request, Set, Settings, Store};
use crate::tree::JsonLimits;

const USUAL_HTTP_ADDRESS: &str = "127.0.0.1:8080";

#[derive(Args)]
pub struct Flags {
    /// For gNMI, path computation, health and reflection
    #[arg(long, value_name = "ADDRESS", default_value = USUAL_ADDRESS)]
    listen: String,
    /// For the web view, /metrics, /healthz and /readyz; or `off` [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    /// Start an empty store with the built-in network. Nothing is kept without --data or --etcd
    #[arg(long)]
    demo: bool,
    /// Export no series for single tunnels and links
    #[arg(long)]
    no_object_metrics: bool,
    /// For calls that are under way at SIGTERM
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    drain_time: Duration,
    #[command(flatten)]
    storage: StorageFlags,
    #[command(flatten)]
    security: SecurityFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    logs: LogFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Security")]
struct SecurityFlags {
    /// The server's certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Accept client certificates of this authority
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
    /// Also from callers who have a password or a token
    #[arg(long, requires = "tls_client_ca")]
    require_client_cert: bool,
    /// Users and their roles, as `lightpath user add` writes them
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,
    /// Serve other addresses than loopback without TLS or without authentication
    #[arg(long)]
    insecure: bool,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct LimitFlags {
    /// Of a request, also after gunzip
    #[arg(long, value_name = "BYTES", default_value_t = 64 << 20, value_parser = up_to(u32::MAX.into()))]
    max_message_size: usize,
    /// Levels of nesting in a value
    #[arg(long, value_name = "N", default_value_t = JsonLimits::default().depth, value_parser = up_to(120))]
    max_json_depth: usize,
    /// Entries of one array in a value
    #[arg(long, value_name = "N", default_value_t = JsonLimits::default().list_size, value_parser = up_to(u32::MAX.into()))]
    max_list_size: usize,
    /// Elements of a path
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = up_to(1024))]
    max_path_length: usize,
    /// Wildcards in a path
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = up_to(1024))]
    max_wildcards: usize,
    /// Paths in a request
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = up_to(u32::MAX.into()))]
    max_paths: usize,
    /// Open Subscribe calls and web views
    #[arg(long, value_name = "N", default_value_t = 4096, value_parser = up_to(1 << 24))]
    max_subscriptions: usize,
    /// Of samples and heartbeats
    #[arg(long, value_name = "TIME", default_value = "100ms", value_parser = humantime::parse_duration)]
    min_sample_interval: Duration,
    /// Of one path search
    #[arg(long, value_name = "N", default_value_t = Budget::USUAL_STEPS, value_parser = clap::value_parser!(u64).range(1..))]
    max_search_steps: u64,
    /// Of one Compute or Invoke
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = humantime::parse_duration)]
    max_compute_time: Duration,
    /// Commits kept for the history extension and for slow subscribers
    #[arg(long, value_name = "N", default_value_t = Settings::default().history, value_parser = up_to(1 << 24))]
    history: usize,
}

impl LimitFlags {
    fn limits(&self) -> Limits {
        let Self {
            max_message_size,
            max_path_length,
            max_wildcards,
            max_paths,
            max_subscriptions,
            max_search_steps,
            max_compute_time,
            ..
        } = *self;
        let (json, min_sample_interval) = (
            JsonLimits {
                depth: self.max_json_depth,
                list_size: self.max_list_size,
            },
            self.min_sample_interval.max(Duration::from_millis(1)),
        );
        Limits {
            max_message_size,
            json,
            max_path_length,
            max_wildcards,
            max_paths,
            max_subscriptions,
            min_sample_interval,
            max_search_steps,
            max_compute_time,
        }
    }
}

/// `:PORT` is every interface.
fn address(flag: &str, text: &str) -> Outcome<SocketAddr> {
    let full = if text.starts_with(':') {
        format!("0.0.0.0{text}")
    } else {
        text.into()
    };
    let found = full
        .to_socket_addrs()
        .map_err(|error| format!("--{flag} {text}: {error}; expected HOST:PORT"))?
        .min_by_key(SocketAddr::is_ipv6);
    Ok(found.ok_or_else(|| format!("--{flag} {text} has no address"))?)
}

impl SecurityFlags {
    fn access(self, addresses: impl IntoIterator<Item = SocketAddr>) -> Outcome<Access> {
        let tls = self
            .tls_cert
            .zip(self.tls_key)
            .map(|(certificate, key)| TlsFiles {
                certificate,
                key,
                client_ca: self.tls_client_ca,
            });
        let access = Access::new(tls, self.users, self.require_client_cert)?;
        let exposed = addresses
            .into_iter()
            .find(|address| !address.ip().is_loopback())
            .filter(|_| !access.has_tls() || !access.authenticates());
        match exposed {
            Some(address) if !self.insecure => {
                Err(format!("{address} is not loopback, so it needs TLS (--tls-cert and --tls-key) and a way to authenticate (--users or --tls-client-ca), or else --insecure").into())
            }
            _ => {
                exposed.inspect(|address| tracing::warn!(%address, "serving without TLS or without authentication, as --insecure allows"));
                Ok(access)
            }
        }
    }
}

async fn bind(flag: &str, address: SocketAddr) -> Result<TcpListener, String> {
    TcpListener::bind(address).await.map_err(|error| {
        format!("cannot listen on {address}: {error}; choose another with --{flag}")
    })
}

pub fn run(flags: Flags) -> Outcome {
    flags.logs.start()?;
    block_on(serve(flags))
}

async fn serve(flags: Flags) -> Outcome {
    let http_address = Some(flags.http.as_deref().unwrap_or(USUAL_HTTP_ADDRESS))
        .filter(|text| *text != "off")
        .map(|text| address("http", text))
        .transpose()?;
    let grpc_address = address("listen", &flags.listen)?;
    let access = flags
        .security
        .access(http_address.into_iter().chain([grpc_address]))?;
    let location = match flags.storage.location(false)? {
        Some(location) => location,
        None if flags.demo => Location::Memory,
        None => Location::Folder(
            dirs::data_dir()
                .ok_or("this user has no data directory; give --data")?
                .join("lightpath"),
        ),
    };
    let (stop, has_tls, grpc) = (
        stop_signal()?,
        access.has_tls(),
        bind("listen", grpc_address).await?,
    );
    let options = Options {
        grpc_port: grpc.local_addr()?.port(),
        limits: flags.limits.limits(),
        access,
        history: flags.limits.history,
        has_object_metrics: !flags.no_object_metrics,
        drain_time: flags.drain_time,
    };
    let (mut server, mut greeting) = (
        Server::new(options)?,
        format!("gNMI      {}\n", grpc.local_addr()?),
    );
    match futures_util::future::OptionFuture::from(
        http_address.map(|address| bind("http", address)),
    )
    .await
    {
        Some(Ok(socket)) => {
            greeting += &format!(
                "web view  {}://{}/\n",
                if has_tls { "https" } else { "http" },
                socket.local_addr()?
            );
            server.serve_http(socket)?;
        }
        // Many other programs use the usual port, and gNMI works without it.
        Some(Err(error)) if flags.http.is_none() => tracing::warn!("there is no web view: {error}"),
        Some(Err(error)) => return Err(error.into()),
        None => {}
    }
    greeting += &match &location {
        Location::Memory => "store     in memory; nothing is kept\n".into(),
        Location::Folder(folder) => format!("store     {}\n", folder.display()),
        Location::Etcd(etcd) => format!("store     etcd, under {}\n", etcd.prefix),
    };
    let store = tokio::task::block_in_place(|| server.open(location))?;
    if flags.demo {
        load_demo(store).await?;
        greeting += &demo::suggestions(grpc.local_addr()?, has_tls);
    }
    server.serve_grpc(grpc).await?;
    print(greeting)?;
    stop.await;
    tracing::info!("draining");
    server.drain().await;
    Ok(())
}

async fn load_demo(store: &Store) -> Outcome {
    until_ready(store).await?;
    if store.current().await?.config.is_empty() {
        store
            .submit(
                Request::Set(Set::of_document(String::from_utf8(study::as_json(
                    &demo::study()?.config,
                ))?)),
                "demo",
            )
            .await?;
    } else {
        tracing::info!("the store is not empty, so the demo network is not loaded");
    }
    Ok(())
}

/// Listens from the call on, not only once it is awaited.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
