//! What can be asked of the writer. A replica passes these on as they are, so they serialise.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::move_ticket::MoveTicket;
use crate::control::{LossReading, Observations, Report, Reported, Tallies};
use crate::routing::Reason;
use crate::tree::{Element, Json, count_values};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Payload {
    /// JSON, or for a leaf its bare text.
    Json(String),
    Text(String),
    Bool(bool),
    Integer(i128),
    Float(f64),
    Single(f32),
    Bytes(Vec<u8>),
    List(Vec<Payload>),
}

impl Payload {
    pub(super) fn as_typed(&self) -> Json<'_> {
        match self {
            Self::Json(text) | Self::Text(text) => Json::Text(Cow::Borrowed(text)),
            Self::Bool(flag) => Json::Bool(*flag),
            Self::Integer(number) => Json::Integer(*number),
            Self::Float(number) => Json::Float(*number),
            Self::Single(number) => Json::Single(*number),
            Self::Bytes(bytes) => Json::Bytes(bytes.clone()),
            Self::List(items) => Json::Array(items.iter().map(Self::as_typed).collect()),
        }
    }

    fn bytes(&self) -> usize {
        let content = match self {
            Self::Json(text) | Self::Text(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::List(items) => items.iter().map(Self::bytes).sum(),
            _ => 0,
        };
        size_of::<Self>() + content
    }

    fn count_values(&self) -> usize {
        match self {
            Self::Json(text) => count_values(text),
            Self::List(items) => 1 + items.iter().map(Self::count_values).sum::<usize>(),
            _ => 1,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Verb {
    Delete,
    /// Removes the one node that a replace would.
    Clear,
    Replace(Payload),
    Update(Payload),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Change {
    pub path: Vec<Element>,
    pub verb: Verb,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Confirmation {
    /// Undo the changes after this long, unless they are confirmed.
    Start(Duration),
    Confirm,
    Cancel,
    Extend(Duration),
}

/// What a Set says of a confirmed commit. Replicas pass it on as a pair.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "(String, Confirmation)")]
pub struct ConfirmedCommit {
    pub id: String,
    pub step: Confirmation,
}

impl From<ConfirmedCommit> for (String, Confirmation) {
    fn from(commit: ConfirmedCommit) -> Self {
        (commit.id, commit.step)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Election {
    pub role: String,
    pub id: u128,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Set {
    /// In the order in which they apply.
    pub changes: Vec<Change>,
    pub confirmation: Option<ConfirmedCommit>,
    pub election: Option<Election>,
}

impl Set {
    /// Merges a whole RFC 7951 document.
    pub fn of_document(json: String) -> Self {
        Self {
            changes: vec![Change {
                path: Vec::new(),
                verb: Verb::Update(Payload::Json(json)),
            }],
            ..Self::default()
        }
    }

    /// The Set that only claims this one's mastership, if it does.
    pub fn election_alone(&self) -> Option<Self> {
        Some(Self {
            election: Some(self.election.clone()?),
            ..Self::default()
        })
    }

    /// About the bytes that it takes before it is decoded.
    pub(super) fn bytes(&self) -> usize {
        let elements = self.changes.iter().map(|change| change.path.len());
        let payloads = self.payloads().map(Payload::bytes);
        elements.sum::<usize>() * size_of::<Element>() + payloads.sum::<usize>()
    }

    pub(super) fn count_values(&self) -> usize {
        self.payloads().map(Payload::count_values).sum()
    }

    fn payloads(&self) -> impl Iterator<Item = &Payload> {
        self.changes.iter().filter_map(|change| match &change.verb {
            Verb::Replace(payload) | Verb::Update(payload) => Some(payload),
            Verb::Delete | Verb::Clear => None,
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    Set(Set),
    /// A YANG operation that changes state. Its searches stop after `timeout`.
    Invoke {
        name: String,
        input: String,
        /// Replicas of every release read it under this name.
        #[serde(rename = "patience")]
        timeout: Duration,
    },
    /// Takes the content of a backup. Without `overwrites`, only into an empty store.
    Restore {
        backup: String,
        overwrites: bool,
    },
    Report(Vec<Report>),
    /// A report that has more than statuses.
    Observe(Box<Observations>),
    /// One move of a defragmentation.
    Move(Box<MoveTicket>),
}

impl Request {
    /// It goes ahead of what is waiting, and is run even if its caller has gone.
    pub(super) fn is_report(&self) -> bool {
        matches!(self, Self::Report(_) | Self::Observe(_))
    }

    /// About the bytes that it takes before it is decoded.
    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Set(set) => set.bytes(),
            Self::Invoke { input: text, .. } | Self::Restore { backup: text, .. } => text.len(),
            Self::Report(reports) => size_of_val(&reports[..]),
            Self::Observe(observations) => observations.count() * size_of::<LossReading>(),
            Self::Move(_) => size_of::<MoveTicket>(),
        }
    }

    /// The values that a client has sent in it. This reads them all.
    pub(super) fn count_values(&self) -> usize {
        match self {
            Self::Set(set) => set.count_values(),
            Self::Invoke { input, .. } => count_values(input),
            // The JSON of its records stands in strings, where `count_values` does not look.
            Self::Restore { backup, .. } => backup.matches([',', '[', '{']).count(),
            Self::Observe(observations) => observations.count(),
            Self::Report(_) | Self::Move(_) => 0,
        }
    }
}

/// When a stage of the writer's work began and ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Timing {
    pub stage: Cow<'static, str>,
    pub start: SystemTime,
    pub end: SystemTime,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt {
    /// The first version that shows the result.
    pub version: u64,
    /// In nanoseconds since 1970.
    pub timestamp: i64,
    pub output: Option<String>,
    #[serde(default)]
    pub reported: Vec<Reported>,
    #[serde(default)]
    pub tallies: Tallies,
    pub timings: Vec<Timing>,
}

/// Told of each durable write: how long it took, and why paths were blocked.
pub type Observer = Arc<dyn Fn(Duration, &[Reason]) + Send + Sync>;
