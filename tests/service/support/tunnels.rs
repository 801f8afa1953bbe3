//! The parts of a tunnel as JSON, and what a server says that it has been given.

use super::*;

pub fn tunnel(name: &str) -> String {
    format!("/te/tunnels/tunnel[name={name}]")
}

/// From `A-B`.
pub fn between(ends: &str) -> Value {
    let (from, to) = ends.split_once('-').unwrap();
    json!({"source": {"node-id": from}, "destination": {"node-id": to}})
}

pub fn primary(content: Value) -> Value {
    json!({"primary-paths": {"primary-path": [merged(json!({"name": "main"}), content)]}})
}

pub fn secondary(content: Value) -> Value {
    json!({"secondary-paths": {"secondary-path": [merged(json!({"name": "spare"}), content)]}})
}

pub fn wdm(constraint: Value) -> Value {
    json!({"wdm-constraint": constraint})
}

pub fn rate(gbps: u64) -> Value {
    json!({"te-bandwidth": {"generic": (gbps * 125_000_000).to_string()}})
}

pub fn hops(hops: impl IntoIterator<Item = Value>) -> Value {
    nest(
        "explicit-route-objects-always/route-object-include-exclude",
        indexed(hops),
    )
}

pub fn excluded(hops: impl IntoIterator<Item = Value>) -> Value {
    nest(
        "explicit-route-objects-always/route-object-exclude-always",
        indexed(hops),
    )
}

pub fn node_hop(node: &str, kind: &str) -> Value {
    json!({"numbered-node-hop": {"node-id-uri": node, "hop-type": kind}})
}

pub fn link_hop(link: &str) -> Value {
    let (from, to) = link.split_once('-').unwrap();
    json!({
        "unnumbered-link-hop": {
            "node-id-uri": from,
            "link-tp-id-uri": format!("to-{to}"),
            "hop-type": "loose",
        },
    })
}

