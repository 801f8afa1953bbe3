//! Who is calling, and what they may do.

mod credentials;
mod grant;
mod passwords;
mod reloading;
mod revocation;
mod tls;
mod users;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use credentials::Credentials;
use grant::Grant;
use http::HeaderMap;
use passwords::Passwords;
pub(super) use reloading::Reloading;
pub(super) use revocation::Revocation;
use revocation::UsersFile;
pub use tls::{TlsFiles, common_name, install_crypto};
use tokio_rustls::rustls::ServerConfig;
use tonic::Status;
pub use users::{Proof, Role, Token, User, Users, hash_password, new_token};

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
    users: Option<Arc<UsersFile>>,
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
        Ok(Self {
            tls: tls.map(watch_tls).transpose()?,
            users: users.map(UsersFile::open).transpose()?,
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

    /// Open calls learn of a change of the users file only while this runs.
    pub async fn watch_users(&self) {
        if let Some(file) = &self.users {
            file.announce_changes().await;
        }
    }

    /// Lets in a known caller who has the `needed` role, for a call that is then run through
    /// [`Revocation::enforce`]. `method` is for the audit log.
    pub(super) async fn admit(
        &self,
        headers: &HeaderMap,
        peer: &Peer,
        needed: Role,
        method: &'static str,
    ) -> Result<(Caller, Revocation), Status> {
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
        let mut revocation = Revocation::new(self.users.as_ref(), peer.address, method);
        let identified = self.identify(headers, peer).await;
        // A name that failed is not logged: it is often a password typed in the wrong place.
        let (caller, grants) = identified.inspect_err(|status| log_refusal("-", status))?;
        if let Err(status) = caller.may(needed) {
            log_refusal(&caller.name, &status);
            return Err(status);
        }
        revocation.grants = grants;
        Ok((caller, revocation))
    }

    /// The caller, and the entries of the users file on which their role rests.
    async fn identify(
        &self,
        headers: &HeaderMap,
        peer: &Peer,
    ) -> Result<(Caller, Vec<Grant>), Status> {
        let certificate_name = peer.certificate_name.as_deref();
        if self.needs_certificate && certificate_name.is_none() {
            return Err(Status::unauthenticated(
                "a client certificate with a common name is needed",
            ));
        }
        let Some(users) = self.users.as_ref().map(|file| file.current()) else {
            let caller = Caller {
                name: certificate_name.unwrap_or("anonymous").into(),
                address: peer.address,
                role: Role::Write,
            };
            return Ok((caller, Vec::new()));
        };

        let unknown = || Status::unauthenticated("the credentials are not those of a known user");
        let known = |name: Option<&str>, proof: Proof| {
            let grant = name.and_then(|name| Grant::new(&users, name, proof));
            grant.ok_or_else(unknown)
        };
        let mut narrowing = None;
        let grant = match Credentials::of(headers) {
            Credentials::Token(token) => known(users.with_token(&token), Proof::Token)?,
            Credentials::Password { name, password } => {
                let user = users.users.get(&name);
                let hash = user.and_then(|user| user.hash(Proof::Password));
                let from = peer.address.ip();
                let is_right = self.passwords.verify(hash, password, from).await?;
                known(is_right.then_some(name.as_str()), Proof::Password)?
            }
            // gNMI, section 3.1: a username alone is authorised but not authenticated, so it can
            // only narrow a certificate's role.
            Credentials::Name(name) => {
                narrowing = Some(known(Some(name.as_str()), Proof::Certificate)?);
                known(certificate_name, Proof::Certificate)?
            }
            Credentials::None if certificate_name.is_some() => {
                known(certificate_name, Proof::Certificate)?
            }
            Credentials::None => {
                return Err(Status::unauthenticated(
                    "give a username and password, a bearer token or a client certificate",
                ));
            }
        };
        let max_role = narrowing.as_ref().map_or(Role::Write, |named| named.role);
        let caller = Caller {
            name: grant.name.clone(),
            address: peer.address,
            role: grant.role.min(max_role),
        };
        Ok((caller, [grant].into_iter().chain(narrowing).collect()))
    }
}
