//! The YANG RPCs and actions.

mod actions;
mod call;
mod otn_compute;
mod path_compute;
mod path_request;
mod solver;

pub use call::Call;

use self::call::Effect;
use super::entry::AT;
use crate::control::{State, Time};
use crate::hints::{did_you_mean, excerpt};
use crate::network::Name;
use crate::tree::{
    self, Builder, Container, Decoder, Error, ErrorKind, Json, Kind, Node, ReferenceCounts,
    SchemaId, Step, View,
};

/// What a caller must be allowed to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Compute,
    Write,
}

/// A call whose input has the right types. It is checked against the configuration when it runs.
pub struct Operation {
    schema: SchemaId,
    /// For an action.
    tunnel: Option<Name>,
    input: Container,
}

/// What the searches of one call may cost.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub steps: u64,
    pub is_unwanted: &'a dyn Fn() -> bool,
}

impl Effort<'_> {
    pub(super) fn budget(&self) -> crate::routing::Budget<'_> {
        crate::routing::Budget::new(
            if (self.is_unwanted)() { 0 } else { self.steps },
            Some(self.is_unwanted),
        )
    }
}

fn operations() -> impl Iterator<Item = SchemaId> {
    SchemaId::ROOT
        .node()
        .children
        .iter()
        .chain(&AT.tunnel.node().children)
        .copied()
        .filter(|child| !child.is_data())
}

impl Operation {
    /// `name` is an RPC, or the path of an action: `/ietf-te:te/tunnels/tunnel[name=x]/tunnel-action`.
    pub fn parse(name: &str, json: &Json<'_>) -> Result<Self, Error> {
        let path = tree::parse_path(name)?;
        let last = path.last().map_or("", |element| &element.name);
        let local = last.rsplit(':').next().unwrap_or(last);
        let schema = operations()
            .find(|known| known.name == local)
            .ok_or_else(|| {
                Error::new(
                    ErrorKind::UnknownPath,
                    format!(
                        "there is no operation {:?}{}",
                        excerpt(last),
                        did_you_mean(local, operations().map(|known| known.name))
                    ),
                )
            })?;
        let named = path.iter().rev().nth(1).and_then(|entry| {
            entry
                .keys
                .first()
                .map(|(_, name)| name.as_str())
                .or(entry.name.strip_prefix("tunnel="))
        });
        if (schema.kind == Kind::Action) != named.is_some() {
            let form = if schema.kind == Kind::Action {
                "/ietf-te:te/tunnels/tunnel[name=NAME]/"
            } else {
                ""
            };
            return Err(Error::invalid(format!("call it as {form}{}", schema.name)));
        }
        let content = match json {
            Json::Object(members)
                if members.len() == 1 && members[0].0.rsplit(':').next() == Some("input") =>
            {
                &members[0].1
            }
            other => other,
        };
        Ok(Self {
            schema,
            tunnel: named.map(Name::from),
            input: Decoder::default().object(schema.at("input"), content, None, None)?,
        })
    }

    fn input(&self) -> View<'_> {
        View::new(self.schema.at("input"), Some(&self.input))
    }

    pub fn name(&self) -> String {
        tree::display(&self.path())
    }

    fn path(&self) -> Vec<Step> {
        let above = self
            .tunnel
            .as_ref()
            .map_or_else(Vec::new, |name| super::Entry::Tunnel(name.clone()).path());
        above.into_iter().chain([Step::node(self.schema)]).collect()
    }

    pub fn permission(&self) -> Permission {
        let only_forgets = self.input().word("action-info/action") == Some(actions::FORGET);
        if self.schema.name.ends_with("path-compute") || only_forgets {
            Permission::Compute
        } else {
            Permission::Write
        }
    }

    /// Whether it must go through the writer.
    pub fn changes_state(&self) -> bool {
        !self.schema.name.ends_with("path-compute")
            || self
                .input()
                .entries("path-compute-info/path-request")
                .any(|request| request.has("requested-state"))
    }

    /// Checks the input and makes all the searches. It only reads.
    pub fn evaluate(
        &self,
        config: &Container,
        state: &State,
        now: Time,
        effort: Effort<'_>,
    ) -> Result<Call, Error> {
        if let Some(name) = self.tunnel.as_ref().filter(|name| {
            View::root(config)
                .entry("te/tunnels/tunnel", name)
                .is_none()
        }) {
            return Err(Error::new(
                ErrorKind::UnknownPath,
                format!(
                    "there is no tunnel {:?}{}",
                    excerpt(name),
                    did_you_mean(name, state.tunnels.keys().map(|name| &**name))
                ),
            ));
        }
        let mut with_input = config.clone();
        tree::put(
            &mut with_input,
            &[self.path(), vec![Step::node(self.schema.at("input"))]].concat(),
            Some(Node::Container(self.input.clone())),
        );
        tree::validate(config, &with_input, &mut ReferenceCounts::default())?;
        let (input, mut out) = (
            self.input(),
            Builder::new(
                self.schema
                    .children_named("output")
                    .next()
                    .unwrap_or(self.schema),
            ),
        );
        let outcome = match (self.schema.name, &self.tunnel) {
            ("tunnels-path-compute", _) => path_compute::run(
                input,
                View::root(config).at("te"),
                state,
                now,
                effort,
                &mut out,
            ),
            ("otn-te-tunnel-path-compute", _) => {
                otn_compute::run(input, state, effort, &mut out);
                Ok(Effect::None)
            }
            ("tunnel-action", Some(name)) => actions::on_one(input, name),
            (_, Some(name)) => actions::protection_command(input, name, state),
            (_, None) => actions::on_many(input, state),
        };
        let effect = outcome.map_err(|error| {
            if error.path.is_empty() {
                error
            } else {
                error.below(format_args!("{}/input", self.name()))
            }
        })?;
        Ok(Call {
            output: out,
            effect,
        })
    }
}
