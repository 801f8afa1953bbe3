//! Traces and metrics: over OTLP as the `OTEL_*` variables say, and for Prometheus to scrape.
//! Exporters run on threads of their own and drop what they cannot send.

mod gauges;
mod otlp;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use opentelemetry::metrics::{Counter, Histogram, MeterProvider};
use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span, SpanKind, Status, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_otlp::SpanExporter;
use opentelemetry_sdk::metrics::{Instrument, SdkMeterProvider, Stream};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider};
use tonic::Code;

use crate::store::{Observer, Store, Timing};

const SECONDS: [f64; 15] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    10.0,
];
/// The SDK would fold all but 2,000 tunnels into one series.
const MAX_SERIES: usize = 1 << 17;
const FLUSH_TIME: Duration = Duration::from_secs(1);

pub struct Telemetry {
    registry: prometheus::Registry,
    meters: SdkMeterProvider,
    /// `None` where traces are not exported.
    traces: Option<Traces>,
    calls: Histogram<f64>,
    coalesced: Counter<u64>,
}

struct Traces {
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

impl Traces {
    fn start(exporter: SpanExporter) -> Self {
        let provider = SdkTracerProvider::builder()
            .with_resource(otlp::resource())
            .with_batch_exporter(exporter)
            .build();
        let tracer = provider.tracer("lightpath");
        Self { provider, tracer }
    }
}

/// Lifts the limit on series for the gauges of single tunnels and links.
fn many_series(instrument: &Instrument) -> Option<Stream> {
    if !gauges::is_per_object(instrument.name()) {
        return None;
    }
    Stream::builder()
        .with_cardinality_limit(MAX_SERIES)
        .build()
        .ok()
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
    pub fn start(
        store: Arc<OnceLock<Store>>,
        has_object_metrics: bool,
        subscribers: impl Fn() -> usize + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let registry = prometheus::Registry::new();
        let scraped = opentelemetry_prometheus::exporter()
            .with_registry(registry.clone())
            .scope_info_enabled(false)
            .build()
            .map_err(|error| error.to_string())?;

        let mut meters = SdkMeterProvider::builder()
            .with_resource(otlp::resource())
            .with_reader(scraped)
            .with_view(many_series);
        if let Some(exporter) = otlp::metric_exporter()? {
            meters = meters.with_periodic_exporter(exporter);
        }
        let traces = otlp::span_exporter()?.map(Traces::start);
        let meters = meters.build();
        let meter = meters.meter("lightpath");
        gauges::register(&meter, &store, has_object_metrics, subscribers);
        let coalesced = meter
            .u64_counter("lightpath.subscription.coalesced")
            .with_description("Commits that a slow subscriber got as part of a later one.")
            .build();
        // So that the series is there before the first slow subscriber.
        coalesced.add(0, &[]);
        Ok(Self {
            calls: meter
                .f64_histogram("lightpath.rpc.duration")
                .with_unit("s")
                .with_description("Until a call's answer, or a stream's start.")
                .with_boundaries(SECONDS.into())
                .build(),
            traces,
            coalesced,
            registry,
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
        let attributes = [
            KeyValue::new("rpc.system", "grpc"),
            KeyValue::new("rpc.method", method),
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
            if code != Code::Ok {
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

    pub fn prometheus_text(&self) -> String {
        prometheus::TextEncoder::new()
            .encode_to_string(&self.registry.gather())
            .unwrap_or_default()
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
