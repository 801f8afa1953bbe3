//! What a commit costs beside work that it should not depend on.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::fixtures::*;
use crate::support::*;

const ROUNDS: usize = 60;

/// Makes the edit of one round, and returns its time.
type Edit<'a> = &'a dyn Fn(&Subject, usize) -> f64;

/// A server, and the places at which it is edited.
struct Subject {
    server: Server,
    /// The path of each link.
    links: Vec<String>,
    /// The path of each link's first loss coefficient.
    losses: Vec<String>,
}

impl Subject {
    fn of(server: Server) -> Self {
        let coefficients =
            server.leaves("/networks/network/link/line/element/fiber/loss-coefficient");
        let link_of = |loss: &str| {
            loss[..loss
                .find("/lightpath-optical:line")
                .or(loss.find("/line/"))
                .unwrap()]
                .to_owned()
        };
        let mut losses: Vec<String> = coefficients.into_keys().collect();
        losses.dedup_by_key(|loss| link_of(loss));
        fastrand::Rng::with_seed(1).shuffle(&mut losses);
        Self {
            links: losses.iter().map(|loss| link_of(loss)).collect(),
            losses,
            server,
        }
    }

    fn delete(&self, name: &str) -> f64 {
        seconds(|| self.server.delete(&tunnel(name)))
    }

    /// The repair is not timed.
    fn cut(&self, round: usize) -> f64 {
        let status = format!("{}/te/te-link-attributes/admin-status", self.links[round]);
        let time = seconds(|| self.server.update(&status, json!("down")));
        self.server.update(&status, json!("up"));
        time
    }

    fn edit_loss(&self, round: usize) -> f64 {
        seconds(|| self.server.update(&self.losses[round], json!(0.2001)))
    }
}

/// The median time of an edit on each of the two, in µs. Each has its turn twice.
fn medians(subjects: [&Subject; 2], edit: impl Fn(&Subject, usize) -> f64) -> [f64; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for block in (0..ROUNDS).collect::<Vec<_>>().chunks(ROUNDS / 2) {
        for (subject, times) in subjects.iter().zip(&mut times) {
            // What the other has left to do in the background must not be charged to this one.
            for each in subjects.iter() {
                wait_until_idle(&each.server);
            }
            times.extend(block.iter().map(|round| edit(subject, *round) * 1e6));
        }
    }
    times.map(|times| quantile(times, 0.5))
}

