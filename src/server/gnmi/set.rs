//! Set, with commit-confirmed and master arbitration.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tonic::{Request, Status};

use super::codec::Encoded;
use super::extensions::read_extensions;
use super::request_guard::{COPIES_OF_MESSAGE, Shape, decode};
use super::{paths, values};
use crate::server::blocking::off_thread;
use crate::server::limits::Limits;
use crate::server::proto::gnmi::update_result::Operation;
use crate::server::proto::gnmi::{Path, SetRequest, SetResponse, Update, UpdateResult};
use crate::server::proto::gnmi_ext::Commit;
use crate::server::proto::gnmi_ext::commit::Action;
use crate::server::proto::gnmi_ext::extension::Ext;
use crate::server::shared::Shared;
use crate::server::{gate, status};
use crate::store::{
    self, Change, Confirmation, ConfirmedCommit, Election, Payload, Reservation, Set, Verb,
};
use crate::tree::Element;

const DEFAULT_ROLLBACK: Duration = Duration::from_secs(600);
const MAX_COMMIT_ID_BYTES: usize = 1024;
/// A request this short is cheaper to read than to hand to another thread.
const SHORT_REQUEST_BYTES: usize = 32 << 10;

/// What is known of a request so far: enough for the log even if the rest of it is refused.
struct Reading {
    limits: Limits,
    set: Set,
    response: SetResponse,
    logged: Vec<String>,
}

pub(super) async fn set(shared: &Arc<Shared>, request: Request<Bytes>) -> Result<Encoded, Status> {
    let caller = gate::caller_of(&request)?;
    let span = request
        .extensions()
        .get::<opentelemetry::Context>()
        .cloned();
    let memory = gate::memory_of(&request)?;

    let bytes = request.into_inner();
    let size = bytes.len();
    let limits = shared.limits.clone();
    let read = move || {
        let mut reading = Reading::new(limits);
        let outcome = reading.read(bytes, &memory);
        // The store accounts for the values from here on.
        memory.release(COPIES_OF_MESSAGE * size);
        Ok((reading, outcome))
    };
    let (mut reading, mut outcome) = if size <= SHORT_REQUEST_BYTES {
        read()?
    } else {
        off_thread(read).await?
    };

    // The election id counts even if the rest is refused. Master arbitration, section 3.2.
    if let Some(election) = reading.set.election_alone().filter(|_| outcome.is_err()) {
        let election = Ok(store::Request::Set(election));
        let elected = gate::submit(shared, caller.clone(), "set", Vec::new(), election).await;
        outcome = elected.and(outcome);
    }
    let request = outcome.map(|()| store::Request::Set(reading.set));
    let receipt = gate::submit(shared, caller, "set", reading.logged, request).await?;

    shared.telemetry.add_stages(span.as_ref(), &receipt.timings);
    reading.response.timestamp = receipt.timestamp;
    Ok(Encoded::of(&reading.response))
}

/// An encoded `SetRequest`, for a what-if.
pub fn read_set(bytes: Bytes, limits: &Limits, memory: &Reservation) -> Result<Set, Status> {
    let mut reading = Reading::new(limits.clone());
    reading.read(bytes, memory)?;
    Ok(reading.set)
}

/// The path and value decoders alone.
#[cfg(feature = "internals")]
pub fn decode_for_fuzzing(bytes: &[u8], limits: &Limits) -> Option<Set> {
    let memory = store::Memory::limited_to(usize::MAX).reservation();
    read_set(Bytes::copy_from_slice(bytes), limits, &memory).ok()
}

impl Reading {
    fn new(limits: Limits) -> Self {
        Self {
            limits,
            set: Set::default(),
            response: SetResponse::default(),
            logged: Vec::new(),
        }
    }

