//! Who is calling, and what they may do.

mod credentials;
mod passwords;
mod reloading;
mod tls;
mod users;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use credentials::Credentials;
use http::HeaderMap;
use passwords::Passwords;
pub(super) use reloading::Reloading;
pub use tls::{TlsFiles, common_name, install_crypto};
use tokio_rustls::rustls::ServerConfig;
use tonic::Status;
pub use users::{Role, Token, User, Users, hash_password, new_token};

/// The other end of a connection.
#[derive(Clone, Debug)]
pub struct Peer {
    pub address: SocketAddr,
    /// The common name of a client certificate that has been verified.
    pub certificate_name: Option<Arc<str>>,
}

/// A peer whose identity has been checked.
#[derive(Clone, Debug)]
pub struct Caller {
    pub name: Arc<str>,
    pub address: SocketAddr,
    role: Role,
}

/// Who a caller is, and what they may do.
struct Identity {
    name: Arc<str>,
    role: Role,
}

impl Identity {
    fn of_user(users: &Users, name: &str) -> Option<Self> {
        let role = users.users.get(name)?.role;
        Some(Self {
            name: name.into(),
            role,
        })
    }
}

impl Caller {
    pub fn may(&self, needed: Role) -> Result<(), Status> {
        if self.role >= needed {
            return Ok(());
        }
        Err(Status::permission_denied(format!(
            "user {:?} has the role {}, and this needs {}",
            self.name,
            self.role.name(),
            needed.name()
        )))
    }
}

/// The rules of admission. Their files are read again whenever they change.
pub struct Access {
    tls: Option<Reloading<ServerConfig>>,
    users: Option<Reloading<Users>>,
    needs_certificate: bool,
    passwords: Passwords,
}

impl Access {
    /// With a client CA and no users file, a certificate is the only identity there is, and so
    /// is needed.
    pub fn new(
        tls: Option<TlsFiles>,
        users: Option<PathBuf>,
        needs_certificate: bool,
    ) -> Result<Self, String> {
        let has_client_ca = tls.as_ref().is_some_and(|files| files.client_ca.is_some());
        let needs_certificate = needs_certificate || (has_client_ca && users.is_none());
        let watch_tls = |files: TlsFiles| Reloading::new(files.paths(), move || files.load());
        let watch_users =
            |path: PathBuf| Reloading::new(vec![path.clone()], move || Users::read(&path));
        Ok(Self {
            tls: tls.map(watch_tls).transpose()?,
            users: users.map(watch_users).transpose()?,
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

    /// Lets in a known caller who has the `needed` role. `method` is for the log of refusals.
    pub async fn admit(
        &self,
        headers: &HeaderMap,
        peer: &Peer,
        needed: Role,
        method: &str,
    ) -> Result<Caller, Status> {
        let log_refusal = |user: &str, status: &Status| {
            tracing::warn!(
                target: "audit",
                ?user,
                peer = %peer.address,
                method,
                result = ?status.code(),
                "refused"
            );
        };
        let identity = self.identify(headers, peer).await;
        // A name that failed is not logged: it is often a password typed in the wrong place.
        let Identity { name, role } = identity.inspect_err(|status| log_refusal("-", status))?;
        let caller = Caller {
            name,
            role,
            address: peer.address,
        };
        if let Err(status) = caller.may(needed) {
            log_refusal(&caller.name, &status);
            return Err(status);
        }
        Ok(caller)
    }

    async fn identify(&self, headers: &HeaderMap, peer: &Peer) -> Result<Identity, Status> {
        let certificate_name = peer.certificate_name.as_deref();
        if self.needs_certificate && certificate_name.is_none() {
            return Err(Status::unauthenticated(
                "a client certificate with a common name is needed",
            ));
        }
        let Some(users) = self.users.as_ref().map(Reloading::current) else {
            return Ok(Identity {
                name: certificate_name.unwrap_or("anonymous").into(),
                role: Role::Write,
            });
        };

        let known = |name: &str| Identity::of_user(&users, name);
        let certified = certificate_name.and_then(known);
        let identity = match Credentials::of(headers) {
            Credentials::Token(token) => users.with_token(&token).and_then(known),
            Credentials::Password { name, password } => {
                let user = users.users.get(&name);
                let hash = user.and_then(|user| user.password.as_deref());
                let from = peer.address.ip();
                let is_right = self.passwords.verify(hash, password, from).await?;
                known(&name).filter(|_| is_right)
            }
            // gNMI, section 3.1: a username alone is authorised but not authenticated, so it can
            // only narrow a certificate's role.
            Credentials::Name(name) => certified.zip(known(&name)).map(|(own, named)| Identity {
                name: own.name,
                role: own.role.min(named.role),
            }),
            Credentials::None if certificate_name.is_some() => certified,
            Credentials::None => {
                return Err(Status::unauthenticated(
                    "give a username and password, a bearer token or a client certificate",
                ));
            }
        };
        identity
            .ok_or_else(|| Status::unauthenticated("the credentials are not those of a known user"))
    }
}
