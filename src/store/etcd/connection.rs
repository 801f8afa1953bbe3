//! How a member of etcd is reached: with which scheme, certificates and user.

use std::path::Path;
use std::time::Duration;

use etcd_client::{Certificate, ConnectOptions, Identity, TlsOptions};

use crate::store::error::Error;
use crate::store::settings::EtcdSettings;

pub const CALL_TIMEOUT: Duration = Duration::from_secs(2);
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(10);

/// The endpoints, each with its scheme. Whoever gives a certificate never gets plaintext.
pub fn urls(settings: &EtcdSettings) -> Result<Vec<String>, Error> {
    let wants_tls = settings.ca.is_some() || settings.identity.is_some();
    let url = |endpoint: &String| {
        let endpoint = endpoint.trim();
        let implied = if wants_tls { "https" } else { "http" };
        let (scheme, address) = endpoint.split_once("://").unwrap_or((implied, endpoint));
        let scheme = scheme.to_ascii_lowercase();
        let why = match scheme.as_str() {
            "http" if wants_tls => "it is plaintext, and yet a certificate is given; use https://",
            "http" | "https" => return Ok(format!("{scheme}://{address}")),
            _ => "expected https://HOST:PORT or http://HOST:PORT",
        };
        Err(Error::Invalid(format!("--etcd {endpoint}: {why}")))
    };
    let urls: Vec<String> = settings
        .endpoints
        .iter()
        .map(url)
        .collect::<Result<_, _>>()?;
    if settings.user.is_some() && urls.iter().any(|url| url.starts_with("http://")) {
        tracing::warn!("the password for etcd is sent in plaintext");
    }
    Ok(urls)
}

fn read(path: &Path) -> std::io::Result<Vec<u8>> {
    std::fs::read(path)
        .map_err(|error| std::io::Error::other(format!("cannot read {}: {error}", path.display())))
}

/// `url` is one of [`urls`].
pub fn options(settings: &EtcdSettings, url: &str) -> std::io::Result<ConnectOptions> {
    let mut options = ConnectOptions::new()
        .with_connect_timeout(CALL_TIMEOUT)
        .with_keep_alive(KEEPALIVE_INTERVAL, CALL_TIMEOUT);
    if let Some(user) = &settings.user {
        options = options.with_user(&user.name, &user.password);
    }
    if !url.starts_with("https://") {
        return Ok(options);
    }

    let mut tls = match &settings.ca {
        Some(ca) => TlsOptions::new().ca_certificate(Certificate::from_pem(read(ca)?)),
        None => TlsOptions::new().with_native_roots(),
    };
    if let Some(own) = &settings.identity {
        tls = tls.identity(Identity::from_pem(read(&own.certificate)?, read(&own.key)?));
    }
    Ok(options.with_tls(tls))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_authority_means_tls_or_a_refusal() {
        let url = |endpoint: &str, ca: Option<&str>| {
            let settings = EtcdSettings {
                endpoints: vec![endpoint.into()],
                ca: ca.map(Into::into),
                ..EtcdSettings::default()
            };
            urls(&settings).ok().map(|urls| urls.concat())
        };
        let ca = Some("ca.crt");
        assert_eq!(url("etcd:2379", None).unwrap(), "http://etcd:2379");
        assert_eq!(url("etcd:2379", ca).unwrap(), "https://etcd:2379");
        assert_eq!(url(" HTTPS://etcd:2379", ca).unwrap(), "https://etcd:2379");
        assert_eq!(url("http://etcd:2379", ca), None);
        assert_eq!(url("grpc://etcd:2379", None), None);
    }
}
