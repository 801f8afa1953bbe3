//! Starting and stopping the listeners.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding::Gzip;
use tonic::service::Routes;
use tower::util::MapRequestLayer;

use super::access::Access;
use super::administration::Administrator;
use super::blocking::off_thread;
use super::computation::Computer;
use super::connections::{Connections, Protocol};
use super::deadline::Deadline;
use super::devices::DeviceCredentials;
use super::limits::Limits;
use super::listener::{Listener, Origin};
use super::observations::Observer;
use super::proto::raw::g_n_m_i_server::gNMIServer;
use super::proto::raw::observations_server::ObservationsServer;
use super::proto::raw::path_computation_server::PathComputationServer;
use super::proto::v1::administration_server::AdministrationServer;
use super::searchers::Searchers;
use super::shared::Shared;
use super::telemetry::{Sources, Telemetry};
use super::{calibrator, devices, gate, gnmi, health, proto, web};
use crate::control::Tallies;
use crate::store::{Location, Memory, Settings, Store};

const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(60);
/// On one connection, beside the subscriptions and what the queues take.
const OTHER_STREAMS: usize = 1024;
/// After the drain time, for the write that is under way. The store needs no clean stop.
const CLOSE_TIME: Duration = Duration::from_millis(500);

pub struct Options {
    pub grpc_port: u16,
    pub limits: Limits,
    pub access: Access,
    pub history: usize,
    /// In bytes.
    pub max_memory: usize,
    pub max_connections: usize,
    /// A connection with no call open is closed after this long without a sign of life.
    pub idle_time: Duration,
    /// Series for each tunnel and each link.
    pub has_object_metrics: bool,
    /// For calls that are under way at shutdown.
    pub drain_time: Duration,
}

/// A running server. It is started in steps: `serve_http`, `open`, `serve_grpc`, `monitor`. It
/// ends with `drain`.
pub struct Server {
    shared: Arc<Shared>,
    history: usize,
    drain_time: Duration,
    idle_time: Duration,
    tasks: JoinSet<()>,
}

impl Server {
    pub fn new(options: Options) -> Result<Self, String> {
        let store = Arc::new(OnceLock::new());
        let limits = options.limits;
        let max_subscriptions = limits.max_subscriptions;
        let subscriptions = Arc::new(Semaphore::new(max_subscriptions));
        let places = subscriptions.clone();
        let connections = Connections::new(options.max_connections, options.idle_time);
        let sources = Sources {
            store: store.clone(),
            subscribers: Box::new(move || max_subscriptions - places.available_permits()),
            connections: connections.clone(),
        };
        let telemetry = Telemetry::start(sources, options.has_object_metrics)?;
        let searchers =
            Searchers::start().map_err(|error| format!("cannot start a thread: {error}"))?;
        let stopping = CancellationToken::new();
        let mut tasks = JoinSet::new();
        tasks.spawn(connections.clone().close_silent_ones(stopping.clone()));
        let shared = Shared {
            readers: Arc::new(Semaphore::new(limits.max_queue)),
            connections,
            memory: Memory::of_process(options.max_memory),
            store,
            grpc_port: options.grpc_port,
            limits,
            access: options.access,
            telemetry,
            searchers,
            subscriptions,
            stopping,
        };
        let shared = Arc::new(shared);
        let watched = shared.clone();
        tasks.spawn(async move {
            let watching = watched.access.watch_users();
            watched.stopping.run_until_cancelled(watching).await;
        });
        Ok(Self {
            shared,
            history: options.history,
            drain_time: options.drain_time,
            idle_time: options.idle_time,
            tasks,
        })
    }

    /// Comes before `open`, so that the probes answer while the store loads.
    pub fn serve_http(&mut self, socket: TcpListener) -> std::io::Result<()> {
        let is_on_loopback = socket.local_addr()?.ip().is_loopback();
        let routes = web::routes(self.shared.clone(), is_on_loopback);
        let service = routes.into_make_service_with_connect_info::<Origin>();
        let listener = Listener::start(socket, Protocol::Http, self.shared.clone())?;
        let stopped = self.shared.stopping.clone().cancelled_owned();
        let serving = axum::serve(listener, service).with_graceful_shutdown(stopped);
        self.tasks.spawn(async {
            // axum documents that this never fails.
            let _ = serving.await;
        });
        Ok(())
    }

