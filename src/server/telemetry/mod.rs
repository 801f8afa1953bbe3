//! Traces and metrics: over OTLP as the `OTEL_*` variables say, and for Prometheus to scrape.
//! Exporters run on threads of their own and drop what they cannot send.

mod batched;
mod gauges;
mod monitoring;
mod objects;
mod otlp;
mod otlp_tls;

use std::sync::Arc;
use std::time::Duration;

use opentelemetry::metrics::{Counter, Histogram, MeterProvider};
use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span, SpanKind, Status, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_otlp::SpanExporter;
use opentelemetry_prometheus::ExporterBuilder;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider};
use prometheus::Registry;
use tokio::sync::Mutex;
use tonic::Code;

use self::batched::Batched;
pub(super) use self::gauges::Sources;
use self::monitoring::ReadingCounter;
use super::blocking::off_thread;
use crate::store::{Observer, Timing};

const SECONDS: [f64; 15] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    10.0,
];
const FLUSH_TIME: Duration = Duration::from_secs(1);

pub struct Telemetry {
    /// Scrapes take turns, since one of a large network takes much memory.
    registries: Arc<Mutex<[Registry; 2]>>,
    meters: SdkMeterProvider,
    _objects: SdkMeterProvider,
    /// `None` where traces are not exported.
    traces: Option<Traces>,
    calls: Histogram<f64>,
    coalesced: Counter<u64>,
    pub(super) readings: ReadingCounter,
}

struct Traces {
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

impl Traces {
    fn start(exporter: SpanExporter, resource: Resource) -> Self {
        let provider = SdkTracerProvider::builder()
            .with_resource(resource)
            .with_batch_exporter(exporter)
            .build();
        let tracer = provider.tracer("lightpath");
        Self { provider, tracer }
    }
}

/// A provider whose metrics are gathered from `registry`.
fn scraped(exporter: ExporterBuilder, registry: &Registry) -> Result<MeterProviderBuilder, String> {
    let reader = exporter
        .with_registry(registry.clone())
        .scope_info_enabled(false)
        .build()
        .map_err(|error| error.to_string())?;
    Ok(SdkMeterProvider::builder().with_reader(reader))
}

/// The codes that say that the server has failed, and not its client. OpenTelemetry's conventions
/// for gRPC name them.
fn is_server_error(code: Code) -> bool {
    use Code::{DataLoss, DeadlineExceeded, Internal, Unavailable, Unimplemented, Unknown};
    [
        Unknown,
        DeadlineExceeded,
        Unimplemented,
        Internal,
        Unavailable,
        DataLoss,
    ]
    .contains(&code)
}

struct Headers<'a>(&'a http::HeaderMap);

impl Extractor for Headers<'_> {
    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.keys().map(http::HeaderName::as_str).collect()
    }
}

impl Telemetry {
    pub(super) fn start(sources: Sources, has_object_metrics: bool) -> Result<Self, String> {
        let sources = Arc::new(sources);
        let resource = otlp::resource();
        let registries = [Registry::new(), Registry::new()];
        let [of_server, of_objects] = &registries;

        let mut meters =
            scraped(ExporterBuilder::default(), of_server)?.with_resource(resource.clone());
        match otlp::metric_exporter()? {
            Some(exporter) if has_object_metrics => {
                let exporter = Batched::new(exporter, resource.clone(), sources.clone());
                meters = meters.with_periodic_exporter(exporter);
            }
            Some(exporter) => meters = meters.with_periodic_exporter(exporter),
            None => {}
        }
        let meters = meters.build();
        let meter = meters.meter("lightpath");
        gauges::register(&meter, &sources);
        monitoring::register(&meter, &sources);

        // These have a provider of their own, since OTLP takes them only in batches.
        let objects = scraped(ExporterBuilder::default().without_target_info(), of_objects)?;
        let objects = objects.with_view(objects::many_series).build();
        if has_object_metrics {
            objects::register(&objects.meter("lightpath"), &sources);
        }

        let traces = otlp::span_exporter()?.map(|exporter| Traces::start(exporter, resource));
        let coalesced = meter
            .u64_counter("lightpath.subscription.coalesced")
            .with_description("Commits that a slow subscriber got as part of a later one.")
            .build();
        // So that the series is there before the first slow subscriber.
        coalesced.add(0, &[]);
        Ok(Self {
            readings: ReadingCounter::new(&meter),
            calls: meter
                .f64_histogram("lightpath.rpc.duration")
                .with_unit("s")
                .with_description("Until a call's answer, or a stream's start.")
                .with_boundaries(SECONDS.into())
                .build(),
            traces,
            coalesced,
            registries: Arc::new(Mutex::new(registries)),
            _objects: objects,
            meters,
        })
    }

