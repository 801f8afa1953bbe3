//! Confirmed commits.

use gnmi_ext::commit::Action;
use gnmi_ext::extension::Ext;

use super::*;

pub fn milliseconds(count: i32) -> Option<prost_types::Duration> {
    Some(prost_types::Duration {
        seconds: (count / 1000).into(),
        nanos: count % 1000 * 1_000_000,
    })
}

pub fn commit(id: &str, action: Action, request: gnmi::SetRequest) -> gnmi::SetRequest {
    gnmi::SetRequest {
        extension: extension(Ext::Commit(gnmi_ext::Commit {
            id: id.into(),
            action: Some(action),
        })),
        ..request
    }
}

pub fn start(count: i32) -> Action {
    Action::Commit(gnmi_ext::CommitRequest {
        rollback_duration: milliseconds(count),
    })
}

impl Client {
    /// An update that stays pending for ten minutes.
    #[track_caller]
    pub fn update_on_trial(&self, at: &str, value: Value) {
        self.set(commit("trial", start(600_000), updating(at, value)))
            .unwrap();
    }

    #[track_caller]
    pub fn cancel_trial(&self) {
        let cancel = Action::Cancel(Default::default());
        self.set(commit("trial", cancel, Default::default()))
            .unwrap();
    }
}
