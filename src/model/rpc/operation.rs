//! Which operation a client calls, and with what input.

use super::call::{Call, Effect, Output};
use super::{actions, otn_compute, path_compute};
use crate::control::{State, Time};
use crate::hints::{did_you_mean, excerpt};
use crate::model::effort::Effort;
use crate::model::entry::Entry;
use crate::network::Name;
use crate::tree::{
    self, Builder, Container, Decoder, Element, Error, ErrorKind, Json, Node, QualifiedName,
    ReferenceCounts, SchemaId, Step, View, yang,
};

/// What a caller must be allowed to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Compute,
    Write,
}

/// Each has its node of the schema.
#[derive(Clone, Copy)]
enum Method {
    OtnPathCompute(View<'static, yang::OtnTeTunnelPathCompute>),
    PathCompute(View<'static, yang::TunnelsPathCompute>),
    TunnelsActions(View<'static, yang::TunnelsActions>),
    TunnelAction(View<'static, yang::TunnelAction>),
    ProtectionCommand(View<'static, yang::ProtectionExternalCommands>),
}

impl Method {
    fn all() -> [Self; 5] {
        let root = View::of_schema();
        let tunnel = root.te().tunnels().tunnel().blank();
        [
            Self::OtnPathCompute(root.otn_te_tunnel_path_compute()),
            Self::PathCompute(root.tunnels_path_compute()),
            Self::TunnelsActions(root.tunnels_actions()),
            Self::TunnelAction(tunnel.tunnel_action()),
            Self::ProtectionCommand(tunnel.protection_external_commands()),
        ]
    }

    fn named(spelling: &str) -> Result<Self, Error> {
        let name = QualifiedName::local(spelling);
        let all = Self::all();
        all.into_iter()
            .find(|method| method.name() == name)
            .ok_or_else(|| {
                let hint = did_you_mean(name, all.map(Self::name));
                let message = format!("there is no operation {:?}{hint}", excerpt(spelling));
                Error::new(ErrorKind::UnknownPath, message)
            })
    }

    fn input(self) -> SchemaId {
        match self {
            Self::OtnPathCompute(node) => node.input().schema(),
            Self::PathCompute(node) => node.input().schema(),
            Self::TunnelsActions(node) => node.input().schema(),
            Self::TunnelAction(node) => node.input().schema(),
            Self::ProtectionCommand(node) => node.input().schema(),
        }
    }

    fn name(self) -> &'static str {
        self.input().parent.node().name
    }

    /// An action is called on one tunnel.
    fn is_action(self) -> bool {
        matches!(self, Self::TunnelAction(_) | Self::ProtectionCommand(_))
    }
}

/// A call whose input has the right types. It is checked against the configuration when it runs.
pub struct Operation {
    method: Method,
    /// Empty for an RPC.
    tunnel: Name,
    input: Container,
}

/// The tunnel in `tunnel[name=x]`, or in RESTCONF's `tunnel=x`.
fn tunnel_in(entry: &Element) -> Option<&str> {
    match entry.keys.first() {
        Some((_, name)) => Some(name),
        None => entry.name.strip_prefix("tunnel="),
    }
}

/// The input may come inside an `input` member, as it does in RESTCONF.
fn unwrapped<'j>(json: &'j Json<'j>) -> &'j Json<'j> {
    if let Json::Object(members) = json
        && let [(name, content)] = &members[..]
        && QualifiedName::local(name) == "input"
    {
        return content;
    }
    json
}

impl Operation {
    /// `name` is an RPC, or the path of an action such as
    /// `/ietf-te:te/tunnels/tunnel[name=x]/tunnel-action`.
    pub fn parse(name: &str, json: &Json<'_>) -> Result<Self, Error> {
        let path = tree::parse_path(name)?;
        let method = Method::named(path.last().map_or("", |element| &element.name))?;
        let tunnel = path.iter().rev().nth(1).and_then(tunnel_in);
        if method.is_action() != tunnel.is_some() {
            let above = if method.is_action() {
                "/ietf-te:te/tunnels/tunnel[name=NAME]/"
            } else {
                ""
            };
            return Err(Error::invalid(format!(
                "call it as {above}{}",
                method.name()
            )));
        }
        Ok(Self {
            method,
            tunnel: tunnel.unwrap_or_default().into(),
            input: Decoder::default().object(method.input(), unwrapped(json), None, None)?,
        })
    }

    pub fn name(&self) -> String {
        tree::display(&self.path())
    }

    fn path(&self) -> Vec<Step> {
        let mut path = Vec::new();
        if self.method.is_action() {
            path = Entry::Tunnel(self.tunnel.clone()).path();
        }
        path.push(Step::node(self.method.input().parent));
        path
    }

    pub fn permission(&self) -> Permission {
        match self.method {
            Method::PathCompute(_) | Method::OtnPathCompute(_) => Permission::Compute,
            Method::TunnelsActions(node)
                if actions::only_forgets(node.input().holding(&self.input)) =>
            {
                Permission::Compute
            }
            _ => Permission::Write,
        }
    }

    /// Whether it must go through the writer.
    pub fn changes_state(&self) -> bool {
        match self.method {
            Method::OtnPathCompute(_) => false,
            Method::PathCompute(node) => {
                let info = node.input().holding(&self.input).path_compute_info();
                let mut requests = info.path_request().entries();
                requests.any(|request| request.requested_state().exists())
            }
            _ => true,
        }
    }

    /// Checks the input and makes all the searches. It only reads.
    pub fn evaluate(
        &self,
        config: &Container,
        state: &State,
        now: Time,
        effort: Effort<'_>,
    ) -> Result<Call, Error> {
        let te = View::root(config).te();
        if self.method.is_action() && te.tunnels().tunnel().entry(&self.tunnel).is_none() {
            let hint = did_you_mean(&self.tunnel, state.tunnels.keys().map(|name| &**name));
            let message = format!("there is no tunnel {:?}{hint}", excerpt(&self.tunnel));
            return Err(Error::new(ErrorKind::UnknownPath, message));
        }
        self.validate(config)?;
        self.run(te, state, now, effort).map_err(|error| {
            if error.path.is_empty() {
                error
            } else {
                error.below(format_args!("{}/input", self.name()))
            }
        })
    }

    /// The input refers to the configuration, so it is checked as a part of that tree.
    fn validate(&self, config: &Container) -> Result<(), Error> {
        let mut path = self.path();
        path.push(Step::node(self.method.input()));
        let mut with_input = config.clone();
        tree::put(
            &mut with_input,
            &path,
            Some(Node::Container(self.input.clone())),
        );
        tree::validate(config, &with_input, &mut ReferenceCounts::default())
    }

    fn run(
        &self,
        te: View<'_, yang::Te>,
        state: &State,
        now: Time,
        effort: Effort<'_>,
    ) -> Result<Call, Error> {
        Ok(match self.method {
            Method::PathCompute(node) => {
                let input = node.input().holding(&self.input);
                let output = Builder::new(node.output());
                Call {
                    effect: path_compute::run(input, te, state, now, effort, output.out())?,
                    output: Output::PathCompute(output),
                }
            }
            Method::OtnPathCompute(node) => {
                let input = node.input().holding(&self.input);
                let output = Builder::new(node.output());
                otn_compute::run(input, state, effort, output.out());
                Call {
                    effect: Effect::None,
                    output: Output::OtnPathCompute(output),
                }
            }
            Method::TunnelsActions(node) => Call {
                effect: actions::on_many(node.input().holding(&self.input), state)?,
                output: Output::TunnelsActions(Builder::new(node.output())),
            },
            Method::TunnelAction(node) => Call {
                effect: actions::on_one(node.input().holding(&self.input), &self.tunnel)?,
                output: Output::TunnelAction(Builder::new(node.output())),
            },
            Method::ProtectionCommand(node) => {
                let input = node.input().holding(&self.input);
                Call {
                    effect: actions::protection_command(input, &self.tunnel, state)?,
                    output: Output::Empty,
                }
            }
        })
    }
}
