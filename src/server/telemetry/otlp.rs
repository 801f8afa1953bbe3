//! The OTLP exporters. They read their endpoint, headers and timeouts from the environment themselves.

use opentelemetry::KeyValue;
use opentelemetry_otlp::{MetricExporter, SpanExporter};
use opentelemetry_sdk::Resource;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn resource() -> Resource {
    let builder = Resource::builder()
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")));
    let is_named = variable("OTEL_SERVICE_NAME").is_some()
        || variable("OTEL_RESOURCE_ATTRIBUTES").is_some_and(|all| all.contains("service.name="));
    if is_named {
        builder
    } else {
        builder.with_service_name("lightpath")
    }
    .build()
}

/// Whether `signal` goes over gRPC. `None` unless an endpoint or the exporter is named: nothing is sent unasked.
fn uses_grpc(signal: &str) -> Result<Option<bool>, String> {
    let setting = |name: &str| {
        variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    };
    let is_on = match variable(&format!("OTEL_{signal}_EXPORTER")) {
        _ if variable("OTEL_SDK_DISABLED")
            .is_some_and(|value| value.eq_ignore_ascii_case("true")) =>
        {
            false
        }
        Some(exporters) => exporters
            .split(',')
            .any(|exporter| exporter.trim() == "otlp"),
        None => setting("ENDPOINT").is_some(),
    };
    match setting("PROTOCOL").as_deref() {
        _ if !is_on => Ok(None),
        Some("grpc") => Ok(Some(true)),
        None | Some("http/protobuf") => Ok(Some(false)),
        Some(other) => Err(format!(
            "the OTLP protocol {other:?} is not supported; use grpc or http/protobuf"
        )),
    }
}

pub fn span_exporter() -> Result<Option<SpanExporter>, String> {
    let build = |uses_grpc| {
        if uses_grpc {
            SpanExporter::builder().with_tonic().build()
        } else {
            SpanExporter::builder().with_http().build()
        }
    };
    uses_grpc("TRACES")?
        .map(build)
        .transpose()
        .map_err(|error| format!("cannot export traces: {error}"))
}

pub fn metric_exporter() -> Result<Option<MetricExporter>, String> {
    let build = |uses_grpc| {
        if uses_grpc {
            MetricExporter::builder().with_tonic().build()
        } else {
            MetricExporter::builder().with_http().build()
        }
    };
    uses_grpc("METRICS")?
        .map(build)
        .transpose()
        .map_err(|error| format!("cannot export metrics: {error}"))
}
