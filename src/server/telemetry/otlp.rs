//! The OTLP exporters. They read their endpoint, headers and timeouts from the environment
//! themselves.

use opentelemetry::KeyValue;
use opentelemetry_otlp::{MetricExporter, SpanExporter, WithHttpConfig, WithTonicConfig};
use opentelemetry_sdk::Resource;

use super::otlp_tls::{self, setting, variable};

const TRACES: &str = "TRACES";
const METRICS: &str = "METRICS";

/// Replicas must not share one, or a backend takes their series for those of one writer.
fn random_instance_id() -> String {
    format!("{:032x}", fastrand::u128(..))
}

/// What the variables say goes before the name and the id that are made up here.
pub fn resource() -> Resource {
    let version = KeyValue::new("service.version", env!("CARGO_PKG_VERSION"));
    let mut builder = Resource::builder().with_attribute(version);
    let attributes = variable("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
    let is_given = |wanted: &str| {
        let mut pairs = attributes
            .split(',')
            .filter_map(|pair| pair.split_once('='));
        pairs.any(|(name, _)| name.trim() == wanted)
    };
    if variable("OTEL_SERVICE_NAME").is_none() && !is_given("service.name") {
        builder = builder.with_service_name("lightpath");
    }
    if !is_given("service.instance.id") {
        builder =
            builder.with_attribute(KeyValue::new("service.instance.id", random_instance_id()));
    }
    builder.build()
}

enum Protocol {
    Grpc,
    Http,
}

/// How `signal` is sent. `None` unless an endpoint or the exporter is named: nothing is sent
/// unasked.
fn protocol(signal: &str) -> Result<Option<Protocol>, String> {
    let setting = |name: &str| setting(signal, name);
    let is_disabled =
        variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"));
    let is_wanted = match variable(&format!("OTEL_{signal}_EXPORTER")) {
        Some(exporters) => exporters.split(',').any(|name| name.trim() == "otlp"),
        None => setting("ENDPOINT").is_some(),
    };
    if is_disabled || !is_wanted {
        return Ok(None);
    }
    match setting("PROTOCOL").as_deref() {
        Some("grpc") => Ok(Some(Protocol::Grpc)),
        None | Some("http/protobuf") => Ok(Some(Protocol::Http)),
        Some(other) => Err(format!(
            "the OTLP protocol {other:?} is not supported; use grpc or http/protobuf"
        )),
    }
}

fn over_grpc<B: WithTonicConfig>(builder: B, signal: &str) -> Result<B, String> {
    Ok(match otlp_tls::for_grpc(signal)? {
        Some(tls) => builder.with_tls_config(tls),
        None => builder,
    })
}

fn over_http<B: WithHttpConfig>(builder: B, signal: &str) -> Result<B, String> {
    Ok(match otlp_tls::http_client(signal)? {
        Some(client) => builder.with_http_client(client),
        None => builder,
    })
}

pub fn span_exporter() -> Result<Option<SpanExporter>, String> {
    let builder = SpanExporter::builder();
    let built = match protocol(TRACES)? {
        Some(Protocol::Grpc) => over_grpc(builder.with_tonic(), TRACES)?.build(),
        Some(Protocol::Http) => over_http(builder.with_http(), TRACES)?.build(),
        None => return Ok(None),
    };
    let exporter = built.map_err(|error| format!("cannot export traces: {error}"))?;
    Ok(Some(exporter))
}

pub fn metric_exporter() -> Result<Option<MetricExporter>, String> {
    let builder = MetricExporter::builder();
    let built = match protocol(METRICS)? {
        Some(Protocol::Grpc) => over_grpc(builder.with_tonic(), METRICS)?.build(),
        Some(Protocol::Http) => over_http(builder.with_http(), METRICS)?.build(),
        None => return Ok(None),
    };
    let exporter = built.map_err(|error| format!("cannot export metrics: {error}"))?;
    Ok(Some(exporter))
}
