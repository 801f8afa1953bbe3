//! The gRPC health service, which follows the readiness of the store.

use std::sync::Arc;
use std::time::Duration;

use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::shared::Shared;

const INTERVAL: Duration = Duration::from_millis(250);
/// The empty name stands for the whole server.
const SERVICES: [&str; 4] = [
    "",
    "gnmi.gNMI",
    "lightpath.v1.PathComputation",
    "lightpath.v1.Observations",
];

/// Reports the present readiness. The future that it returns reports each change, until shutdown.
pub async fn start(reporter: HealthReporter, shared: Arc<Shared>) -> impl Future<Output = ()> {
    let mut was_ready = shared.readiness().is_ok();
    report(&reporter, was_ready).await;
    async move {
        while !shared.stopping.is_cancelled() {
            let pause = tokio::time::sleep(INTERVAL);
            shared.stopping.run_until_cancelled(pause).await;
            let is_ready = shared.readiness().is_ok();
            if is_ready != was_ready {
                report(&reporter, is_ready).await;
                was_ready = is_ready;
            }
        }
    }
}

async fn report(reporter: &HealthReporter, is_ready: bool) {
    let status = if is_ready {
        ServingStatus::Serving
    } else {
        ServingStatus::NotServing
    };
    for service in SERVICES {
        reporter.set_service_status(service, status).await;
    }
}
