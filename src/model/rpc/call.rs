//! An operation whose searches are done. What is left of it is one event, and the reply to that.

use crate::control::{Action, Event, KeptResult, Outcome, TunnelSpec};
use crate::network::Name;
use crate::tree::{self, Builder, Dialect, Error, ErrorKind};

/// How the caller of an action learns that it was turned down.
#[derive(Clone, Copy)]
pub enum Reply {
    /// It succeeds if it applies to any of the tunnels.
    ActionResult,
    /// For an action that has no output.
    ErrorIfRefused,
}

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

pub struct Call {
    pub(super) output: Builder,
    pub(super) effect: Effect,
}

fn set_result(output: &mut Builder, has_succeeded: bool) {
    let result = if has_succeeded {
        "te-action-success"
    } else {
        "te-action-fail"
    };
    output.set("action-result", result);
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
        let Self { mut output, effect } = self;
        match (effect, outcome) {
            (
                Effect::Act {
                    reply: Reply::ActionResult,
                    ..
                },
                Outcome::Acted(results),
            ) => {
                set_result(
                    &mut output,
                    results.is_empty() || results.iter().any(Result::is_ok),
                );
            }
            (Effect::Act { tunnels, .. }, Outcome::Acted(results)) => {
                for (name, result) in tunnels.iter().zip(results) {
                    if let Err(why) = result {
                        return Err(Error::new(
                            ErrorKind::Precondition,
                            format!("tunnel {name}: {why}"),
                        ));
                    }
                }
            }
            (Effect::Keep { response_ids, .. }, Outcome::Kept(names)) => {
                for (id, name) in response_ids.into_iter().zip(names) {
                    let Some(name) = name else { continue };
                    output.within_entry("path-compute-result/response", id, |response| {
                        response.set("tunnel-ref", name);
                        response.set("primary-path-ref", TunnelSpec::IMPLIED_PRIMARY);
                    });
                }
            }
            (Effect::Forget(asked), Outcome::Forgotten(forgotten)) => {
                set_result(&mut output, forgotten.len() == asked.len());
                output.set_all(
                    "path-computed-delete-result/path-compute-transaction-id",
                    forgotten,
                );
            }
            _ => {}
        }
        let mut json = Vec::new();
        tree::encode_container(&output.finish(), Dialect::Ietf, &mut json);
        Ok(String::from_utf8_lossy(&json).into_owned())
    }
}
