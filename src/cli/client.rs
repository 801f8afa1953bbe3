//! Reaching a running server.

use std::path::PathBuf;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use clap::Args;
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Identity};
use tonic::{Request, Status};

use super::io::{Outcome, read_file};
use super::table::printable;
use crate::hints::root_cause;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:57400";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct ClientFlags {
    /// HOST:PORT, or https://HOST:PORT for TLS with the system's roots [default: 127.0.0.1:57400]
    #[arg(long, value_name = "ADDRESS")]
    pub server: Option<String>,
    /// Use TLS, and trust this authority
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// Client certificate
    #[arg(long, value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// User to log in as
    #[arg(long, value_name = "NAME", requires = "password")]
    username: Option<String>,
    /// Better given in its variable, which other users cannot read
    #[arg(long)]
    password: Option<String>,
    /// Bearer token
    #[arg(long)]
    token: Option<String>,
}

/// Adds the credentials, if there are any, to each call.
#[derive(Clone)]
pub struct Authorization(Option<MetadataValue<Ascii>>);

impl Interceptor for Authorization {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.0 {
            request
                .metadata_mut()
                .insert("authorization", value.clone());
        }
        Ok(request)
    }
}

impl ClientFlags {
    pub async fn connect(&self) -> Outcome<InterceptedService<Channel, Authorization>> {
        let server = self.server.as_deref().unwrap_or(DEFAULT_ADDRESS);
        let has_tls = server.starts_with("https://") || self.ca.is_some() || self.cert.is_some();
        let scheme = if has_tls { "https" } else { "http" };
        let host_and_port = server.rsplit("://").next().unwrap_or(server);
        let url = format!("{scheme}://{host_and_port}");
        let mut endpoint = Channel::from_shared(url)
            .map_err(|_| format!("--server {server:?} is not HOST:PORT"))?
            .connect_timeout(CONNECT_TIMEOUT);
        if has_tls {
            endpoint = endpoint
                .tls_config(self.tls()?)
                .map_err(|error| format!("cannot set up TLS: {}", root_cause(&error)))?;
        }
        let channel = endpoint.connect().await.map_err(|error| {
            format!("cannot reach a server at {server}: {}", root_cause(&error))
        })?;
        Ok(InterceptedService::new(channel, self.authorization()?))
    }

    fn tls(&self) -> Outcome<ClientTlsConfig> {
        let mut tls = match &self.ca {
            Some(path) => {
                ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read_file(path)?))
            }
            None => ClientTlsConfig::new().with_native_roots(),
        };
        if let Some((cert, key)) = self.cert.as_ref().zip(self.key.as_ref()) {
            tls = tls.identity(Identity::from_pem(read_file(cert)?, read_file(key)?));
        }
        Ok(tls)
    }

    fn authorization(&self) -> Outcome<Authorization> {
        let header = match (&self.token, &self.username, &self.password) {
            (Some(token), ..) => format!("Bearer {}", token.trim()),
            (None, Some(name), Some(password)) => {
                format!("Basic {}", STANDARD.encode(format!("{name}:{password}")))
            }
            _ => return Ok(Authorization(None)),
        };
        let header = header
            .parse()
            .map_err(|_| "the token has characters that no token has")?;
        Ok(Authorization(Some(header)))
    }
}

/// A failed call, in words for the user.
pub fn explain(status: Status) -> String {
    match std::error::Error::source(&status) {
        Some(source) => format!(
            "the connection failed: {}; if the server uses TLS, give --ca",
            root_cause(source)
        ),
        None => printable(status.message()),
    }
}