    /// Deletes come first, then replaces, then updates. gNMI, section 3.4.
    fn read(&mut self, bytes: Bytes, memory: &Reservation) -> Result<(), Status> {
        let request: SetRequest = decode(bytes, Shape::Set, &self.limits, memory)?;
        read_extensions(request.extension, "Set", |extension| self.extend(extension))?;
        let others = request.delete.len() + request.replace.len() + request.update.len();
        if !request.union_replace.is_empty() && others > 0 {
            return Err(Status::invalid_argument(
                "union_replace cannot share a request with delete, replace or update",
            ));
        }
        self.response.prefix = request.prefix;

        for path in request.delete {
            self.add(Operation::Delete, Some(path), |_| Ok(Verb::Delete))?;
        }
        self.add_values(Operation::Replace, request.replace, Verb::Replace)?;
        self.add_values(Operation::Update, request.update, Verb::Update)?;

        // The union of the values replaces all of their paths, so those are cleared before any
        // is filled.
        for update in &request.union_replace {
            let path = self.elements(update.path.as_ref(), Status::unimplemented)?;
            let verb = Verb::Clear;
            self.set.changes.push(Change { path, verb });
        }
        self.add_values(Operation::UnionReplace, request.union_replace, Verb::Update)
    }

    fn elements(
        &self,
        path: Option<&Path>,
        unknown_origin: fn(String) -> Status,
    ) -> Result<Vec<Element>, Status> {
        let prefix = self.response.prefix.as_ref();
        Ok(paths::join(prefix, path, &self.limits, unknown_origin)?.elements)
    }

    fn add_values(
        &mut self,
        operation: Operation,
        updates: Vec<Update>,
        verb: fn(Payload) -> Verb,
    ) -> Result<(), Status> {
        for mut update in updates {
            let path = update.path.take();
            self.add(operation, path, |elements| {
                values::payload(update, elements).map(verb)
            })?;
        }
        Ok(())
    }

    /// A value that could not be read is refused here, where its path is known.
    fn add(
        &mut self,
        operation: Operation,
        path: Option<Path>,
        read_verb: impl FnOnce(&[Element]) -> Result<Verb, Status>,
    ) -> Result<(), Status> {
        let elements = self.elements(path.as_ref(), Status::not_found)?;
        let shown = paths::shown(&elements);
        let name = operation.as_str_name().to_ascii_lowercase();
        self.logged.push(format!("{name} {shown}"));

        let with_path =
            |error: Status| status::new(error.code(), format!("{shown}: {}", error.message()));
        let verb = read_verb(&elements).map_err(with_path)?;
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

    /// Returns whether the extension belongs here.
    fn extend(&mut self, extension: Ext) -> Result<bool, Status> {
        match extension {
            Ext::MasterArbitration(arbitration) => {
                let Some(id) = arbitration.election_id else {
                    return Err(Status::invalid_argument(
                        "master arbitration needs an election id",
                    ));
                };
                self.set.election = Some(Election {
                    role: arbitration.role.unwrap_or_default().id,
                    id: u128::from(id.high) << 64 | u128::from(id.low),
                });
                Ok(true)
            }
            Ext::Commit(commit) => {
                let is_first = self.set.confirmation.is_none();
                self.set.confirmation = Some(confirmation(commit)?);
                Ok(is_first)
            }
            _ => Ok(false),
        }
    }
}

fn confirmation(Commit { id, action }: Commit) -> Result<ConfirmedCommit, Status> {
    let Some(action) = action else {
        return Err(Status::invalid_argument(
            "the commit extension has no action",
        ));
    };
    if id.is_empty() || id.len() > MAX_COMMIT_ID_BYTES {
        return Err(Status::invalid_argument(format!(
            "the commit extension needs an id of 1 to {MAX_COMMIT_ID_BYTES} bytes"
        )));
    }
    let step = match action {
        Action::Commit(request) => {
            let duration = rollback_duration(request.rollback_duration)?;
            Confirmation::Start(duration.unwrap_or(DEFAULT_ROLLBACK))
        }
        Action::Confirm(_) => Confirmation::Confirm,
        Action::Cancel(_) => Confirmation::Cancel,
        Action::SetRollbackDuration(request) => {
            let Some(duration) = rollback_duration(request.rollback_duration)? else {
                return Err(Status::invalid_argument(
                    "the new rollback duration is missing or zero",
                ));
            };
            Confirmation::Extend(duration)
        }
    };
    Ok(ConfirmedCommit { id, step })
}

/// Zero counts as none, since gnmic sends it when it is given none.
fn rollback_duration(given: Option<prost_types::Duration>) -> Result<Option<Duration>, Status> {
    let given = given.unwrap_or_default();
    if given == prost_types::Duration::default() {
        return Ok(None);
    }
    match Duration::try_from(given) {
        Ok(duration) => Ok(Some(duration)),
        Err(_) => Err(Status::invalid_argument(
            "the rollback duration is negative",
        )),
    }
}