    /// Loads the store, and blocks meanwhile.
    pub fn open(&self, location: Location) -> Result<&Store, crate::store::Error> {
        let shared = &self.shared;
        let settings = Settings {
            history: self.history,
            json: shared.limits.json,
            max_values: shared.limits.max_values,
            max_queue: shared.limits.max_queue,
            memory: shared.memory.clone(),
            search_steps: shared.limits.max_search_steps,
            observer: Some(shared.telemetry.commit_observer()),
            only_reads: false,
        };
        let opened = Store::open(location, settings)?;
        Ok(shared.store.get_or_init(|| opened))
    }

    pub async fn serve_grpc(
        &mut self,
        socket: TcpListener,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let shared = &self.shared;
        let (reporter, health_service) = tonic_health::server::health_reporter();
        let routes = services(shared)?.add_service(health_service);
        let gate = axum::middleware::from_fn_with_state(shared.clone(), gate::pass);
        let gated = routes.prepare().into_axum_router().layer(gate);

        let incoming = Listener::start(socket, Protocol::Grpc, shared.clone())?.into_stream();
        let stopped = shared.stopping.clone().cancelled_owned();
        let streams = shared.limits.max_subscriptions + shared.limits.max_queue + OTHER_STREAMS;
        let serving = tonic::transport::Server::builder()
            // A client that is there answers these, and so is never silent for the idle time.
            .http2_keepalive_interval(Some(self.idle_time / 2))
            .http2_keepalive_timeout(Some(KEEPALIVE_TIMEOUT))
            .max_concurrent_streams(u32::try_from(streams).unwrap_or(u32::MAX))
            // After a pause of the process, every call of a connection may have timed out unseen.
            .http2_max_pending_accept_reset_streams(Some(streams))
            .layer(MapRequestLayer::new(Deadline::attach))
            .add_routes(gated.into())
            .serve_with_incoming_shutdown(incoming, stopped);

        let follow_health = health::start(reporter, shared.clone()).await;
        self.tasks.spawn(follow_health);
        self.tasks.spawn(async {
            if let Err(error) = serving.await {
                tracing::error!(%error, "the gRPC server has failed");
            }
        });
        Ok(())
    }

    /// Whenever this replica leads, it listens to the devices and draws conclusions from readings.
    pub fn monitor(&mut self, credentials: Option<DeviceCredentials>) {
        self.tasks.spawn(calibrator::run(self.shared.clone()));
        self.tasks
            .spawn(devices::run(self.shared.clone(), credentials));
    }

    /// `None` before `open`.
    pub fn store(&self) -> Option<&Store> {
        self.shared.store.get()
    }

    /// For readings that have gone to the store by another way than a call.
    pub fn count_readings(&self, tallies: &Tallies) {
        self.shared.telemetry.readings.count(tallies);
    }

    /// Ends the streams with UNAVAILABLE, gives the calls that are under way the drain time to
    /// finish, and closes the store.
    pub async fn drain(mut self) {
        self.shared.stopping.cancel();
        let start = Instant::now();
        let _ = tokio::time::timeout(self.drain_time, all_finished(&mut self.tasks)).await;

        let close = async {
            if let Ok(store) = self.shared.store() {
                store.close().await;
            }
            // The callers that the store has just refused get to hear of it.
            all_finished(&mut self.tasks).await;
        };
        let left = self.drain_time.saturating_sub(start.elapsed());
        let _ = tokio::time::timeout(left.saturating_add(CLOSE_TIME), close).await;
        let flushed = off_thread(move || {
            self.shared.telemetry.flush();
            Ok(())
        });
        let _ = flushed.await;
    }
}

async fn all_finished(tasks: &mut JoinSet<()>) {
    while tasks.join_next().await.is_some() {}
}

/// Every gRPC service but health.
fn services(shared: &Arc<Shared>) -> Result<Routes, tonic_reflection::server::Error> {
    let size = shared.limits.max_message_size;
    let gnmi = gNMIServer::new(gnmi::Target::new(shared.clone()))
        .accept_compressed(Gzip)
        .max_decoding_message_size(size);
    let computation = PathComputationServer::new(Computer(shared.clone()))
        .accept_compressed(Gzip)
        .max_decoding_message_size(size);
    let administration = AdministrationServer::new(Administrator(shared.clone()))
        .accept_compressed(Gzip)
        .max_decoding_message_size(size);
    let observations = ObservationsServer::new(Observer(shared.clone()))
        .accept_compressed(Gzip)
        .max_decoding_message_size(size);
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(Routes::new(gnmi)
        .add_service(computation)
        .add_service(administration)
        .add_service(observations)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?))
}
