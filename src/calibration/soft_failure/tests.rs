use super::*;
use crate::calibration::fixtures::sight;

/// A receiver that has read its estimate, and then at `time` so much less.
struct Reader {
    tunnel: Name,
    sight: Sight,
    trend: Trend,
    time: u64,
}

/// `route` names its links by one letter each, and they have equal shares.
fn reader(route: &str, fall_db: f64) -> Reader {
    let share = 1.0 / route.len() as f32;
    let links: Vec<(&str, f32)> = (0..route.len())
        .map(|at| (&route[at..=at], share))
        .collect();
    let mut trend = Trend::new(0.0, 0);
    trend.add(-fall_db, 10, 10);
    Reader {
        tunnel: route.into(),
        sight: sight(&links),
        trend,
        time: 10,
    }
}

/// Each of `faulty` has 2 dB more noise, which is 1.585 times.
fn behind(faulty: &str, routes: &[&str]) -> Vec<Reader> {
    let of_route = |route: &&str| {
        let hits = route.chars().filter(|link| faulty.contains(*link)).count();
        reader(
            route,
            Db::of(1.0 + 0.585 * hits as f64 / route.len() as f64).0,
        )
    };
    routes.iter().map(of_route).collect()
}

fn failures(readers: &[Reader], standing: &str) -> Vec<SoftFailure> {
    let witnesses = readers.iter().map(|own| Witness {
        tunnel: &own.tunnel,
        sight: &own.sight,
        trend: &own.trend,
        time: own.time,
    });
    let witnesses: Vec<_> = witnesses.collect();
    find_soft_failures(&witnesses, Db(0.75), |link| standing.contains(&**link))
}

fn named(readers: &[Reader]) -> Vec<String> {
    let all = failures(readers, "");
    let mut names: Vec<String> = all.iter().map(|own| own.links.concat()).collect();
    names.sort();
    names
}

#[test]
fn two_decibels_on_a_link_with_three_tunnels_are_found_located_and_measured() {
    let readers = behind("b", &["ab", "bc", "abd", "a", "cd", "de"]);
    let [failure] = &failures(&readers, "")[..] else {
        panic!("expected one failure");
    };
    assert_eq!(failure.links.concat(), "b");
    assert_eq!(failure.tunnels.join(" "), "ab abd bc");
    assert!((failure.rise_db - 2.0).abs() < 0.01);
}

#[test]
fn links_that_carry_the_same_tunnels_are_named_together() {
    assert_eq!(named(&behind("b", &["abc", "bc", "bcd", "a"])), ["bc"]);
}

#[test]
fn a_link_is_cleared_only_by_a_receiver_that_has_been_heard_since_the_fall() {
    let mut readers = behind("b", &["bc", "abc", "bcd", "c"]);
    assert_eq!(named(&readers), ["b"]);
    readers[3].time = 5;
    assert_eq!(named(&readers), ["bc"]);
}

#[test]
fn two_faults_get_an_alarm_each() {
    let routes = ["ab", "b", "bc", "de", "e", "ef", "a", "c", "d", "f"];
    assert_eq!(named(&behind("be", &routes)), ["b", "e"]);
}

#[test]
fn a_receiver_that_falls_alone_raises_no_alarm() {
    assert!(named(&[reader("a", 6.0)]).is_empty());
    assert!(named(&[reader("ab", 6.0), reader("ab", 0.0), reader("a", 0.0)]).is_empty());
}

#[test]
fn an_alarm_needs_the_threshold_to_be_raised_and_half_of_it_to_stand() {
    let fallen = |db| [db; 4].map(|db| reader("a", db));
    assert!(failures(&fallen(0.6), "").is_empty());
    assert_eq!(failures(&fallen(0.6), "a").len(), 1);
    assert!(failures(&fallen(0.35), "a").is_empty());
}

#[test]
fn noise_on_every_reading_of_a_large_network_raises_no_alarm() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut noisy = |_| {
            let route: String = random.choose_multiple('0'..='z', 4).into_iter().collect();
            // Twelve uniform numbers add up to a near normal one. Two readings differ by 0.14 dB.
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            reader(&route, 0.14 * normal)
        };
        let readers: Vec<Reader> = (0..60).map(&mut noisy).collect();
        assert!(named(&readers).is_empty());
    }
}

#[test]
fn a_link_that_is_far_noisier_than_its_data_sheet_has_the_larger_share_of_a_fall() {
    // By the data sheet, a fall of 0.5 dB would take a rise of 2 dB.
    let wandering = |_| {
        let mut trend = Trend::new(-13.0, 0);
        trend.add(-13.5, 10, 10);
        Reader {
            sight: sight(&[("a", 0.2)]),
            trend,
            ..reader("a", 0.0)
        }
    };
    assert!(named(&[0; 4].map(wandering)).is_empty());
}
