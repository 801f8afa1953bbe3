//! Starting and stopping the listeners.

use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding::Gzip;
use tonic::service::Routes;
use tonic_health::ServingStatus;

use super::access::Access;
use super::administration::Administrator;
use super::computation::Computer;
use super::listener::Listener;
use super::observations::Observer;
use super::proto::raw::g_n_m_i_server::gNMIServer;
use super::proto::v1::administration_server::AdministrationServer;
use super::proto::v1::observations_server::ObservationsServer;
use super::proto::v1::path_computation_server::PathComputationServer;
use super::telemetry::Telemetry;
use super::{Limits, Shared, gate, gnmi, proto, web};
use crate::store::{Location, Settings, Store};

const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(60);
const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(60);
const HEALTH_INTERVAL: Duration = Duration::from_millis(250);
const STREAMS_PER_CONNECTION: u32 = 1024;
const SERVICES: [&str; 4] = [
    "",
    "gnmi.gNMI",
    "lightpath.v1.PathComputation",
    "lightpath.v1.Observations",
];

pub struct Options {
    pub grpc_port: u16,
    pub limits: Limits,
    pub access: Access,
    pub history: usize,
    /// Series for each tunnel and each link.
    pub has_object_metrics: bool,
    /// For calls that are under way at shutdown.
    pub drain_time: Duration,
}

pub struct Server {
    shared: Arc<Shared>,
    history: usize,
    drain_time: Duration,
    tasks: JoinSet<()>,
}

impl Server {
    pub fn new(options: Options) -> Result<Self, String> {
        let (store, limits) = (Arc::new(OnceLock::new()), options.limits);
        let subscriptions = Arc::new(Semaphore::new(limits.max_subscriptions));
        let (open, most) = (subscriptions.clone(), limits.max_subscriptions);
        let telemetry = Telemetry::start(store.clone(), options.has_object_metrics, move || {
            most - open.available_permits()
        })?;
        let searchers = super::searchers::Searchers::start()
            .map_err(|error| format!("cannot start a thread: {error}"))?;
        let shared = Shared {
            store,
            grpc_port: options.grpc_port,
            limits,
            access: options.access,
            telemetry,
            searchers,
            subscriptions,
            stopping: CancellationToken::new(),
        };
        Ok(Self {
            shared: Arc::new(shared),
            history: options.history,
            drain_time: options.drain_time,
            tasks: JoinSet::new(),
        })
    }

    /// Comes before `open`, so that the probes answer while the store loads.
    pub fn serve_http(&mut self, socket: TcpListener) -> std::io::Result<()> {
        let address: SocketAddr = socket.local_addr()?;
        let routes = web::routes(self.shared.clone(), address.ip().is_loopback())
            .into_make_service_with_connect_info::<super::access::Peer>();
        let serving = axum::serve(Listener::start(socket, self.shared.clone())?, routes)
            .with_graceful_shutdown(self.shared.stopping.clone().cancelled_owned());
        self.tasks.spawn(async { drop(serving.await) });
        Ok(())
    }

    pub fn open(&self, location: Location) -> Result<&Store, crate::store::Error> {
        let Shared {
            limits,
            telemetry,
            store,
            ..
        } = &*self.shared;
        let opened = Store::open(
            location,
            Settings {
                history: self.history,
                json: limits.json,
                search_steps: limits.max_search_steps,
                observer: Some(telemetry.commit_observer()),
                only_reads: false,
            },
        )?;
        Ok(store.get_or_init(|| opened))
    }

    pub async fn serve_grpc(
        &mut self,
        socket: TcpListener,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let (shared, size) = (self.shared.clone(), self.shared.limits.max_message_size);
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let (reporter, health) = tonic_health::server::health_reporter();
        let routes = Routes::new(
            gNMIServer::new(gnmi::Target::new(shared.clone()))
                .accept_compressed(Gzip)
                .max_decoding_message_size(size),
        )
        .add_service(
            PathComputationServer::new(Computer(shared.clone()))
                .accept_compressed(Gzip)
                .max_decoding_message_size(size),
        )
        .add_service(
            AdministrationServer::new(Administrator(shared.clone()))
                .accept_compressed(Gzip)
                .max_decoding_message_size(size),
        )
        .add_service(
            ObservationsServer::new(Observer(shared.clone()))
                .accept_compressed(Gzip)
                .max_decoding_message_size(size),
        )
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(health);
        let gated =
            routes
                .prepare()
                .into_axum_router()
                .layer(axum::middleware::from_fn_with_state(
                    shared.clone(),
                    gate::pass,
                ));
        let mut builder = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(KEEPALIVE_INTERVAL))
            .http2_keepalive_timeout(Some(KEEPALIVE_TIMEOUT))
            .max_concurrent_streams(STREAMS_PER_CONNECTION);
        let incoming = Listener::start(socket, shared.clone())?.into_stream();
        let serving = builder
            .add_routes(gated.into())
            .serve_with_incoming_shutdown(incoming, shared.stopping.clone().cancelled_owned());
        report_health(&reporter, shared.readiness().is_ok()).await;
        self.tasks.spawn(async {
            serving
                .await
                .unwrap_or_else(|error| tracing::error!(%error, "the gRPC server has failed"))
        });
        self.tasks.spawn(async move {
            let mut was_ready = shared.readiness().is_ok();
            while !shared.stopping.is_cancelled() {
                shared
                    .stopping
                    .run_until_cancelled(tokio::time::sleep(HEALTH_INTERVAL))
                    .await;
                if std::mem::replace(&mut was_ready, shared.readiness().is_ok()) != was_ready {
                    report_health(&reporter, was_ready).await;
                }
            }
        });
        Ok(())
    }

    /// Ends the streams with UNAVAILABLE, lets the calls that are under way finish, and closes the store.
    pub async fn drain(mut self) {
        self.shared.stopping.cancel();
        let _ = tokio::time::timeout(self.drain_time, async {
            while self.tasks.join_next().await.is_some() {}
        })
        .await;
        if let Ok(store) = self.shared.store() {
            store.close().await;
        }
        let _ = super::off_thread(move || {
            self.shared.telemetry.flush();
            Ok(())
        })
        .await;
    }
}

async fn report_health(reporter: &tonic_health::server::HealthReporter, is_ready: bool) {
    for service in SERVICES {
        reporter
            .set_service_status(
                service,
                if is_ready {
                    ServingStatus::Serving
                } else {
                    ServingStatus::NotServing
                },
            )
            .await;
    }
}
