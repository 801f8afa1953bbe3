//! Backups, and restoring one over the live store.

use lightpath::internals::store::{Confirmation, Input, Request, Settings, Snapshot, write_backup};

use super::Rig;
use crate::check::{self, Cause, Scene};
use crate::model::Model;

impl Rig {
    pub(super) fn back_up(&mut self) {
        self.end_commit(Confirmation::Confirm);
        self.finish();
        self.backup = Some(self.scene.clone());
    }

    /// The guarantees hold as if all that has been reported since had befallen the backup.
    pub(super) fn restore(&mut self) {
        let Some(former) = self.backup.clone() else {
            return self.back_up();
        };
        self.finish();
        let live = self.scene.clone();

        let mut readings = former.model.readings.clone();
        readings.take_over(&live.model.readings, |tunnel| {
            live.tunnels.contains_key(tunnel) && former.tunnels.contains_key(tunnel)
        });
        let model = Model {
            reports: live.model.reports.clone(),
            readings,
            ..former.model.clone()
        };
        let request = Request::Restore {
            backup: write_backup(&former.snapshot),
            overwrites: true,
        };
        let input = Input::prepare(
            request,
            &live.snapshot,
            self.nanoseconds(),
            &Settings::default(),
        )
        .unwrap();
        // Reading a backup numbers its links anew.
        let Input::Restore { backup, .. } = &input else {
            panic!("the request is no restore");
        };
        let former = Scene::new(Snapshot::clone(backup), former.model, former.now);
        self.commit_after(&former, input, model, Cause::Restore)
            .unwrap();
        assert!(
            self.scene.snapshot.config == former.snapshot.config,
            "8: the restore has left another configuration"
        );
        check::commands_outlast_a_restore(&former, &live, &self.scene);
    }
}
