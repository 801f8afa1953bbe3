//! What can be asked of the writer. A replica passes these on as they are, so they serialise.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::control::{Report, Reported};
use crate::routing::Reason;
use crate::tree::{Element, Json};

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
    pub timings: Vec<Timing>,
}

/// Told of each durable write: how long it took, and why paths were blocked.
pub type Observer = Arc<dyn Fn(Duration, &[Reason]) + Send + Sync>;