pub fn label_hop(label: Value) -> Value {
    nest("label-hop/te-label", label)
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// A path of a tunnel, or a response of `tunnels-path-compute`.
#[derive(Debug, PartialEq)]
pub struct Routed(pub Value);

impl Routed {
    pub fn properties(&self) -> &Value {
        &self.0["computed-paths-properties"]["computed-path-properties"][0]["path-properties"]
    }

    /// Such as `A-B*-C`, where B regenerates.
    pub fn routes(&self) -> Vec<String> {
        let name = |object: &Value| {
            Some(format!(
                "{}{}",
                object["numbered-node-hop"]["node-id-uri"].as_str()?,
                if object["numbered-node-hop"]["regenerator"].is_null() {
                    ""
                } else {
                    "*"
                }
            ))
        };
        let route = |path: &Value| {
            items(&path["path-properties"]["path-route-objects"]["path-route-object"])
                .iter()
                .filter_map(name)
                .collect::<Vec<_>>()
                .join("-")
        };
        items(&self.0["computed-paths-properties"]["computed-path-properties"])
            .iter()
            .map(route)
            .collect()
    }

    pub fn route(&self) -> String {
        self.routes()
            .first()
            .cloned()
            .unwrap_or_else(|| self.error())
    }

    pub fn labels(&self) -> Vec<Value> {
        let labels = items(&self.properties()["path-route-objects"]["path-route-object"])
            .iter()
            .filter_map(|object| object["label-hop"]["te-label"].as_object());
        labels
            .map(|label| {
                label
                    .clone()
                    .into_iter()
                    .filter(|(name, _)| name != "direction")
                    .collect()
            })
            .collect()
    }

    /// On the first link.
    #[track_caller]
    pub fn slot(&self) -> (i64, i64) {
        let label = self
            .labels()
            .first()
            .cloned()
            .unwrap_or_else(|| panic!("{}", self.error()));
        (
            label["flexi-n"].as_i64().unwrap(),
            label["flexi-m"].as_i64().unwrap(),
        )
    }

    #[track_caller]
    pub fn n(&self) -> i64 {
        self.slot().0
    }

    #[track_caller]
    pub fn figure(&self, leaf: &str) -> f64 {
        number(&self.properties()[leaf])
    }

    /// The reason and the description.
    pub fn error(&self) -> String {
        let info = &self.0["computed-path-error-infos"]["computed-path-error-info"][0];
        format!(
            "{}: {}",
            info["error-reason"].as_str().unwrap_or("no error"),
            info["error-description"].as_str().unwrap_or_default()
        )
    }

    pub fn back(&self) -> Self {
        Self(self.0["primary-reverse-path"].clone())
    }
}

impl Client {
    pub fn try_add(
        &self,
        name: &str,
        ends: &str,
        more: impl IntoIterator<Item = Value>,
    ) -> Answer<gnmi::SetResponse> {
        self.replace(&tunnel(name), more.into_iter().fold(between(ends), merged))
    }

    #[track_caller]
    pub fn add(&self, name: &str, ends: &str, more: impl IntoIterator<Item = Value>) -> Routed {
        self.try_add(name, ends, more).unwrap();
        self.working(name)
    }

    /// What a tunnel gets. It is deleted again.
    #[track_caller]
    pub fn probe(&self, ends: &str, more: impl IntoIterator<Item = Value>) -> Routed {
        let routed = self.add("probe", ends, more);
        self.delete(&tunnel("probe"));
        routed
    }

    pub fn working(&self, name: &str) -> Routed {
        Routed(self.read(&format!("{}/primary-paths/primary-path", tunnel(name))))
    }

    pub fn standby(&self, name: &str) -> Routed {
        Routed(self.read(&format!("{}/secondary-paths/secondary-path", tunnel(name))))
    }

    pub fn summary(&self, name: &str) -> Value {
        self.read(&format!("{}/summary", tunnel(name)))
    }

    pub fn health(&self, name: &str) -> String {
        self.summary(name)["health"].as_str().unwrap().into()
    }

    /// Why its health is not ok.
    pub fn reason(&self, name: &str) -> String {
        self.summary(name)["reason"]
            .as_str()
            .unwrap_or_default()
            .into()
    }

    pub fn is_up(&self, name: &str) -> bool {
        self.read(&format!("{}/operational-state", tunnel(name))) == "tunnel-state-up"
    }

    /// Such as `up: A-B n=4 | >A-C-B n=4`, where `>` marks the path that has the traffic. A
    /// tunnel that is up on a retained LSP starts with `retained`.
    pub fn show(&self, name: &str) -> String {
        let own = self.read(&tunnel(name));
        let primaries = items(&own["primary-paths"]["primary-path"]);
        let is_active = |path: &Value| {
            let lists = primaries
                .iter()
                .map(|primary| &primary["candidate-secondary-paths"]);
            let mut candidates = lists.flat_map(|list| items(&list["candidate-secondary-path"]));
            path["active"] == true
                || candidates
                    .any(|own| own["secondary-path"] == path["name"] && own["active"] == true)
        };
        let brief = |path: &Value| {
            let routed = Routed(path.clone());
            let route = routed.routes().into_iter().next()?;
            let mark = if is_active(path) { ">" } else { "" };
            Some(match routed.labels()[0].get("flexi-n") {
                Some(n) => format!("{mark}{route} n={n}"),
                None => format!("{mark}{route}"),
            })
        };
        let paths = primaries
            .iter()
            .chain(items(&own["secondary-paths"]["secondary-path"]));
        let state = match own["operational-state"].as_str().unwrap() {
            "tunnel-state-up" if own["summary"]["health"] == "retained" => "retained",
            state => state,
        };
        let paths: Vec<String> = paths.filter_map(brief).collect();
        format!(
            "{}: {}",
            state.trim_start_matches("tunnel-state-"),
            paths.join(" | ")
        )
    }

    /// Merges `more` into the tunnel, and shows it.
    #[track_caller]
    pub fn edit(&self, name: &str, more: Value) -> String {
        self.update(&tunnel(name), more);
        self.show(name)
    }

    #[track_caller]
    pub fn command(&self, name: &str, command: &str) {
        let action = tunnel(name) + "/protection-external-commands";
        self.invoke(&action, json!({"protection-external-command": command}))
            .unwrap();
    }

    /// Of the tunnel's first LSP.
    pub fn lsp(&self, name: &str, leaf: &str) -> Value {
        self.read(&format!("/te/lsps/lsp[tunnel-name={name}]/{leaf}"))
    }

    #[track_caller]
    pub fn live_gsnr(&self, name: &str) -> f64 {
        number(&self.lsp(name, "*/wdm-path-state/gsnr"))
    }
}

pub fn odu(kind: &str) -> Value {
    json!({"te-bandwidth": {"odu-type": format!("prot-{kind}")}})
}

pub fn both_ways() -> Value {
    json!({"bidirectional": true})
}

pub fn priority(level: u8) -> Value {
    json!({"setup-priority": level, "hold-priority": level})
}

pub fn protected(kind: &str, more: Value) -> Value {
    json!({
        "protection": merged(json!({"protection-type": format!("lsp-protection-{kind}")}), more),
    })
}

pub fn restored(more: Value) -> Value {
    json!({"restoration": merged(json!({"restoration-type": "lsp-restoration-restore-any"}), more)})
}

pub fn carrier(path: Value) -> [Value; 3] {
    [
        json!({
            "network-id": "net",
            "bidirectional": true,
            "hierarchy": {"hierarchical-link": {"enable": true, "network-id": "top"}},
        }),
        rate(100),
        primary(path),
    ]
}

pub fn wish(kind: &str, hops: impl IntoIterator<Item = Value>) -> Value {
    let list = format!("explicit-route-{kind}-objects/route-object-{kind}-object");
    let metric = json!({"metric-type": format!("path-metric-optimize-{kind}s")});
    let entry = merged(metric, nest(&list, indexed(hops)));
    primary(nest("optimizations/optimization-metric", json!([entry])))
}

pub fn avoiding(hops: impl IntoIterator<Item = Value>) -> Value {
    wish("exclude", hops)
}

pub fn mode(name: &str) -> Value {
    wdm(json!({"transceiver-constraint": {"operational-modes": [name]}}))
}

pub fn groomed() -> Value {
    json!({"grooming": {}})
}

pub fn restored_by(scheme: &str) -> Value {
    restored(json!({"restoration-scheme": format!("restoration-scheme-{scheme}")}))
}
