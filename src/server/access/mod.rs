//! Who is calling, and what they may do.

mod passwords;
mod reloading;
mod tls;
mod users;

pub use tls::{TlsFiles, common_name, install_crypto};
pub use users::{Role, User, Users, hash_password, new_token};

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::HeaderMap;
use tokio_rustls::rustls::ServerConfig;
use tonic::Status;

use passwords::Passwords;
use reloading::Reloading;

#[derive(Clone, Debug)]
pub struct Peer {
    pub address: SocketAddr,
    /// The common name of a client certificate that has been verified.
    pub certificate_name: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct Caller {
    pub name: Arc<str>,
    pub address: SocketAddr,
    role: Role,
}

impl Caller {
    pub fn may(&self, needed: Role) -> Result<(), Status> {
        match self.role >= needed {
            true => Ok(()),
            false => Err(Status::permission_denied(format!(
                "user {:?} has the role {}, and this needs {}",
                self.name,
                self.role.name(),
                needed.name()
            ))),
        }
    }
}

pub struct Access {
    tls: Option<Reloading<ServerConfig>>,
    users: Option<Reloading<Users>>,
    needs_certificate: bool,
    passwords: Passwords,
}

/// What a request's headers claim. Empty ones count as absent, since pygnmi always sends both.
#[derive(Default)]
struct Credentials {
    name: Option<String>,
    password: Option<Vec<u8>>,
    token: Option<String>,
}

impl Credentials {
    fn of(headers: &HeaderMap) -> Self {
        let header = |name: &str| {
            headers
                .get(name)
                .map(|value| value.as_bytes())
                .filter(|value| !value.is_empty())
        };
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let authorization = header("authorization").map(text).unwrap_or_default();
        match authorization
            .split_once(' ')
            .map(|(scheme, rest)| (scheme.to_ascii_lowercase(), rest.trim()))
        {
            Some((scheme, token)) if scheme == "bearer" => Self {
                token: Some(token.into()),
                ..Self::default()
            },
            Some((scheme, pair)) if scheme == "basic" => {
                let pair = STANDARD.decode(pair).unwrap_or_default();
                let mut parts = pair.splitn(2, |byte| *byte == b':');
                Self {
                    name: parts.next().map(text),
                    password: Some(parts.next().unwrap_or_default().into()),
                    token: None,
                }
            }
            _ => Self {
                name: header("username").map(text),
                password: header("password").map(Vec::from),
                token: None,
            },
        }
    }
}

impl Access {
    /// With a client CA and no users file, a certificate is the only identity there is, and so is needed.
    pub fn new(
        tls: Option<TlsFiles>,
        users: Option<PathBuf>,
        needs_certificate: bool,
    ) -> Result<Self, String> {
        let needs_certificate = needs_certificate
            || (users.is_none() && tls.as_ref().is_some_and(|files| files.client_ca.is_some()));
        let tls = tls
            .map(|files| Reloading::new(files.paths(), move || files.load()))
            .transpose()?;
        let users = users
            .map(|path| Reloading::new(vec![path.clone()], move || Users::read(&path)))
            .transpose()?;
        Ok(Self {
            tls,
            users,
            needs_certificate,
            passwords: Passwords::new()?,
        })
    }

    pub fn tls(&self) -> Option<Arc<ServerConfig>> {
        self.tls.as_ref().map(Reloading::current)
    }

    pub fn has_tls(&self) -> bool {
        self.tls.is_some()
    }

    pub fn authenticates(&self) -> bool {
        self.users.is_some() || self.needs_certificate
    }

    /// `what` is for the log of refusals.
    pub async fn admit(
        &self,
        headers: &HeaderMap,
        peer: &Peer,
        needed: Role,
        what: &str,
    ) -> Result<Caller, Status> {
        let caller = self
            .identify(headers, peer)
            .await
            .map(|(name, role)| Caller {
                name,
                role,
                address: peer.address,
            });
        // A name that failed is not logged: it is often a password typed in the wrong place.
        let user = caller.as_ref().ok().map(|caller| caller.name.clone());
        let admitted = caller.and_then(|caller| caller.may(needed).map(|()| caller));
        admitted.inspect_err(|status| tracing::warn!(target: "audit", user = ?user.as_deref().unwrap_or("-"), peer = %peer.address, method = what, result = ?status.code(), "refused"))
    }

    async fn identify(&self, headers: &HeaderMap, peer: &Peer) -> Result<(Arc<str>, Role), Status> {
        if self.needs_certificate && peer.certificate_name.is_none() {
            return Err(Status::unauthenticated(
                "a client certificate with a common name is needed",
            ));
        }
        let Some(users) = self.users.as_ref().map(Reloading::current) else {
            return Ok((
                peer.certificate_name
                    .clone()
                    .unwrap_or_else(|| "anonymous".into()),
                Role::Write,
            ));
        };
        let known = |name: &str| {
            users
                .users
                .get(name)
                .map(|user| (Arc::<str>::from(name), user.role))
        };
        let certified = || peer.certificate_name.as_deref().and_then(known);
        let identity = match Credentials::of(headers) {
            Credentials {
                token: Some(token), ..
            } => users.with_token(&token).and_then(known),
            Credentials {
                name: Some(name),
                password: Some(password),
                ..
            } => {
                let hash = users
                    .users
                    .get(&name)
                    .and_then(|user| user.password.as_deref());
                self.passwords
                    .verify(hash, password, peer.address.ip())
                    .await?
                    .then(|| known(&name))
                    .flatten()
            }
            // gNMI, section 3.1: a username alone is authorised but not authenticated, so it can only narrow a certificate's role.
            Credentials {
                name: Some(name), ..
            } => certified()
                .zip(known(&name))
                .map(|((own, role), (_, named))| (own, role.min(named))),
            _ if peer.certificate_name.is_some() => certified(),
            _ => {
                return Err(Status::unauthenticated(
                    "give a username and password, a bearer token or a client certificate",
                ));
            }
        };
        identity
            .ok_or_else(|| Status::unauthenticated("the credentials are not those of a known user"))
    }
}
