//! The model's configuration as gNMI changes.

use std::collections::BTreeMap;

use lightpath::internals::store::{Change, Payload, Verb};
use lightpath::internals::tree::parse_path;
use serde_json::{Value, json};

use crate::model::*;

pub fn change(path: &str, verb: Verb) -> Change {
    let path = parse_path(path).unwrap();
    Change { path, verb }
}

/// What makes a store that has `old` have `new`. Whole entries are replaced.
pub fn changes(old: &Configuration, new: &Configuration) -> Vec<Change> {
    let mut changes = Vec::new();
    let wdm = format!("/networks/network[network-id={WDM}]");
    if *old == Configuration::empty() {
        changes.push(change(
            "/networks",
            Verb::Update(Payload::Json(networks().to_string())),
        ));
    }
    let nodes = |name: &char| format!("{wdm}/node[node-id={name}]");
    add_differences(&mut changes, &old.nodes, &new.nodes, nodes, node);
    let links = |name: &String| format!("{wdm}/link[link-id={name}]");
    add_differences(&mut changes, &old.links, &new.links, links, |_, own| {
        link(own)
    });
    let modes = |own: &Mode| format!("{wdm}/equipment/mode[name={}]", own.name());
    add_differences(&mut changes, &old.modes, &new.modes, modes, mode);
    let cable = |config: &Configuration| {
        let directions = OTN_CABLE.into_iter().zip([["A", "B"], ["B", "A"]]);
        directions.filter(|_| config.has_otn_cable).collect()
    };
    let otn_links =
        |name: &&str| format!("/networks/network[network-id={OTN}]/link[link-id={name}]");
    add_differences(
        &mut changes,
        &cable(old),
        &cable(new),
        otn_links,
        |_, ends| otn_link(*ends),
    );
    let tunnels = |name: &String| format!("/te/tunnels/tunnel[name={name}]");
    add_differences(
        &mut changes,
        &old.tunnels,
        &new.tunnels,
        tunnels,
        |_, own| tunnel(own),
    );
    changes
}

fn add_differences<K: Ord, V: PartialEq>(
    changes: &mut Vec<Change>,
    old: &BTreeMap<K, V>,
    new: &BTreeMap<K, V>,
    path: impl Fn(&K) -> String,
    document: impl Fn(&K, &V) -> Value,
) {
    for key in old.keys().filter(|key| !new.contains_key(key)) {
        changes.push(change(&path(key), Verb::Delete));
    }
    for (key, value) in new
        .iter()
        .filter(|(key, value)| old.get(key) != Some(value))
    {
        let payload = Payload::Json(document(key, value).to_string());
        changes.push(change(&path(key), Verb::Replace(payload)));
    }
}

fn networks() -> Value {
    let amplifier = json!({
        "name": "amp", "min-gain": 10, "max-gain": 30, "max-output-power": 23,
        "fixed-gain": {"noise-figure": 5},
    });
    let fiber = json!({"name": "smf", "dispersion": 17, "effective-area": 80});
    let switch = |name: char| {
        let client = json!({"tp-id": "client", "te-tp-id": 1, "te": {"client-facing": true}});
        json!({"node-id": name, "termination-point": [client]})
    };
    json!({"network": [
        {
            "network-id": WDM,
            "network-types": {"te-topology": {"flexi-grid-topology": {}}},
            "equipment": {"fiber-type": [fiber], "amplifier-type": [amplifier]},
        },
        {
            "network-id": OTN,
            "network-types": {"te-topology": {"otn-topology": {}}},
            "node": NODES.map(switch),
        },
    ]})
}

fn status(is_shut: bool) -> &'static str {
    if is_shut { "down" } else { "up" }
}

fn node(name: &char, node: &Node) -> Value {
    let transponder = json!({"tunnel-tp-id": "AQ==", "max-subcarrier-channel-num": 4});
    json!({
        "te-node-id": format!("10.0.0.{}", *name as u8),
        "regenerators": node.regenerators,
        "roadm": {"target-power": -20},
        "te": {
            "te-node-attributes": {"admin-status": status(node.is_shut)},
            "tunnel-termination-point": Vec::from_iter(node.has_transponder.then_some(transponder)),
        },
    })
}

fn labels(kind: &str, last: i32) -> Value {
    let label = |number: i32| json!({"te-label": {kind: number}});
    json!({"label-restriction": [{"index": 0, "label-start": label(1), "label-end": label(last)}]})
}

