//! `lightpath serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::client::DEFAULT_ADDRESS;
use super::demo_readings::Simulation;
use super::io::{Outcome, block_on, print};
use super::limits::LimitFlags;
use super::logging::LogFlags;
use super::storage::{StorageFlags, until_ready};
use super::{demo, host, study};
use crate::server::access::{Access, TlsFiles};
use crate::server::{DeviceCredentials, Options, Server};
use crate::store::{Location, Request, Set, Store};

const DEFAULT_HTTP_ADDRESS: &str = "127.0.0.1:8080";

#[derive(Args)]
pub struct Flags {
    /// For gNMI, path computation, health and reflection
    #[arg(long, value_name = "ADDRESS", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// For the web view, /metrics and the probes; or `off` [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    /// Start an empty store with the built-in network. Nothing is kept without --data or --etcd
    #[arg(long)]
    demo: bool,
    /// Feed the demo simulated readings, in which one link slowly degrades
    #[arg(long, requires = "demo")]
    simulate_readings: bool,
    /// Credentials for the configured devices. Without this file none is dialled
    #[arg(long, value_name = "FILE")]
    device_credentials: Option<PathBuf>,
    /// Export no series for single tunnels, links and devices
    #[arg(long)]
    no_object_metrics: bool,
    /// For calls that are under way at SIGTERM
    #[arg(
        long,
        value_name = "TIME",
        default_value = "10s",
        value_parser = humantime::parse_duration
    )]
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
    /// Refuses to serve any of `addresses` unguarded, unless it is loopback.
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
        if access.has_tls() && access.authenticates() {
            return Ok(access);
        }

        let mut addresses = addresses.into_iter();
        if let Some(address) = addresses.find(|address| !address.ip().is_loopback()) {
            if !self.insecure {
                let why = format!(
                    "{address} is not loopback, so it needs TLS (--tls-cert and --tls-key) and a \
                 way to authenticate (--users or --tls-client-ca), or else --insecure"
                );
                return Err(why.into());
            }
            tracing::warn!(
                %address,
                "serving without TLS or without authentication, as --insecure allows"
            );
        }
        Ok(access)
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
    let http_address = match flags.http.as_deref().unwrap_or(DEFAULT_HTTP_ADDRESS) {
        "off" => None,
        text => Some(address("http", text)?),
    };
    let grpc_address = address("listen", &flags.listen)?;
    let addresses = http_address.into_iter().chain([grpc_address]);
    let access = flags.security.access(addresses)?;
    let has_tls = access.has_tls();
    let location = match flags.storage.location(false)? {
        Some(location) => location,
        None if flags.demo => Location::Memory,
        None => default_location()?,
    };

    let device_credentials = flags
        .device_credentials
        .map(DeviceCredentials::load)
        .transpose()?;
    let max_connections = host::allow_connections(flags.limits.max_connections);
    if device_credentials.is_some() {
        host::allow_devices();
    }

    let stop = stop_signal()?;
    let grpc = bind("listen", grpc_address).await?;
    let mut server = Server::new(Options {
        grpc_port: grpc.local_addr()?.port(),
        limits: flags.limits.limits(),
        access,
        history: flags.limits.history,
        max_memory: flags.limits.max_memory.unwrap_or_else(host::memory_limit),
        max_connections,
        idle_time: flags.limits.idle_time,
        has_object_metrics: !flags.no_object_metrics,
        drain_time: flags.drain_time,
    })?;
    let mut greeting = format!("gNMI      {}\n", grpc.local_addr()?);

    if let Some(address) = http_address {
        match bind("http", address).await {
            Ok(socket) => {
                let scheme = if has_tls { "https" } else { "http" };
                greeting += &format!("web view  {scheme}://{}/\n", socket.local_addr()?);
                server.serve_http(socket)?;
            }
            // Many other programs use the usual port, and gNMI works without it.
            Err(error) if flags.http.is_none() => tracing::warn!("there is no web view: {error}"),
            Err(error) => return Err(error.into()),
        }
    }

    greeting += &format!("store     {}\n", describe(&location));
    let store = tokio::task::block_in_place(|| server.open(location))?;
    let mut simulation = None;
    if flags.demo {
        let is_new = load_demo(store).await?;
        if flags.simulate_readings {
            let own = Simulation::of(&store.snapshot().state, is_new)?;
            let link = &own.degrading_link;
            greeting += &format!("readings  simulated; link {link} slowly degrades\n");
            simulation = Some(own);
        }
        greeting += &demo::suggestions(grpc.local_addr()?, has_tls);
    }
    server.serve_grpc(grpc).await?;
    server.monitor(device_credentials);
    print(greeting)?;

    match simulation {
        Some(simulation) => tokio::select! {
            () = stop => {}
            never = simulation.feed(&server) => match never {},
        },
        None => stop.await,
    }
    tracing::info!("draining");
    server.drain().await;
    Ok(())
}

fn default_location() -> Outcome<Location> {
    let data = dirs::data_dir().ok_or("this user has no data directory; give --data")?;
    Ok(Location::Folder(data.join("lightpath")))
}

fn describe(location: &Location) -> String {
    match location {
        Location::Memory => "in memory; nothing is kept".into(),
        Location::Folder(folder) => folder.display().to_string(),
        Location::Etcd(etcd) => format!("etcd, under {}", etcd.prefix),
    }
}

/// Returns whether the store was empty.
async fn load_demo(store: &Store) -> Outcome<bool> {
    until_ready(store).await?;
    if !store.current().await?.config.is_empty() {
        tracing::info!("the store is not empty, so the demo network is not loaded");
        return Ok(false);
    }
    let document = String::from_utf8(study::as_json(&demo::study()?.config))?;
    let request = Request::Set(Set::of_document(document));
    store
        .submit(request, "demo", CancellationToken::new())
        .await?;
    Ok(true)
}

/// Listens from the call on, not only once it is awaited.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async {
        let _ = tokio::signal::ctrl_c().await;
    })
}