/// `deleted` are tunnels that are up on both.
fn compare_edits(what: &str, subjects: [&Subject; 2], deleted: &[String], most: f64) {
    let edits: [(&str, Edit<'_>); 3] = [
        ("loss edit", &Subject::edit_loss),
        ("cut", &Subject::cut),
        ("delete", &|subject, round| subject.delete(&deleted[round])),
    ];
    for (name, edit) in edits {
        let [with, without] = medians(subjects, edit);
        report(
            &format!("{name}: {what}"),
            with,
            without,
            "µs",
            Target::AtMost(most),
        );
    }
}

fn node_names(server: &Server) -> Vec<Value> {
    server
        .leaves("/networks/network/node/node-id")
        .into_values()
        .collect()
}

/// Tunnels `t0`, `t1` and so on between random nodes.
fn random_tunnels(nodes: &[Value], count: usize, content: &Value) -> Vec<Value> {
    let mut random = fastrand::Rng::with_seed(1);
    let one = |number: usize| {
        let mut ends = random.choose_multiple(nodes, 2);
        random.shuffle(&mut ends);
        let named = json!({
            "name": format!("t{number:05}"),
            "source": {"node-id": ends[0]},
            "destination": {"node-id": ends[1]},
        });
        merged(named, content.clone())
    };
    (0..count).map(one).collect()
}

fn add_all(server: &Server, tunnels: &[Value]) {
    server.update("/te/tunnels", json!({"tunnel": tunnels}));
}

fn delete_all(server: &Server, names: &[String]) {
    server.delete_all(names.iter().map(|name| tunnel(name)));
}

/// The configured tunnels that are up, and those that are down.
fn names_by_state(server: &Server) -> (Vec<String>, Vec<String>) {
    let mut up = Vec::new();
    let mut down = Vec::new();
    for (at, state) in server.leaves("/te/tunnels/tunnel/operational-state") {
        let name = at.split(['=', ']']).nth(1).unwrap().to_owned();
        let names = if state.to_string().contains("state-up") {
            &mut up
        } else {
            &mut down
        };
        names.extend((!name.starts_with("lightpath:")).then_some(name));
    }
    (up, down)
}

fn conus_with_regenerators(each: u16) -> Server {
    let server = serving_conus();
    let with_pool = |name: Value| json!({"node-id": name, "regenerators": each});
    let nodes: Vec<Value> = node_names(&server).into_iter().map(with_pool).collect();
    let network = server.read("/networks/network/network-id");
    server.load(json!({"network-id": network, "node": nodes}));
    server
}

/// CONUS, filled until 1,000 tunnels are blocked.
fn full_conus(regenerators: u16) -> Server {
    let server = conus_with_regenerators(regenerators);
    let content = merged(rate(400), wdm(json!({"use-regen": regenerators > 0})));
    for batch in random_tunnels(&node_names(&server), 10_000, &content).chunks(200) {
        add_all(&server, batch);
        let (_, blocked) = names_by_state(&server);
        if let Some(surplus) = blocked.get(1000..) {
            delete_all(&server, surplus);
            break;
        }
    }
    server
}

pub fn beside_blocked_tunnels() {
    for (kind, regenerators) in [("plain", 0), ("regenerators", 10)] {
        let [with, without] = [(); 2].map(|()| Subject::of(full_conus(regenerators)));
        let (up, blocked) = names_by_state(&without.server);
        delete_all(&without.server, &blocked);
        println!(
            "{kind}: {} tunnels are up, {} blocked",
            up.len(),
            blocked.len()
        );
        compare_edits(
            &format!("1,000 blocked / none, {kind}"),
            [&with, &without],
            &up,
            3.0,
        );
    }
}

/// Across the continent three times, which takes the search past its limit.
fn hard_tunnel() -> Value {
    let stops =
        ["Boston", "San_Diego", "Chicago"].map(|city| node_hop(&format!("roadm {city}"), "loose"));
    let parts = [
        rate(100),
        both_ways(),
        wdm(json!({"use-regen": true})),
        primary(hops(stops)),
    ];
    parts
        .into_iter()
        .fold(between("roadm Seattle-roadm Miami"), merged)
}

pub fn beside_a_hard_tunnel() {
    let [with, without] = [(); 2].map(|()| {
        let server = conus_with_regenerators(10);
        add_all(
            &server,
            &random_tunnels(&node_names(&server), 200, &rate(100)),
        );
        Subject::of(server)
    });
    with.server.update(&tunnel("hard"), hard_tunnel());
    assert_has(with.server.working("hard").error(), "cut short");
    let (up, _) = names_by_state(&without.server);
    compare_edits(
        "with a search cut short / without",
        [&with, &without],
        &up,
        2.0,
    );
}

pub fn beside_precomputed_routes() {
    let torus = Torus(25, 40);
    let [precomputed, on_failure] =
        [restored_by("precomputed"), restored(json!({}))].map(|recovery| {
            let server = torus.serve(0);
            let one = |number: usize| merged(torus.tunnel(number), recovery.clone());
            let time = seconds(|| add_all(&server, &(0..20_000).map(one).collect::<Vec<_>>()));
            let routes = "/te/tunnels/tunnel/secondary-paths/secondary-path/\
                      computed-paths-properties/computed-path-properties/k-index";
            println!(
                "20,000 tunnels take {time:.1} s, and show {} restoration routes",
                server.leaves(routes).len()
            );
            Subject::of(server)
        });
    let [with, without] = medians([&precomputed, &on_failure], Subject::edit_loss);
    report(
        "loss edit: precomputed / restoration on failure",
        with,
        without,
        "µs",
        Target::AtMost(3.0),
    );
}

/// The time of one Set of groomed ODU2s on CONUS, in ms. Every fifth is to a node that is cut off,
/// and some more are out of reach.
fn groomed_set(count: usize) -> f64 {
    let server = serving_conus();
    let mut nodes = node_names(&server);
    let switches: Vec<Value> = nodes.iter().map(|name| json!({"node-id": name})).collect();
    let types = json!({"te-topology": {"otn-topology": {}}});
    server.load(json!({"network-id": "otn", "network-types": types, "node": switches}));
    let island = nodes.pop().unwrap();
    let failure = v1::StatusReport {
        element: Some(v1::status_report::Element::NodeId(
            island.as_str().unwrap().into(),
        )),
        status: v1::OperStatus::Down.into(),
        ..Default::default()
    };
    server.try_report(vec![failure]).unwrap();

    let content = merged(merged(odu("ODU2"), groomed()), json!({"network-id": "otn"}));
    let mut tunnels = random_tunnels(&nodes, count, &content);
    for blocked in tunnels.iter_mut().step_by(5) {
        blocked["destination"]["node-id"] = island.clone();
    }
    let time = seconds(|| add_all(&server, &tunnels));
    let (_, blocked) = names_by_state(&server);
    println!("{} of {count} are blocked", blocked.len());
    time * 1e3
}

pub fn grooming() {
    let [large, small] =
        [2000, 200].map(|count| quantile((0..3).map(|_| groomed_set(count)).collect(), 0.5));
    report(
        "one Set of groomed ODUs: 2,000 / 200",
        large,
        small,
        "ms",
        Target::AtMost(15.0),
    );
}

/// The p99 of the time from reporting a cut to a subscriber's seeing the switch, in µs.
fn switching_time(server: &Server, cable: &str) -> f64 {
    let active = tunnel("protected") + "/primary-paths/primary-path/active";
    let mut subscriber = Client::new(&server.address).watch(&[&active]);
    let reporter = Client::new(&server.address);
    let mut switch = |status: v1::OperStatus| {
        let client = reporter.clone();
        let report = cable_report(cable, status);
        let start = Instant::now();
        let call = RUNTIME.spawn(async move {
            let request = v1::ReportRequest {
                statuses: vec![report],
            };
            v1::observations_client::ObservationsClient::new(client.channel)
                .report(request)
                .await
        });
        subscriber.until_leaf("active", status == v1::OperStatus::Up);
        let time = start.elapsed().as_secs_f64();
        wait(call).unwrap().unwrap();
        time
    };
    let times = (0..1500).map(|_| (switch(v1::OperStatus::Down), switch(v1::OperStatus::Up)).0);
    quantile(times.collect(), 0.99) * 1e6
}

pub fn protection_switch() {
    let server = conus_with_regenerators(10);
    let ordinary = random_tunnels(&node_names(&server), 1200, &rate(100));
    let (standing, passing) = ordinary.split_at(200);
    let recovery = protected("1-for-1", json!({}));
    server.add(
        "protected",
        "roadm Abilene-roadm Dallas",
        [rate(100), recovery],
    );
    let channels = server.leaves("/networks/network/link/spectrum/channel/tunnel");
    let first_link = channels
        .keys()
        .find(|at| at.contains("Abilene") && at.contains("Dallas"))
        .unwrap();
    let cable = first_link
        .split("link-id=")
        .nth(1)
        .unwrap()
        .split("]/")
        .next()
        .unwrap();
    add_all(&server, standing);

    let idle = switching_time(&server, cable);
    let is_over = AtomicBool::new(false);
    let keep_replacing = |name: &str, contents: &[Value]| {
        let client = Client::new(&server.address);
        let contents = contents
            .iter()
            .cycle()
            .take_while(|_| !is_over.load(Ordering::Relaxed));
        let named = contents.map(|content| merged(content.clone(), json!({"name": name})));
        named
            .filter(|content| client.replace(&tunnel(name), content.clone()).is_ok())
            .count()
    };
    let hard = [1, 2].map(|margin| merged(hard_tunnel(), wdm(json!({"gsnr-margin": margin}))));
    let start = Instant::now();
    let (busy, [searches, sets @ ..]) = std::thread::scope(|scope| {
        let writers = [
            ("hard", &hard[..]),
            ("w1", passing),
            ("w2", passing),
            ("w3", passing),
            ("w4", passing),
        ];
        let writers =
            writers.map(|(name, contents)| scope.spawn(move || keep_replacing(name, contents)));
        let busy = switching_time(&server, cable);
        is_over.store(true, Ordering::Relaxed);
        (busy, writers.map(|writer| writer.join().unwrap()))
    });
    let per_second = sets.iter().sum::<usize>() as f64 / start.elapsed().as_secs_f64();
    println!("{searches} hard searches and {per_second:.0} Sets a second have run beside it");
    report(
        "p99 from reported cut to switch: busy / idle",
        busy,
        idle,
        "µs",
        Target::AtMost(3.0),
    );
}
