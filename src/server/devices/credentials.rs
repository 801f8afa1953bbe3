//! The file of device credentials. Whoever may write the tree chooses addresses, so each entry says
//! where it may be sent.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use ipnet::IpNet;
use serde::Deserialize;
use tonic::metadata::{Ascii, MetadataMap, MetadataValue};
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

use crate::hints::excerpt;
use crate::model::{Address, Host};
use crate::server::access::Reloading;
use crate::tree::yaml_options;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    credentials: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Entry {
    addresses: Vec<String>,
    ca: PathBuf,
    server_name: Option<String>,
    username: Option<String>,
    password: Option<String>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
}

/// Names are compared as they are written, and never resolved: a name is no address of a subnet.
#[derive(Debug, PartialEq)]
enum Allowed {
    Exactly(Address),
    /// On any port, as are the next two.
    Host(Host),
    Subnet(IpNet),
    /// With its leading dot.
    Domain(String),
}

impl Allowed {
    fn parse(text: &str) -> Option<Self> {
        if let Ok(subnet) = text.parse() {
            return Some(Self::Subnet(subnet));
        }
        if let Some(domain) = text.strip_prefix("*.").filter(|own| !own.contains(':')) {
            let Host::Name(name) = Address::parse(domain)?.host else {
                return None;
            };
            return Some(Self::Domain(format!(".{name}")));
        }
        let address = Address::parse(text)?;
        let has_port = text.contains(':') && text.parse::<IpAddr>().is_err();
        Some(if has_port {
            Self::Exactly(address)
        } else {
            Self::Host(address.host)
        })
    }

    fn covers(&self, address: &Address) -> bool {
        match (self, &address.host) {
            (Self::Exactly(own), _) => own == address,
            (Self::Host(own), host) => own == host,
            (Self::Subnet(subnet), Host::Ip(ip)) => subnet.contains(ip),
            (Self::Domain(domain), Host::Name(name)) => name.ends_with(domain),
            (Self::Subnet(_) | Self::Domain(_), _) => false,
        }
    }
}

struct Credentials {
    allowed: Vec<Allowed>,
    /// Its paths are absolute, or from the working directory.
    entry: Entry,
    headers: MetadataMap,
}

/// What one connection is made with.
pub(super) struct Login {
    pub tls: ClientTlsConfig,
    pub headers: MetadataMap,
    password: Option<String>,
}

