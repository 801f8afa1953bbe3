//! What a commit costs beside work that it should not depend on.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::fixtures::*;
use crate::measure::*;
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

/// The path of the link that a leaf of its line belongs to.
fn link_of(leaf: &str) -> String {
    let line = leaf.find("/lightpath-optical:line").or(leaf.find("/line/"));
    leaf[..line.unwrap()].to_owned()
}

impl Subject {
    fn of(server: Server) -> Self {
        let coefficients =
            server.leaves("/networks/network/link/line/element/fiber/loss-coefficient");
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

/// Two servers that differ only in the work that an edit should not depend on.
struct Comparison {
    with: Subject,
    without: Subject,
}

impl Comparison {
    fn times(&self, subject: &Subject, edit: Edit<'_>, rounds: Range<usize>) -> Vec<f64> {
        // What the other has left to do in the background must not be charged to this one.
        wait_until_idle(&self.with.server);
        wait_until_idle(&self.without.server);
        rounds.map(|round| edit(subject, round)).collect()
    }

    /// Prints the median times of an edit. Each server has its turn twice.
    fn report(&self, what: &str, edit: Edit<'_>, most: f64) {
        let mut with = Vec::new();
        let mut without = Vec::new();
        for rounds in [0..ROUNDS / 2, ROUNDS / 2..ROUNDS] {
            with.extend(self.times(&self.with, edit, rounds.clone()));
            without.extend(self.times(&self.without, edit, rounds));
        }
        report(
            what,
            median(with) * 1e6,
            median(without) * 1e6,
            "µs",
            Target::AtMost(most),
        );
    }

    /// `deleted` are tunnels that are up on both.
    fn report_each_edit(&self, what: &str, deleted: &[String], most: f64) {
        let delete = |subject: &Subject, round: usize| subject.delete(&deleted[round]);
        self.report(&format!("loss edit: {what}"), &Subject::edit_loss, most);
        self.report(&format!("cut: {what}"), &Subject::cut, most);
        self.report(&format!("delete: {what}"), &delete, most);
    }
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

fn delete_all(server: &Server, names: &[String]) {
    server.delete_all(names.iter().map(|name| tunnel(name)));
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
        let blocked = Census::of(&server).blocked;
        if let Some(surplus) = blocked.get(1000..) {
            delete_all(&server, surplus);
            break;
        }
    }
    server
}

pub fn beside_blocked_tunnels() {
    for (kind, regenerators) in [("plain", 0), ("regenerators", 10)] {
        let comparison = Comparison {
            with: Subject::of(full_conus(regenerators)),
            without: Subject::of(full_conus(regenerators)),
        };
        let Census { up, blocked } = Census::of(&comparison.without.server);
        delete_all(&comparison.without.server, &blocked);
        println!(
            "{kind}: {} tunnels are up, {} blocked",
            up.len(),
            blocked.len()
        );
        comparison.report_each_edit(&format!("1,000 blocked / none, {kind}"), &up, 3.0);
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
    let lightly_loaded = || {
        let server = conus_with_regenerators(10);
        let tunnels = random_tunnels(&node_names(&server), 200, &rate(100));
        add_all(&server, &tunnels);
        Subject::of(server)
    };
    let comparison = Comparison {
        with: lightly_loaded(),
        without: lightly_loaded(),
    };
    let burdened = &comparison.with.server;
    burdened.update(&tunnel("hard"), hard_tunnel());
    assert_has(burdened.working("hard").error(), "cut short");
    let up = Census::of(&comparison.without.server).up;
    comparison.report_each_edit("with a search cut short / without", &up, 2.0);
}

/// 20,000 tunnels on 1,000 nodes, all with the same kind of restoration.
fn restorable_torus(restoration: Value) -> Subject {
    const ROUTES: &str = "/te/tunnels/tunnel/secondary-paths/secondary-path/\
        computed-paths-properties/computed-path-properties/k-index";
    let torus = Torus::OF_1000_NODES;
    let server = torus.serve(0);
    let tunnels: Vec<Value> = (0..20_000)
        .map(|number| merged(torus.tunnel(number), restoration.clone()))
        .collect();
    let time = seconds(|| add_all(&server, &tunnels));
    let routes = server.leaves(ROUTES).len();
    println!("20,000 tunnels take {time:.1} s, and show {routes} restoration routes");
    Subject::of(server)
}

pub fn beside_precomputed_routes() {
    let comparison = Comparison {
        with: restorable_torus(restored_by("precomputed")),
        without: restorable_torus(restored(json!({}))),
    };
    comparison.report(
        "loss edit: precomputed / restoration on failure",
        &Subject::edit_loss,
        3.0,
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
    let blocked = Census::of(&server).blocked;
    println!("{} of {count} are blocked", blocked.len());
    time * 1e3
}

pub fn grooming() {
    let median_time = |count: usize| median((0..3).map(|_| groomed_set(count)));
    report(
        "one Set of groomed ODUs: 2,000 / 200",
        median_time(2000),
        median_time(200),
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
                ..Default::default()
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
    let mut times = Vec::new();
    for _ in 0..1500 {
        times.push(switch(v1::OperStatus::Down));
        switch(v1::OperStatus::Up);
    }
    p99(times) * 1e6
}

/// The id of a link between Abilene and Dallas that has a channel on it.
fn lit_link(server: &Server) -> String {
    let channels = server.leaves("/networks/network/link/spectrum/channel/tunnel");
    let leaf = channels
        .keys()
        .find(|at| at.contains("Abilene") && at.contains("Dallas"))
        .unwrap();
    let (_, from_the_id) = leaf.split_once("link-id=").unwrap();
    let (id, _) = from_the_id.split_once("]/").unwrap();
    id.to_owned()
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
    let cable = lit_link(&server);
    add_all(&server, standing);
    let idle = switching_time(&server, &cable);

    let is_over = AtomicBool::new(false);
    let write = |name: &str, contents: &[Value]| {
        keep_replacing(&server, name, contents.iter().cycle().cloned(), &is_over)
    };
    // Each differs from the one before, so each is searched anew.
    let hard = [1, 2].map(|margin| merged(hard_tunnel(), wdm(json!({"gsnr-margin": margin}))));
    let start = Instant::now();
    let mut searches = 0;
    let mut sets = 0;
    let busy = std::thread::scope(|scope| {
        let hard_writer = scope.spawn(|| write("hard", &hard));
        let writers =
            ["w1", "w2", "w3", "w4"].map(|name| scope.spawn(move || write(name, passing)));
        let busy = switching_time(&server, &cable);
        is_over.store(true, Ordering::Relaxed);
        searches = hard_writer.join().unwrap();
        for writer in writers {
            sets += writer.join().unwrap();
        }
        busy
    });
    let per_second = sets as f64 / start.elapsed().as_secs_f64();
    println!("{searches} hard searches and {per_second:.0} Sets a second have run beside it");
    report(
        "p99 from reported cut to switch: busy / idle",
        busy,
        idle,
        "µs",
        Target::AtMost(3.0),
    );
}
