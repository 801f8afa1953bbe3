//! Small networks, written as lists of cables, and the events that befall them.

use super::*;

pub const NET: &str = "/networks/network[network-id=net]";

pub fn link(name: &str) -> String {
    format!("{NET}/link[link-id={name}]")
}

pub fn link_attributes(name: &str) -> String {
    format!("{}/te/te-link-attributes", link(name))
}

pub fn node(name: &str) -> String {
    format!("{NET}/node[node-id={name}]")
}

/// One label restriction.
pub fn range(kind: &str, first: i32, last: i32) -> Value {
    let grid = match kind {
        "flexi-n" => json!({"grid-type": "flexi-grid-dwdm"}),
        "dwdm-n" => json!({"grid-type": "wson-grid-dwdm"}),
        "cwdm-n" => json!({"grid-type": "wson-grid-cwdm"}),
        _ => json!({}),
    };
    merged(
        grid,
        json!({
            "label-start": {"te-label": {kind: first}},
            "label-end": {"te-label": {kind: last}},
        }),
    )
}

pub fn indexed(entries: impl IntoIterator<Item = Value>) -> Value {
    entries
        .into_iter()
        .enumerate()
        .map(|(index, entry)| merged(json!({"index": index}), entry))
        .collect()
}

pub fn restrictions(ranges: impl IntoIterator<Item = Value>) -> Value {
    json!({"label-restrictions": {"label-restriction": indexed(ranges)}})
}

/// A network from cables such as `A-B:10 B-C`: two links each, with that TE metric or with 1.
/// Node A has the TE id 10.0.0.65, and its port toward B is `to-B`, with the TE id 66.
pub fn graph(id: &str, types: Value, cables: &str, of_link: impl Fn(u32) -> Value) -> Value {
    let mut nodes = std::collections::BTreeMap::<&str, Vec<Value>>::new();
    let mut links = Vec::new();
    for cable in cables.split_whitespace() {
        let (ends, metric) = cable
            .split_once(':')
            .map_or((cable, 1), |(ends, metric)| (ends, metric.parse().unwrap()));
        let (a, b) = ends.split_once('-').unwrap();
        for (from, to) in [(a, b), (b, a)] {
            nodes
                .entry(from)
                .or_default()
                .push(json!({"tp-id": format!("to-{to}"), "te-tp-id": to.as_bytes()[0]}));
            let link = json!({
                "link-id": format!("{from}-{to}"),
                "source": {"source-node": from, "source-tp": format!("to-{to}")},
                "destination": {"dest-node": to, "dest-tp": format!("to-{from}")},
                "te": {"te-link-attributes": {"te-default-metric": metric}},
            });
            links.push(merged(link, of_link(metric)));
        }
    }
    let node = |(name, ports): (&str, Vec<Value>)| {
        json!({
            "node-id": name,
            "te-node-id": format!("10.0.0.{}", name.as_bytes()[0]),
            "termination-point": ports,
        })
    };
    json!({
        "network-id": id,
        "network-types": {"te-topology": types},
        "node": nodes.into_iter().map(node).collect::<Value>(),
        "link": links,
    })
}

/// No physics. Every link offers the slices from 0 to 64, which is eight slots of 50 GHz.
pub fn flexi(cables: &str) -> Value {
    graph(
        "net",
        json!({"flexi-grid-topology": {}, "wson-topology": {}}),
        cables,
        |_| {
            nest(
                "te/te-link-attributes",
                restrictions([range("flexi-n", 1, 63)]),
            )
        },
    )
}

/// As `flexi`, and each link has as many spans of 100 km as its metric says. Mode `fast` reaches
/// about 3 spans, and mode `slow` about 25.
pub fn fibered(cables: &str) -> Value {
    let amplifier = json!({"amplifier": {"type": "edfa", "gain": 20}});
    let span = [
        json!({"fiber": {"type": "smf", "length": 100, "loss-coefficient": 0.2}}),
        amplifier.clone(),
    ];
    let line = |spans: u32| {
        let booster = [amplifier.clone()].into_iter();
        let elements = booster.chain((0..spans).flat_map(|_| span.clone()));
        json!({"line": {"element": indexed(elements)}})
    };
    let of_link = |spans| {
        merged(
            line(spans),
            nest(
                "te/te-link-attributes",
                restrictions([range("flexi-n", 1, 63)]),
            ),
        )
    };
    let mut network = graph("net", json!({"flexi-grid-topology": {}}), cables, of_link);
    for node in network["node"].as_array_mut().unwrap().iter_mut() {
        node["roadm"] = json!({"target-power": -20});
    }
    let mode = |name: &str, gbps: u32, osnr: f64| {
        json!({
            "name": name,
            "bit-rate": gbps,
            "symbol-rate": 32,
            "slot-width": 50,
            "required-osnr": osnr,
            "min-central-frequency": 193.1,
            "max-central-frequency": 193.5,
        })
    };
    network["equipment"] = json!({
        "fiber-type": [{"name": "smf", "dispersion": 17, "effective-area": 80}],
        "amplifier-type": [
            {
                "name": "edfa",
                "min-gain": 10,
                "max-gain": 30,
                "max-output-power": 23,
                "fixed-gain": {"noise-figure": 5},
            },
        ],
        "mode": [mode("fast", 200, 25.0), mode("slow", 100, 16.5)],
    });
    network
}

