//! Sends the series of single tunnels and links over OTLP in batches, after each export.
//!
//! In one message they would pass the 4 MiB that a collector takes. The SDK lets nobody else make
//! or cut what it exports, so each batch is collected from a provider that shows only that batch.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::MeterProvider;
use opentelemetry_otlp::MetricExporter;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::data::ResourceMetrics;
use opentelemetry_sdk::metrics::exporter::PushMetricExporter;
use opentelemetry_sdk::metrics::reader::MetricReader;
use opentelemetry_sdk::metrics::{
    InstrumentKind, ManualReader, Pipeline, SdkMeterProvider, Temporality,
};

use super::gauges::{self, Sources};
use super::objects::{self, GAUGES};
use crate::control::State;

const BATCH_BYTES: usize = 1 << 20;
/// On the wire, beside the values of its labels.
const BYTES_PER_POINT: usize = 64;

struct Point {
    gauge: &'static str,
    value: f64,
    labels: Vec<KeyValue>,
}

fn batches_of(state: &State) -> Vec<Vec<Point>> {
    let mut batches = Vec::new();
    let mut batch = Vec::new();
    let mut bytes = 0;
    for gauge in &GAUGES {
        gauge.read(state, &mut |value, labels| {
            let texts = labels.iter().map(|label| label.value.as_str().len());
            bytes += BYTES_PER_POINT + texts.sum::<usize>();
            batch.push(Point {
                gauge: gauge.name,
                value,
                labels: labels.into(),
            });
            if bytes >= BATCH_BYTES {
                batches.push(std::mem::take(&mut batch));
                bytes = 0;
            }
        });
    }
    batches.extend((!batch.is_empty()).then_some(batch));
    batches
}

/// The batch that the provider shows.
#[derive(Clone, Default)]
struct Shown(Arc<Mutex<Vec<Point>>>);

impl Shown {
    fn points(&self) -> MutexGuard<'_, Vec<Point>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Batched {
    exporter: MetricExporter,
    sources: Arc<Sources>,
    shown: Shown,
    reader: SharedReader,
    _provider: SdkMeterProvider,
}

impl Batched {
    pub fn new(exporter: MetricExporter, resource: Resource, sources: Arc<Sources>) -> Self {
        let reader = SharedReader::default();
        let provider = SdkMeterProvider::builder()
            .with_resource(resource)
            .with_reader(reader.clone())
            .with_view(objects::many_series)
            .build();
        let meter = provider.meter("lightpath");
        let shown = Shown::default();
        for gauge in &GAUGES {
            let shown = shown.clone();
            gauges::add(&meter, gauge.name, gauge.description, move |report| {
                for point in shown.points().iter().filter(|own| own.gauge == gauge.name) {
                    report(point.value, &point.labels);
                }
            });
        }
        Self {
            exporter,
            sources,
            shown,
            reader,
            _provider: provider,
        }
    }
}

impl PushMetricExporter for Batched {
    async fn export(&self, metrics: &ResourceMetrics) -> OTelSdkResult {
        self.exporter.export(metrics).await?;
        let network = self.sources.network();
        let batches = network.map(|snapshot| batches_of(&snapshot.state));
        for batch in batches.unwrap_or_default() {
            *self.shown.points() = batch;
            let mut metrics = ResourceMetrics::default();
            self.reader.collect(&mut metrics)?;
            self.exporter.export(&metrics).await?;
        }
        Ok(())
    }

    fn force_flush(&self) -> OTelSdkResult {
        self.exporter.force_flush()
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.exporter.shutdown_with_timeout(timeout)
    }

    fn temporality(&self) -> Temporality {
        self.exporter.temporality()
    }
}

/// A provider keeps its reader to itself, so this one can be cloned.
#[derive(Clone, Debug, Default)]
struct SharedReader(Arc<ManualReader>);

impl MetricReader for SharedReader {
    fn register_pipeline(&self, pipeline: Weak<Pipeline>) {
        self.0.register_pipeline(pipeline);
    }

    fn collect(&self, metrics: &mut ResourceMetrics) -> OTelSdkResult {
        self.0.collect(metrics)
    }

    fn force_flush(&self) -> OTelSdkResult {
        self.0.force_flush()
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.0.shutdown_with_timeout(timeout)
    }

    fn temporality(&self, kind: InstrumentKind) -> Temporality {
        self.0.temporality(kind)
    }
}
