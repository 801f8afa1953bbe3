//! `lightpath user`.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::table::Table;
use super::{Outcome, print};
use crate::server::access::{Role, User, Users, hash_password, new_token};

#[derive(Args)]
pub struct File {
    /// The users file
    #[arg(long = "users", value_name = "FILE")]
    path: PathBuf,
}

#[derive(Subcommand)]
pub enum Command {
    /// Add a user, or replace one. The password is asked for, or read from the standard input
    Add {
        name: String,
        /// Each role includes those before it
        #[arg(long, default_value = "read")]
        role: Role,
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
    Ok(Some(password.trim_end_matches(['\r', '\n']))
        .filter(|password| !password.is_empty())
        .ok_or("the password is empty")?
        .into())
}

pub fn run(command: Command) -> Outcome {
    let save = |users: &Users, file: &File| {
        users
            .write(&file.path)
            .map_err(|error| format!("cannot write {}: {error}", file.path.display()))
    };
    match command {
        Command::Add { name, .. }
            if name.is_empty() || name.contains(|c: char| c == ':' || c.is_control()) =>
        {
            Err("a user's name is not empty and has no colon".into())
        }
        Command::Add {
            name,
            role,
            with_token,
            with_certificate,
            file,
        } => {
            let mut users = if file.path.exists() {
                Users::read(&file.path)?
            } else {
                Users::default()
            };
            let (token, hash) = with_token.then(new_token).transpose()?.unzip();
            let password = if with_token || with_certificate {
                None
            } else {
                Some(hash_password(ask_for_password()?.as_bytes())?)
            };
            users.users.insert(
                name,
                User {
                    role,
                    password,
                    token: hash,
                },
            );
            save(&users, &file)?;
            token.map_or(Ok(()), |token| print(token + "\n"))
        }
        Command::Remove { name, file } => {
            let mut users = Users::read(&file.path)?;
            users
                .users
                .remove(&name)
                .ok_or_else(|| format!("{} has no user {name:?}", file.path.display()))?;
            Ok(save(&users, &file)?)
        }
        Command::List(file) => {
            let mut table = Table::new(&["user", "role", "password", "token"]);
            let mark = |secret: &Option<String>| if secret.is_some() { "yes" } else { "" };
            Users::read(&file.path)?
                .users
                .iter()
                .for_each(|(name, user)| {
                    table.add([
                        name,
                        user.role.name(),
                        mark(&user.password),
                        mark(&user.token),
                    ])
                });
            print(table.to_string())
        }
    }
}