    pub fn commit_observer(&self) -> Observer {
        let meter = self.meters.meter("lightpath");
        let commits = meter
            .f64_histogram("lightpath.commit.duration")
            .with_unit("s")
            .with_description("Of one durable write.")
            .with_boundaries(SECONDS.into())
            .build();
        let blocked = meter
            .u64_counter("lightpath.paths.blocked")
            .with_description("Paths of tunnels that could not be routed.")
            .build();
        Arc::new(move |duration, reasons| {
            commits.record(duration.as_secs_f64(), &[]);
            for reason in reasons {
                blocked.add(1, &[KeyValue::new("reason", reason.name())]);
            }
        })
    }

    /// Continues the caller's W3C context. `None` where traces are not exported.
    pub fn start_span(&self, method: &'static str, headers: &http::HeaderMap) -> Option<Context> {
        let tracer = &self.traces.as_ref()?.tracer;
        let parent = TraceContextPropagator::new().extract(&Headers(headers));
        let service = method.split('/').next().unwrap_or(method);
        let attributes = [
            KeyValue::new("rpc.system.name", "grpc"),
            KeyValue::new("rpc.method", method),
            // For backends that know only the older conventions.
            KeyValue::new("rpc.system", "grpc"),
            KeyValue::new("rpc.service", service),
        ];
        let span = tracer
            .span_builder(method)
            .with_kind(SpanKind::Server)
            .with_attributes(attributes)
            .start_with_context(tracer, &parent);
        Some(parent.with_span(span))
    }

    pub fn finish_call(
        &self,
        method: &'static str,
        code: Code,
        duration: Duration,
        span: Option<Context>,
    ) {
        let labels = [
            KeyValue::new("method", method),
            KeyValue::new("code", format!("{code:?}")),
        ];
        self.calls.record(duration.as_secs_f64(), &labels);
        if let Some(context) = span {
            let span = context.span();
            span.set_attribute(KeyValue::new("rpc.grpc.status_code", code as i64));
            if is_server_error(code) {
                span.set_status(Status::error(format!("{code:?}")));
            }
            span.end();
        }
    }

    /// The writer only notes its times, and they become spans here.
    pub fn add_stages(&self, parent: Option<&Context>, timings: &[Timing]) {
        let Some((Traces { tracer, .. }, parent)) = self.traces.as_ref().zip(parent) else {
            return;
        };
        for timing in timings {
            tracer
                .span_builder(timing.stage.clone())
                .with_start_time(timing.start)
                .start_with_context(tracer, parent)
                .end_with_timestamp(timing.end);
        }
    }

    pub fn count_coalesced(&self, commits: u64) {
        self.coalesced.add(commits, &[]);
    }

    pub async fn prometheus_text(&self) -> Result<String, tonic::Status> {
        let registries = self.registries.clone().lock_owned().await;
        off_thread(move || {
            let families: Vec<_> = registries.iter().flat_map(Registry::gather).collect();
            let text = prometheus::TextEncoder::new().encode_to_string(&families);
            Ok(text.unwrap_or_default())
        })
        .await
    }

    /// Sends what is left, and does not wait long for a collector that is down.
    pub fn flush(&self) {
        // Nothing is sent on the channel. It closes when both threads have dropped their senders.
        let (running, finished) = std::sync::mpsc::channel::<()>();
        if let Some(traces) = &self.traces {
            let provider = traces.provider.clone();
            let running = running.clone();
            std::thread::spawn(move || {
                let _ = provider.shutdown();
                drop(running);
            });
        }
        let meters = self.meters.clone();
        std::thread::spawn(move || {
            let _ = meters.shutdown();
            drop(running);
        });
        let _ = finished.recv_timeout(FLUSH_TIME);
    }
}
