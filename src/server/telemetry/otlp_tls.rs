//! TLS to the collector, from the standard variables that the exporters do not read themselves.

use std::time::Duration;

use opentelemetry_otlp::OTEL_EXPORTER_OTLP_TIMEOUT_DEFAULT;
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// That of the signal, or else that of all signals.
pub fn setting(signal: &str, name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

/// The files' contents, in PEM.
struct Certificates {
    /// `None` for the system's.
    authority: Option<String>,
    /// The client's certificate and its key.
    identity: Option<(String, String)>,
}

impl Certificates {
    fn read(signal: &str) -> Result<Self, String> {
        let read = |name: &str| {
            let Some(path) = setting(signal, name) else {
                return Ok(None);
            };
            let unusable = |why: String| format!("OTEL_EXPORTER_OTLP_{name}: {path}: {why}");
            let text =
                std::fs::read_to_string(&path).map_err(|error| unusable(error.to_string()))?;
            if !text.contains("-----BEGIN ") {
                return Err(unusable("it is not in PEM".into()));
            }
            Ok(Some(text))
        };
        let identity = match (read("CLIENT_CERTIFICATE")?, read("CLIENT_KEY")?) {
            (Some(certificate), Some(key)) => Some((certificate, key)),
            (None, None) => None,
            _ => {
                let why = "give both OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and its CLIENT_KEY";
                return Err(why.into());
            }
        };
        let authority = read("CERTIFICATE")?;
        Ok(Self {
            authority,
            identity,
        })
    }
}

/// An endpoint without a scheme has TLS, unless `INSECURE` says otherwise.
fn has_tls(signal: &str) -> bool {
    let Some(endpoint) = setting(signal, "ENDPOINT") else {
        return false;
    };
    match endpoint.split_once("://") {
        Some((scheme, _)) => scheme.eq_ignore_ascii_case("https"),
        None => !setting(signal, "INSECURE").is_some_and(|flag| flag.eq_ignore_ascii_case("true")),
    }
}

/// `None` for an endpoint in plaintext.
pub fn for_grpc(signal: &str) -> Result<Option<ClientTlsConfig>, String> {
    if !has_tls(signal) {
        return Ok(None);
    }
    let certificates = Certificates::read(signal)?;
    let mut tls = match certificates.authority {
        Some(authority) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(authority)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    if let Some((certificate, key)) = certificates.identity {
        tls = tls.identity(Identity::from_pem(certificate, key));
    }
    Ok(Some(tls))
}

/// `None` where the exporter's own client will do.
pub fn http_client(signal: &str) -> Result<Option<reqwest::blocking::Client>, String> {
    if !has_tls(signal) {
        return Ok(None);
    }
    let certificates = Certificates::read(signal)?;
    let milliseconds = setting(signal, "TIMEOUT").and_then(|text| text.parse().ok());
    let timeout = milliseconds.map_or(OTEL_EXPORTER_OTLP_TIMEOUT_DEFAULT, Duration::from_millis);
    let build = move || {
        let mut client = reqwest::blocking::Client::builder().timeout(timeout);
        if let Some(authority) = certificates.authority {
            let roots = reqwest::Certificate::from_pem_bundle(authority.as_bytes())?;
            client = client.tls_certs_only(roots);
        }
        if let Some((certificate, key)) = certificates.identity {
            let both = format!("{certificate}\n{key}");
            client = client.identity(reqwest::Identity::from_pem(both.as_bytes())?);
        }
        client.build()
    };
    // The client has a runtime of its own, which cannot be started from within ours.
    let client = tokio::task::block_in_place(build);
    let unusable = |error| format!("the certificates for OTLP cannot be used: {error:?}");
    client.map(Some).map_err(unusable)
}
