//! What readings do to the estimates of other paths. The interop suite checks it against GNPy.

use crate::support::*;

const THREE: [&str; 3] = ["A-B", "A-B-2", "A-B-3"];

fn tell_all(server: &Server, db: f64) {
    server.tell_deviations(&THREE.map(|name| (name, db)));
    server.until_correction("A-B", |own| own.is_some_and(|own| (own + db).abs() < 0.9));
}

/// Calibrated, less the estimate.
fn shift(path: &v1::Path) -> f64 {
    path.calibrated_gsnr_db.unwrap() - path.gsnr_db.unwrap()
}

#[test]
fn readings_correct_their_own_direction_and_leave_the_standard_figures_alone() {
    let server = lit("A-B:4 B-C:4", &THREE);
    let before = server.path_between("A-C");
    assert_eq!(before.calibrated_gsnr_db, None);
    let summary = server.summary("A-B");
    tell_all(&server, -1.0);

    let [observed, opposite, half] = ["A-B", "B-A", "A-C"].map(|ends| server.path_between(ends));
    assert_about(shift(&observed), -1.0, 0.2);
    assert_eq!(shift(&opposite), 0.0);
    // One of two equal links has 1.26 times its noise.
    assert_about(shift(&half), -10.0 * 1.13f64.log10(), 0.1);
    assert!(observed.uncertainty_db < half.uncertainty_db);
    assert!(half.uncertainty_db < opposite.uncertainty_db);

    assert_eq!(half.gsnr_db, before.gsnr_db);
    for leaf in ["gsnr-db", "health"] {
        assert_eq!(server.summary("A-B")[leaf], summary[leaf]);
    }
    assert_has(server.run("compute A B").ok(), "(95 %)");
}

#[test]
fn a_calibration_outlasts_a_crash_a_backup_and_its_tunnels() {
    let mut server = lit("A-B:4", &THREE);
    tell_all(&server, -1.0);
    let figures = |server: &Server| {
        let path = server.path_between("A-B");
        (
            path.calibrated_gsnr_db,
            path.uncertainty_db,
            server.measured("A-B"),
        )
    };
    let before = figures(&server);
    server.kill_and_restart();
    assert_eq!(figures(&server), before);

    let backup = server.folder.path().join("backup");
    server.run(&format!("backup {}", text_of(&backup))).ok();
    let other = Server::start();
    other.run(&format!("restore {}", text_of(&backup))).ok();
    assert_eq!(figures(&other), before);

    server.delete_all(THREE.map(tunnel));
    server.add("back", "B-A", [mode("slow")]);
    server.tell_deviations(&[("back", 0.0)]);
    server.until_correction("B-A", |own| own.is_some());
    assert_about(shift(&server.path_between("A-B")), -1.0, 0.2);
}

#[test]
fn an_edit_of_a_line_or_a_measured_loss_is_not_counted_twice() {
    let server = lit("A-B:4", &THREE);
    tell_all(&server, -1.0);
    server.degrade("A-B", 1.0);
    server.until_correction("A-B", |own| own.is_none());

    tell_all(&server, -1.0);
    server.run("report span A-B 3 21").ok();
    server.until_correction("A-B", |own| own.is_none());
    tell_all(&server, 0.0);
}

fn calibrate_admission(server: &Server, is_on: bool) {
    server.update(NET, nest("monitoring/calibrated-admission", json!(is_on)));
}

#[test]
fn a_calibration_takes_away_the_margin_that_lies_beyond_its_uncertainty() {
    for db in [-3.0, -1.0, -0.2, 2.0] {
        let server = lit("A-B:4", &THREE);
        let before = server.path_between("A-B").margin_db.unwrap();
        tell_all(&server, db);
        let path = server.path_between("A-B");
        let significant = (shift(&path) + path.uncertainty_db.unwrap()).min(0.0);
        assert_about(path.margin_db.unwrap() - before, significant, 0.25);
        assert!(path.margin_db.unwrap() <= before);
    }
}

#[test]
fn no_tunnel_is_admitted_on_a_link_that_is_measured_as_too_noisy() {
    // `fast` has the margin for three spans, and lacks it for four.
    let server = lit("A-B:3", &THREE);
    server.add("old", "A-B", [mode("fast")]);
    let estimates = |server: &Server| {
        ["estimated-gsnr", "estimated-eol-gsnr"].map(|leaf| server.working("old").figure(leaf))
    };
    let before = estimates(&server);
    tell_all(&server, -3.0);

    assert_has(server.probe("A-B", [mode("fast")]).error(), "needs");
    assert_eq!(server.summary("old")["health"], "degraded");
    assert_eq!(estimates(&server), before);

    tell_all(&server, 0.0);
    assert_eq!(server.summary("old")["health"], "ok");
}

#[test]
fn a_waiting_tunnel_comes_up_and_stays_up_on_a_link_that_proves_better() {
    let mut server = lit("A-B:5", &THREE);
    calibrate_admission(&server, true);
    server.add("fast", "A-B", [mode("fast")]);
    assert!(!server.is_up("fast"));

    let mut subscriber = server.watch(&[&format!("{}/summary/health", tunnel("fast"))]);
    server.tell_deviations(&THREE.map(|name| (name, 4.0)));
    subscriber.until_leaf("health", "ok");
    let summary = server.summary("fast");
    server.kill_and_restart();
    assert_eq!(server.summary("fast"), summary);
}
