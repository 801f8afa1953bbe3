//! An operation whose searches are done. What is left of it is one event, and the reply to that.

use crate::control::{Action, Event, KeptResult, Outcome, TunnelSpec};
use crate::network::Name;
use crate::tree::{self, Builder, Container, Dialect, Error, ErrorKind, yang};

/// How the caller of an action learns that it was turned down.
#[derive(Clone, Copy)]
pub enum Reply {
    /// It succeeds if it applies to any of the tunnels.
    ActionResult,
    /// For an action that has no output.
    ErrorIfRefused,
}

/// What an operation changes.
pub enum Effect {
    None,
    Act {
        tunnels: Vec<Name>,
        action: Action,
        reply: Reply,
    },
    /// Each result goes with the response of that id.
    Keep {
        response_ids: Vec<u32>,
        results: Vec<KeptResult>,
    },
    Forget(Vec<Name>),
}

/// The output of an operation, as far as it is known before the event.
pub enum Output {
    PathCompute(Builder<yang::TunnelsPathComputeOutput>),
    OtnPathCompute(Builder<yang::OtnTeTunnelPathComputeOutput>),
    TunnelsActions(Builder<yang::TunnelsActionsOutput>),
    TunnelAction(Builder<yang::TunnelActionOutput>),
    Empty,
}

impl Output {
    fn set_result(&self, has_succeeded: bool) {
        let result = if has_succeeded {
            "te-action-success"
        } else {
            "te-action-fail"
        };
        match self {
            Self::TunnelsActions(builder) => builder.out().action_result().set(result),
            Self::TunnelAction(builder) => builder.out().action_result().set(result),
            _ => {}
        }
    }

    /// Tells each response the name of the tunnel that keeps its result.
    fn name_kept(&self, response_ids: &[u32], names: &[Option<Name>]) {
        let Self::PathCompute(builder) = self else {
            return;
        };
        let responses = builder.out().path_compute_result().response();
        for (id, name) in response_ids.iter().zip(names) {
            let Some(name) = name else { continue };
            responses.update(*id, |response| {
                response.tunnel_ref().set(name);
                response.primary_path_ref().set(TunnelSpec::IMPLIED_PRIMARY);
            });
        }
    }

    fn list_forgotten(&self, transactions: &[Name]) {
        if let Self::TunnelsActions(builder) = self {
            let result = builder.out().path_computed_delete_result();
            result.path_compute_transaction_id().set_all(transactions);
        }
    }

    fn finish(self) -> Container {
        match self {
            Self::PathCompute(builder) => builder.finish(),
            Self::OtnPathCompute(builder) => builder.finish(),
            Self::TunnelsActions(builder) => builder.finish(),
            Self::TunnelAction(builder) => builder.finish(),
            Self::Empty => Container::default(),
        }
    }
}

pub struct Call {
    pub(super) output: Output,
    pub(super) effect: Effect,
}

impl Call {
    /// What `control` must be told, if anything.
    pub fn take_event(&mut self) -> Option<Event> {
        match &mut self.effect {
            Effect::None => None,
            Effect::Act {
                tunnels, action, ..
            } => Some(Event::Act {
                tunnels: tunnels.clone(),
                action: *action,
            }),
            Effect::Keep { results, .. } => Some(Event::Keep(std::mem::take(results))),
            Effect::Forget(transactions) => Some(Event::Forget(transactions.clone())),
        }
    }

    /// The output as RFC 7951 JSON, given the outcome of the event.
    pub fn finish(self, outcome: &Outcome) -> Result<String, Error> {
        let Self { output, effect } = self;
        match (effect, outcome) {
            (Effect::Act { tunnels, reply, .. }, Outcome::Acted(results)) => match reply {
                Reply::ActionResult => {
                    output.set_result(results.is_empty() || results.iter().any(Result::is_ok))
                }
                Reply::ErrorIfRefused => {
                    for (name, result) in tunnels.iter().zip(results) {
                        if let Err(why) = result {
                            let message = format!("tunnel {name}: {why}");
                            return Err(Error::new(ErrorKind::Precondition, message));
                        }
                    }
                }
            },
            (Effect::Keep { response_ids, .. }, Outcome::Kept(names)) => {
                output.name_kept(&response_ids, names)
            }
            (Effect::Forget(asked), Outcome::Forgotten(forgotten)) => {
                output.set_result(forgotten.len() == asked.len());
                output.list_forgotten(forgotten);
            }
            _ => {}
        }
        let mut json = Vec::new();
        tree::encode_container(&output.finish(), Dialect::Ietf, &mut json);
        Ok(String::from_utf8_lossy(&json).into_owned())
    }
}
