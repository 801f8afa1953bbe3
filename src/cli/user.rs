//! `lightpath user`.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::io::{Outcome, print};
use super::table::Table;
use crate::server::access::{Proof, Role, Token, User, Users, hash_password, new_token};

#[derive(Args)]
pub struct File {
    /// The users file
    #[arg(long = "users", value_name = "FILE")]
    path: PathBuf,
}

#[derive(Subcommand)]
pub enum Command {
    /// Add a user, or give one a new password or token. The password is asked for, or read from
    /// the standard input
    Add {
        name: String,
        /// Each role includes those before it [default: the user's present role, or else read]
        #[arg(long)]
        role: Option<Role>,
        /// Make and print a bearer token, and set no password
        #[arg(long)]
        with_token: bool,
        /// Set no password: NAME is the common name of a client certificate
        #[arg(long, conflicts_with = "with_token")]
        with_certificate: bool,
        #[command(flatten)]
        file: File,
    },
    /// Remove a user
    Remove {
        name: String,
        #[command(flatten)]
        file: File,
    },
    /// List the users and their roles
    List(File),
}

fn ask_for_password() -> Outcome<String> {
    let mut password = String::new();
    if std::io::stdin().is_terminal() {
        password = rpassword::prompt_password("Password: ")?;
        if rpassword::prompt_password("Once more: ")? != password {
            return Err("the two passwords differ".into());
        }
    } else {
        std::io::stdin().read_line(&mut password)?;
    }
    let password = password.trim_end_matches(['\r', '\n']);
    if password.is_empty() {
        return Err("the password is empty".into());
    }
    Ok(password.into())
}

impl File {
    fn save(&self, users: &Users) -> Outcome {
        let written = users.write(&self.path);
        written.map_err(|error| format!("cannot write {}: {error}", self.path.display()).into())
    }
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Add {
            name,
            role,
            with_token,
            with_certificate,
            file,
        } => {
            let proof = if with_token {
                Proof::Token
            } else if with_certificate {
                Proof::Certificate
            } else {
                Proof::Password
            };
            add(&file, name, role, proof)
        }
        Command::Remove { name, file } => remove(&file, &name),
        Command::List(file) => list(&file),
    }
}

/// The entry that a new secret goes into. A secret of a kind that the user already has replaces
/// only that one. A change to another kind of proof ends the old secrets.
fn entry_for(old: Option<&User>, role: Option<Role>, proof: Proof) -> User {
    let renewed = old.filter(|user| user.hash(proof).is_some());
    User {
        role: role.or(old.map(|user| user.role)).unwrap_or(Role::Read),
        password: renewed.and_then(|user| user.password.clone()),
        token: renewed.and_then(|user| user.token.clone()),
    }
}

fn add(file: &File, name: String, role: Option<Role>, proof: Proof) -> Outcome {
    if name.is_empty() || name.contains(|c: char| c == ':' || c.is_control()) {
        return Err("a user's name is not empty and has no colon".into());
    }
    let mut users = if file.path.exists() {
        Users::read(&file.path)?
    } else {
        Users::default()
    };

    let mut user = entry_for(users.users.get(&name), role, proof);
    let mut output = String::new();
    match proof {
        Proof::Password => user.password = Some(hash_password(ask_for_password()?.as_bytes())?),
        Proof::Token => {
            let Token { secret, hash } = new_token()?;
            user.token = Some(hash);
            output = secret + "\n";
        }
        Proof::Certificate => {}
    }
    users.users.insert(name, user);
    file.save(&users)?;
    print(output)
}

fn remove(file: &File, name: &str) -> Outcome {
    let mut users = Users::read(&file.path)?;
    if users.users.remove(name).is_none() {
        return Err(format!("{} has no user {name:?}", file.path.display()).into());
    }
    file.save(&users)
}

fn list(file: &File) -> Outcome {
    let mark = |secret: &Option<String>| if secret.is_some() { "yes" } else { "" };
    let mut table = Table::new(&["user", "role", "password", "token"]);
    for (name, user) in &Users::read(&file.path)?.users {
        table.add([
            name,
            user.role.name(),
            mark(&user.password),
            mark(&user.token),
        ]);
    }
    print(table.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_secret_keeps_the_role_and_another_kind_of_proof_ends_the_old_secrets() {
        let old = User {
            role: Role::Write,
            password: Some("password".into()),
            token: Some("token".into()),
        };
        let renewed = entry_for(Some(&old), None, Proof::Password);
        assert_eq!(
            (renewed.role, renewed.token),
            (Role::Write, Some("token".into()))
        );

        let certified = entry_for(Some(&old), None, Proof::Certificate);
        assert_eq!(certified.role, Role::Write);
        assert_eq!((certified.password, certified.token), (None, None));
    }
}
