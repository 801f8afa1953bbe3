//! Set, with commit-confirmed and master arbitration.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tonic::{Request, Status};

use super::request_guard::{Shape, decode};
use super::{Encoded, paths, read_extensions, values};
use crate::server::proto::gnmi::update_result::Operation;
use crate::server::proto::gnmi::{Path, SetRequest, SetResponse, Update, UpdateResult};
use crate::server::proto::gnmi_ext::Commit;
use crate::server::proto::gnmi_ext::commit::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::{Limits, Shared, gate};
use crate::store::{self, Change, Confirmation, ConfirmedCommit, Election, Set, Verb};
use crate::tree;

const USUAL_ROLLBACK: Duration = Duration::from_secs(600);
const LONGEST_COMMIT_ID: usize = 1024;

/// What is known of a request so far: enough for the log even if the rest of it is refused.
#[derive(Default)]
struct Reading {
    set: Set,
    response: SetResponse,
    logged: Vec<String>,
}

pub(super) async fn set(shared: &Arc<Shared>, request: Request<Bytes>) -> Result<Encoded, Status> {
    let (caller, span) = (
        gate::caller_of(&request)?,
        request
            .extensions()
            .get::<opentelemetry::Context>()
            .cloned(),
    );
    let mut reading = Reading::default();
    let outcome = reading.read(request.into_inner(), &shared.limits);
    let receipt = gate::submit(
        shared,
        caller,
        "set",
        reading.logged,
        outcome.map(|()| store::Request::Set(reading.set)),
    )
    .await?;
    shared.telemetry.add_stages(span.as_ref(), &receipt.timings);
    Ok(Encoded::of(&SetResponse {
        timestamp: receipt.timestamp,
        ..reading.response
    }))
}

/// The path and value decoders alone.
#[cfg(feature = "internals")]
pub fn decode_for_fuzzing(bytes: &[u8], limits: &Limits) -> Option<Set> {
    let mut reading = Reading::default();
    reading
        .read(Bytes::copy_from_slice(bytes), limits)
        .ok()
        .map(|()| reading.set)
}

impl Reading {
    fn read(&mut self, bytes: Bytes, limits: &Limits) -> Result<(), Status> {
        let SetRequest {
            prefix,
            delete,
            replace,
            update,
            union_replace,
            extension,
        } = decode(bytes, Shape::Set, limits)?;
        if !union_replace.is_empty() && delete.len() + replace.len() + update.len() > 0 {
            return Err(Status::invalid_argument(
                "union_replace cannot share a request with delete, replace or update",
            ));
        }
        self.response.prefix = prefix;
        delete.into_iter().try_for_each(|path| {
            self.add(Operation::Delete, Some(path), || Ok(Verb::Delete), limits)
        })?;
        for (operation, updates) in [
            (Operation::Replace, replace),
            (Operation::Update, update),
            (Operation::UnionReplace, union_replace),
        ] {
            for Update { path, .. } in updates
                .iter()
                .filter(|_| operation == Operation::UnionReplace)
            {
                // The union of the values replaces all of their paths, so those are cleared before any is filled.
                let path = paths::join(
                    self.response.prefix.as_ref(),
                    path.as_ref(),
                    limits,
                    Status::unimplemented,
                )?
                .elements;
                self.set.changes.push(Change {
                    path,
                    verb: Verb::Clear,
                });
            }
            for mut update in updates {
                let verb = if operation == Operation::Replace {
                    Verb::Replace
                } else {
                    Verb::Update
                };
                self.add(
                    operation,
                    update.path.take(),
                    || values::payload(update).map(verb),
                    limits,
                )?;
            }
        }
        read_extensions(extension, "Set", |extension| self.extend(extension))
    }

    fn add(
        &mut self,
        operation: Operation,
        path: Option<Path>,
        verb: impl FnOnce() -> Result<Verb, Status>,
        limits: &Limits,
    ) -> Result<(), Status> {
        let elements = paths::join(
            self.response.prefix.as_ref(),
            path.as_ref(),
            limits,
            Status::not_found,
        )?
        .elements;
        let shown = if elements.is_empty() {
            "/".into()
        } else {
            tree::display(&elements)
        };
        self.logged.push(format!(
            "{} {shown}",
            operation.as_str_name().to_ascii_lowercase()
        ));
        let verb = verb().map_err(|status| {
            crate::server::status::new(status.code(), format!("{shown}: {}", status.message()))
        })?;
        self.set.changes.push(Change {
            path: elements,
            verb,
        });
        self.response.response.push(UpdateResult {
            path: Some(path.unwrap_or_default()),
            op: operation.into(),
            ..UpdateResult::default()
        });
        Ok(())
    }

    fn extend(&mut self, extension: Ext) -> Result<bool, Status> {
        match extension {
            Ext::MasterArbitration(arbitration) => {
                let id = arbitration.election_id.ok_or_else(|| {
                    Status::invalid_argument("master arbitration needs an election id")
                })?;
                self.set.election = Some(Election {
                    role: arbitration.role.unwrap_or_default().id,
                    id: u128::from(id.high) << 64 | u128::from(id.low),
                });
                Ok(true)
            }
            Ext::Commit(commit) => Ok(self
                .set
                .confirmation
                .replace(confirmation(commit)?)
                .is_none()),
            _ => Ok(false),
        }
    }
}

fn confirmation(Commit { id, action }: Commit) -> Result<ConfirmedCommit, Status> {
    let positive = |duration: Option<prost_types::Duration>| match duration
        .filter(|duration| (duration.seconds, duration.nanos) != (0, 0))
        .map(Duration::try_from)
    {
        Some(Err(_)) => Err(Status::invalid_argument(
            "the rollback duration is negative",
        )),
        duration => Ok(duration.and_then(Result::ok)),
    };
    let step = match action
        .ok_or_else(|| Status::invalid_argument("the commit extension has no action"))?
    {
        _ if id.is_empty() || id.len() > LONGEST_COMMIT_ID => {
            return Err(Status::invalid_argument(format!(
                "the commit extension needs an id of 1 to {LONGEST_COMMIT_ID} bytes"
            )));
        }
        // gnmic sends zero when it is given none.
        Action::Commit(request) => {
            Confirmation::Start(positive(request.rollback_duration)?.unwrap_or(USUAL_ROLLBACK))
        }
        Action::Confirm(_) => Confirmation::Confirm,
        Action::Cancel(_) => Confirmation::Cancel,
        Action::SetRollbackDuration(request) => {
            Confirmation::Extend(positive(request.rollback_duration)?.ok_or_else(|| {
                Status::invalid_argument("the new rollback duration is missing or zero")
            })?)
        }
    };
    Ok(ConfirmedCommit { id, step })
}