/// Every link is an ODU4, with 80 slots.
pub fn otn(cables: &str) -> Value {
    graph("net", json!({"otn-topology": {}}), cables, |_| {
        nest("te/te-link-attributes", restrictions([range("ts", 1, 80)]))
    })
}

/// The same network with only this many slots of 50 GHz on each link.
pub fn with_slots(count: i32, mut network: Value) -> Value {
    for link in network["link"].as_array_mut().unwrap() {
        let offer = restrictions([range("flexi-n", 1, 8 * count - 1)]);
        *link = merged(link.take(), nest("te/te-link-attributes", offer));
    }
    network
}

pub fn srlg(number: u32) -> Value {
    json!({"te-srlgs": {"value": [number]}})
}

pub fn cable_report(cable: &str, status: v1::OperStatus) -> v1::StatusReport {
    v1::StatusReport {
        element: Some(v1::status_report::Element::LinkId(cable.into())),
        status: status.into(),
        both_directions: true,
        ..Default::default()
    }
}

pub fn serving(network: Value) -> Server {
    let server = Server::start();
    server.load(network);
    server
}

/// WDM network `net`, and above it OTN network `top`, which has nodes and no links.
pub fn two_layers(cables: &str) -> Server {
    let server = serving(fibered(cables));
    server.load(merged(
        otn(cables),
        json!({"network-id": "top", "link": []}),
    ));
    server
}

impl Client {
    #[track_caller]
    pub fn load(&self, network: Value) {
        self.update("/networks", json!({"network": [network]}));
    }

    #[track_caller]
    pub fn offer(&self, link: &str, ranges: impl IntoIterator<Item = Value>) {
        self.replace(
            &format!("{}/label-restrictions", link_attributes(link)),
            restrictions(ranges)["label-restrictions"].take(),
        )
        .unwrap();
    }

    #[track_caller]
    pub fn cut(&self, link: &str) {
        self.update(&link_attributes(link), json!({"admin-status": "down"}));
    }

    #[track_caller]
    pub fn repair(&self, link: &str) {
        self.update(&link_attributes(link), json!({"admin-status": "up"}));
    }

    /// Adds a loss to the first span of a link of `fibered`.
    #[track_caller]
    pub fn degrade(&self, name: &str, db: f64) {
        let fiber = format!("{}/line/element[index=1]/fiber", link(name));
        self.update(&fiber, json!({"input-connector-loss": db}));
    }

    /// Updates both directions of a cable in one Set.
    #[track_caller]
    pub fn update_cable(&self, cable: &str, attributes: Value) {
        let (one, other) = cable.split_once('-').unwrap();
        let links = [cable.to_owned(), format!("{other}-{one}")];
        let update = links.map(|name| change(&link_attributes(&name), attributes.clone()));
        self.set(gnmi::SetRequest {
            update: update.into(),
            ..Default::default()
        })
        .unwrap();
    }

    pub fn try_report(&self, statuses: Vec<v1::StatusReport>) -> Answer<v1::ReportResponse> {
        let mut client = v1::observations_client::ObservationsClient::new(self.channel.clone());
        let request = self.request(v1::ReportRequest {
            statuses,
            ..Default::default()
        });
        Ok(wait(client.report(request))?.into_inner())
    }

    /// Of both directions.
    #[track_caller]
    pub fn report(&self, cable: &str, status: v1::OperStatus) {
        self.try_report(vec![cable_report(cable, status)]).unwrap();
    }

    #[track_caller]
    pub fn occupancy(&self, name: &str) -> f64 {
        number(&self.read(&format!("{}/*/occupancy", link(name))))
    }
}