fn indexed(mut entries: Vec<Value>) -> Value {
    for (index, entry) in entries.iter_mut().enumerate() {
        entry["index"] = json!(index);
    }
    entries.into()
}

fn bandwidth(gbps: u32) -> Value {
    json!({"generic": (u64::from(gbps) * 125_000_000).to_string()})
}

fn link(link: &Link) -> Value {
    let amplifier = json!({"amplifier": {"type": "amp", "gain": 20}});
    let mut elements = vec![amplifier.clone()];
    for span in 0..link.spans {
        let loss = if span == 0 { link.extra_loss_db } else { 0 };
        let fiber = json!({
            "type": "smf",
            "length": 100,
            "loss-coefficient": 0.2,
            "input-connector-loss": loss,
        });
        elements.extend([json!({"fiber": fiber}), amplifier.clone()]);
    }
    let mut attributes = json!({
        "admin-status": status(link.is_shut),
        "te-default-metric": link.metric,
        "label-restrictions": labels("flexi-n", SLOT * i32::from(link.slots) - 1),
    });
    if let Some(srlg) = link.srlg {
        attributes["te-srlgs"] = json!({"value": [srlg]});
    }
    if let Some(gbps) = link.max_gbps {
        attributes["max-link-bandwidth"] = json!({"te-bandwidth": bandwidth(gbps)});
    }
    json!({
        "source": {"source-node": link.from},
        "destination": {"dest-node": link.to},
        "line": {"element": indexed(elements)},
        "te": {"te-link-attributes": attributes},
    })
}

fn otn_link([from, to]: [&str; 2]) -> Value {
    json!({
        "source": {"source-node": from, "source-tp": "cable"},
        "destination": {"dest-node": to, "dest-tp": "cable"},
        "te": {"te-link-attributes": {"label-restrictions": labels("ts", 8)}},
    })
}

fn mode(mode: &Mode, required_osnr: &f64) -> Value {
    json!({
        "bit-rate": mode.gbps(),
        "symbol-rate": 32,
        "slot-width": 50,
        "required-osnr": required_osnr,
        "min-central-frequency": 193.1,
        "max-central-frequency": 193.5,
    })
}

fn loose_hop(node: char) -> Value {
    json!({"numbered-node-hop": {"node-id-uri": node, "hop-type": "loose"}})
}

fn primary_path(tunnel: &Tunnel) -> Value {
    let mut path = json!({"name": if tunnel.is_renamed { "renamed" } else { "main" }});
    let mut included = Vec::new();
    if let Some(slot) = tunnel.pinned_slot.filter(|_| tunnel.odu.is_none()) {
        let centre = SLOT * i32::from(slot) + SLOT / 2;
        included.push(json!({"label-hop": {"te-label": {"flexi-n": centre}}}));
    }
    included.extend(tunnel.via.map(loose_hop));
    let excluded = Vec::from_iter(tunnel.avoids.map(loose_hop));
    if let Some(srlg) = tunnel.avoids_srlg {
        let list = json!({"usage": "route-exclude-srlg", "values": [srlg]});
        path["path-srlgs-lists"] = json!({"path-srlgs-list": [list]});
    }
    path["explicit-route-objects-always"] = json!({
        "route-object-include-exclude": indexed(included),
        "route-object-exclude-always": indexed(excluded),
    });
    if let Some(most) = tunnel.max_hops {
        let bound = json!({"metric-type": "path-metric-hop", "upper-bound": most});
        path["path-metric-bounds"] = json!({"path-metric-bound": [bound]});
    }
    match tunnel.disjointness {
        Some(Disjointness::Node) => path["disjointness"] = json!("node"),
        Some(Disjointness::Srlg) => path["disjointness"] = json!("srlg"),
        None => {}
    }
    if tunnel.counts_hops {
        path["optimizations"] =
            json!({"optimization-metric": [{"metric-type": "path-metric-hop"}]});
    }
    if tunnel.is_compute_only {
        path["compute-only"] = json!([null]);
    }
    if tunnel.is_locked_down {
        path["lockdown"] = json!([null]);
    }
    if tunnel.shows_alternatives {
        path["k-requested-paths"] = json!(2);
    }
    path
}

fn secondary_path(secondary: Secondary) -> Value {
    let hops = indexed(secondary.via.map(loose_hop).into_iter().collect());
    let mut path = json!({
        "name": "spare",
        "explicit-route-objects-always": {"route-object-include-exclude": hops},
    });
    if let Some(priority) = secondary.priority {
        path["setup-priority"] = json!(priority);
        path["hold-priority"] = json!(priority);
    }
    path
}

