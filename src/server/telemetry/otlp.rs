//! The OTLP exporters. They read their endpoint, headers and timeouts from the environment
//! themselves.

use opentelemetry::KeyValue;
use opentelemetry_otlp::{MetricExporter, SpanExporter};
use opentelemetry_sdk::Resource;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn resource() -> Resource {
    let version = KeyValue::new("service.version", env!("CARGO_PKG_VERSION"));
    let mut builder = Resource::builder().with_attribute(version);
    let attributes = variable("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
    let is_named = variable("OTEL_SERVICE_NAME").is_some() || attributes.contains("service.name=");
    if !is_named {
        builder = builder.with_service_name("lightpath");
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
    let setting = |name: &str| {
        variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    };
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

pub fn span_exporter() -> Result<Option<SpanExporter>, String> {
    let built = match protocol("TRACES")? {
        Some(Protocol::Grpc) => SpanExporter::builder().with_tonic().build(),
        Some(Protocol::Http) => SpanExporter::builder().with_http().build(),
        None => return Ok(None),
    };
    let exporter = built.map_err(|error| format!("cannot export traces: {error}"))?;
    Ok(Some(exporter))
}

pub fn metric_exporter() -> Result<Option<MetricExporter>, String> {
    let built = match protocol("METRICS")? {
        Some(Protocol::Grpc) => MetricExporter::builder().with_tonic().build(),
        Some(Protocol::Http) => MetricExporter::builder().with_http().build(),
        None => return Ok(None),
    };
    let exporter = built.map_err(|error| format!("cannot export metrics: {error}"))?;
    Ok(Some(exporter))
}
