//! What the users file said of a caller at admission, and whether it still says so.

use std::sync::Arc;

use tonic::Status;

use super::users::{Proof, Role, Users};

pub struct Grant {
    pub name: Arc<str>,
    pub role: Role,
    proof: Proof,
    /// The hash of the password or the token with which the user was admitted.
    hash: Option<String>,
}

impl Grant {
    /// `None` if there is no such user.
    pub fn new(users: &Users, name: &str, proof: Proof) -> Option<Self> {
        let user = users.users.get(name)?;
        Some(Self {
            name: name.into(),
            role: user.role,
            proof,
            hash: user.hash(proof).map(String::from),
        })
    }

    /// Any lower role revokes the grant, since a handler may check the role from admission later
    /// on, as `Defrag` does.
    pub fn check(&self, users: &Users) -> Result<(), Status> {
        let name = &self.name;
        let Some(user) = users.users.get(&**name) else {
            let why = format!("user {name:?} has been removed");
            return Err(Status::unauthenticated(why));
        };
        if user.hash(self.proof) != self.hash.as_deref() {
            let why = format!("the {} of user {name:?} has changed", self.proof.name());
            return Err(Status::unauthenticated(why));
        }
        if user.role < self.role {
            return Err(Status::permission_denied(format!(
                "user {name:?} has been demoted from {} to {}",
                self.role.name(),
                user.role.name()
            )));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tonic::Code;

    use super::*;

    /// The status of a call by `noc`, who had the role compute, once the file has these users.
    fn code_after(proof: Proof, entries: &str) -> Code {
        let users = |entries: &str| -> Users {
            serde_saphyr::from_str(&format!("users: {{{entries}}}")).unwrap()
        };
        let before = users("noc: {role: compute, password: p, token-sha256: t}");
        let grant = Grant::new(&before, "noc", proof).unwrap();
        let checked = grant.check(&users(entries));
        checked.map_or_else(|status| status.code(), |()| Code::Ok)
    }

    #[test]
    fn a_removal_or_a_demotion_revokes_any_grant_and_a_promotion_none() {
        for proof in [Proof::Password, Proof::Token, Proof::Certificate] {
            let with_role = |role: &str| {
                let entry = format!("noc: {{role: {role}, password: p, token-sha256: t}}");
                code_after(proof, &entry)
            };
            assert_eq!(
                code_after(proof, "other: {role: write}"),
                Code::Unauthenticated
            );
            assert_eq!(with_role("read"), Code::PermissionDenied);
            assert_eq!(with_role("compute"), Code::Ok);
            assert_eq!(with_role("write"), Code::Ok);
        }
    }

    #[test]
    fn a_new_secret_revokes_only_the_grants_that_rest_on_the_old_one() {
        let new_password = "noc: {role: compute, password: new, token-sha256: t}";
        assert_eq!(
            code_after(Proof::Password, new_password),
            Code::Unauthenticated
        );
        assert_eq!(code_after(Proof::Token, new_password), Code::Ok);
        assert_eq!(code_after(Proof::Certificate, new_password), Code::Ok);

        let no_token = "noc: {role: compute, password: p}";
        assert_eq!(code_after(Proof::Token, no_token), Code::Unauthenticated);
    }
}