fn add_recovery(out: &mut Value, tunnel: &Tunnel) {
    if let Some(protection) = tunnel.protection {
        let kind = match protection {
            Protection::OneForOne => "lsp-protection-1-for-1",
            Protection::OnePlusOne => "lsp-protection-bidir-1-plus-1",
        };
        out["protection"] = json!({
            "protection-type": kind,
            "hold-off-time": tunnel.hold_off_ms,
            "wait-to-revert": tunnel.wait_to_revert_s,
            "protection-reversion-disable": tunnel.never_reverts,
        });
    }
    if let Some(scheme) = tunnel.restoration {
        let scheme = match scheme {
            Scheme::OnFailure => None,
            Scheme::Precomputed => Some("restoration-scheme-precomputed"),
            Scheme::Presignaled => Some("restoration-scheme-presignaled"),
        };
        let kind = if tunnel.restores_only_when_all_fail {
            "all"
        } else {
            "any"
        };
        out["restoration"] = json!({
            "restoration-type": format!("lsp-restoration-restore-{kind}"),
            "hold-off-time": tunnel.hold_off_ms,
            "wait-to-revert": tunnel.wait_to_revert_s,
            "restoration-reversion-disable": tunnel.never_reverts,
        });
        if let Some(scheme) = scheme {
            out["restoration"]["restoration-scheme"] = json!(scheme);
        }
    }
}

fn add_wdm(out: &mut Value, tunnel: &Tunnel) {
    out["network-id"] = json!(WDM);
    let assignment = if tunnel.takes_highest {
        "upper-first"
    } else {
        "first-fit"
    };
    out["wdm-constraint"] = json!({
        "gsnr-margin": tunnel.margin_db,
        "delta-power": tunnel.delta_power_db,
        "guard-band-size": if tunnel.has_guard_band { 0.0125 } else { 0.0 },
        "use-regen": tunnel.regenerates,
        "allow-retuning": tunnel.may_retune,
        "wavelength-assignment": format!("{assignment}-wavelength-assignment"),
    });
    if tunnel.regenerates {
        out["wdm-constraint"]["wavelength-conversion"] = json!(tunnel.converts);
    }
    if let Some(mode) = tunnel.mode {
        out["wdm-constraint"]["transceiver-constraint"] =
            json!({"operational-modes": [mode.name()]});
    }
    if let Some(gbps) = tunnel.gbps {
        out["te-bandwidth"] = bandwidth(gbps);
    }
    if tunnel.makes_link {
        out["hierarchy"]["hierarchical-link"] = json!({"enable": true, "network-id": OTN});
    }
    if tunnel.takes_terminal {
        out["source"]["tunnel-tp-id"] = json!("AQ==");
    }
}

fn add_otn(out: &mut Value, tunnel: &Tunnel, odu: Odu) {
    out["network-id"] = json!(OTN);
    out["te-bandwidth"] = json!({"odu-type": format!("prot-{}", odu.name())});
    if tunnel.grooms {
        out["grooming"] = json!({});
    }
    if tunnel.takes_terminal {
        out["source"]["client-port"] = json!("client");
    }
}

fn tunnel(tunnel: &Tunnel) -> Value {
    let mut primaries = vec![primary_path(tunnel)];
    if tunnel.has_second_choice {
        primaries.push(json!({"name": "second", "preference": 2}));
    }
    let mut out = json!({
        "source": {"node-id": tunnel.source},
        "destination": {"node-id": tunnel.destination},
        "bidirectional": tunnel.is_bidirectional,
        "admin-state": format!("tunnel-admin-state-{}", status(tunnel.is_disabled)),
        "reoptimize-timer": tunnel.reoptimize_s,
        "primary-paths": {"primary-path": primaries},
    });
    for (leaf, priority) in [
        ("setup-priority", tunnel.setup_priority),
        ("hold-priority", tunnel.hold_priority),
    ] {
        if let Some(priority) = priority {
            out[leaf] = json!(priority);
        }
    }
    if let Some(secondary) = tunnel.secondary {
        out["secondary-paths"] = json!({"secondary-path": [secondary_path(secondary)]});
    }
    if let Some(other) = tunnel.depends_on {
        out["hierarchy"]["dependency-tunnels"] =
            json!({"dependency-tunnel": [{"name": tunnel_name(other)}]});
    }
    add_recovery(&mut out, tunnel);
    match tunnel.odu {
        Some(odu) => add_otn(&mut out, tunnel, odu),
        None => add_wdm(&mut out, tunnel),
    }
    out
}