impl Login {
    /// A device's words go into the tree, and may quote what it was sent.
    pub fn without_secrets(&self, text: &str) -> String {
        match self.password.as_deref().filter(|own| !own.is_empty()) {
            Some(password) => text.replace(password, "***"),
            None => text.into(),
        }
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

fn header(field: &str, text: &str) -> Result<MetadataValue<Ascii>, String> {
    let parsed = text.parse().ok().filter(|_| text.is_ascii());
    let mut value: MetadataValue<Ascii> =
        parsed.ok_or_else(|| format!("its {field} must be printable ASCII"))?;
    value.set_sensitive(true);
    Ok(value)
}

impl Credentials {
    fn new(mut entry: Entry, folder: &Path) -> Result<Self, String> {
        let parse = |text: &String| {
            Allowed::parse(text).ok_or_else(|| {
                format!("{text:?} is not HOST, HOST:PORT, *.DOMAIN or a subnet such as 10.1.0.0/16")
            })
        };
        let allowed: Vec<Allowed> = entry
            .addresses
            .iter()
            .map(parse)
            .collect::<Result<_, _>>()?;
        if allowed.is_empty() {
            return Err("it lists no addresses".into());
        }
        if entry.cert.is_some() != entry.key.is_some() {
            return Err("give both cert and key, or neither".into());
        }
        for path in [&mut entry.ca]
            .into_iter()
            .chain(&mut entry.cert)
            .chain(&mut entry.key)
        {
            *path = folder.join(&*path);
        }

        // gNMI specification, section 3.1.
        let mut headers = MetadataMap::new();
        for (field, text) in [("username", &entry.username), ("password", &entry.password)] {
            if let Some(text) = text {
                headers.insert(field, header(field, text)?);
            }
        }
        let this = Self {
            allowed,
            entry,
            headers,
        };
        this.tls()?;
        Ok(this)
    }

    /// Reads the certificates anew, so that they can be rotated.
    fn tls(&self) -> Result<ClientTlsConfig, String> {
        let entry = &self.entry;
        let authority = Certificate::from_pem(read(&entry.ca)?);
        let mut tls = ClientTlsConfig::new().ca_certificate(authority);
        if let Some((cert, key)) = entry.cert.as_ref().zip(entry.key.as_ref()) {
            tls = tls.identity(Identity::from_pem(read(cert)?, read(key)?));
        }
        Ok(match &entry.server_name {
            Some(name) => tls.domain_name(name),
            None => tls,
        })
    }
}

fn load(path: &Path) -> Result<BTreeMap<String, Credentials>, String> {
    // The parser's own error may quote a secret.
    let file: File =
        serde_saphyr::from_slice_with_options(&read(path)?, yaml_options()).map_err(|error| {
            let line = error.location().map_or(1, |at| at.line());
            format!(
                "{}, line {line}: expected `credentials`, and under it names that each have \
             `addresses` and `ca`, and perhaps username, password, cert, key and server-name",
                path.display()
            )
        })?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let check = |(name, entry): (String, Entry)| match Credentials::new(entry, folder) {
        Ok(credentials) => Ok((name, credentials)),
        Err(why) => Err(format!("{}, credentials {name:?}: {why}", path.display())),
    };
    file.credentials.into_iter().map(check).collect()
}

/// The file, which is read again when it changes.
pub struct DeviceCredentials(Reloading<BTreeMap<String, Credentials>>);

impl DeviceCredentials {
    pub fn load(path: PathBuf) -> Result<Self, String> {
        Reloading::new(vec![path.clone()], move || load(&path)).map(Self)
    }

    /// `Err` says why that address is not to be dialled with them.
    pub(super) fn login(&self, name: &str, address: &Address) -> Result<Login, String> {
        let all = self.0.current();
        let shown = excerpt(name);
        let Some(credentials) = all.get(name) else {
            return Err(format!("the server has no device credentials {shown:?}"));
        };
        if !credentials.allowed.iter().any(|own| own.covers(address)) {
            return Err(format!(
                "the credentials {shown:?} may not be sent to {address}"
            ));
        }
        let tls = credentials.tls().map_err(|error| {
            tracing::error!(?error, "device credentials cannot be used");
            format!("a file of the credentials {shown:?} cannot be read; the server's log names it")
        })?;
        Ok(Login {
            tls,
            headers: credentials.headers.clone(),
            password: credentials.entry.password.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_go_only_where_an_entry_says() {
        let cases = [
            ("192.0.2.0/24", "192.0.2.7:1", true),
            ("192.0.2.0/24", "192.0.3.7", false),
            ("192.0.2.0/24", "192.0.2.7.example", false),
            ("2001:db8::/32", "[2001:db8::1]:1", true),
            ("2001:db8::1", "[2001:db8::1]:1", true),
            ("192.0.2.7:6030", "192.0.2.7:6030", true),
            ("192.0.2.7:6030", "192.0.2.7", false),
            ("roadm.example", "ROADM.example:6030", true),
            ("roadm.example", "my-roadm.example", false),
            ("*.oob.example", "a.oob.example", true),
            ("*.oob.example", "aoob.example", false),
            ("*.oob.example", "a.oob.example.test", false),
        ];
        for (allowed, address, is_covered) in cases {
            let covers = Allowed::parse(allowed)
                .unwrap()
                .covers(&Address::parse(address).unwrap());
            assert_eq!(covers, is_covered, "{allowed} and {address}");
        }
        for text in ["*", "*.", "", "192.0.2.0/33", "*.example:1"] {
            assert_eq!(Allowed::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_faulty_file_is_refused_by_its_line_and_without_its_secret() {
        let folder = tempfile::tempdir().unwrap();
        let error_for = |entry: &str| {
            let path = folder.path().join("devices.yaml");
            std::fs::write(&path, format!("credentials:\n  lab: {entry}\n")).unwrap();
            load(&path).err().unwrap()
        };
        let misplaced = error_for("hunter2");
        assert!(misplaced.contains("line 2") && !misplaced.contains("hunter2"));
        assert!(error_for("{addresses: [], ca: a}").contains("lists no addresses"));
        assert!(error_for("{addresses: [a], ca: missing.pem}").contains("missing.pem"));
    }
}
