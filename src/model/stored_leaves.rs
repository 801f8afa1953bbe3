//! A walk over every config leaf of the schema. Each is read, or refused, or listed as stored in
//! `docs/models.md`.

use fastrand::Rng;
use serde_json::json;

use super::{changed_configuration, read_changes};
use crate::control::State;
use crate::tree::{
    Container, Json, JsonLimits, Kind, List, Node, READ, SchemaId, Type, Value, decode_root,
};

/// How many seeded surroundings a leaf is tried in, since some mean nothing alone.
const TRIES: u64 = 400;

/// Whatever lies below these is refused.
const REFUSED: [&str; 3] = [
    "association-objects",
    "as-number-hop",
    "label-hop/te-label/generic",
];

/// Between them they fit every pattern and length of the schema.
const TEXTS: [&str; 11] = [
    "1",
    "2",
    "0",
    "a",
    "10.0.0.1",
    "00:00:00:01",
    "::1",
    "AQ==",
    "193.1",
    "300",
    "0.1",
];

/// A network and a tunnel that use whatever is named "1".
fn base(kind: &str) -> Container {
    let [one, two] = ["1", "2"].map(|name| json!({"name": name}));
    let interfaces = json!({"interfaces": [{"name": "1", "port-number": 1}]});
    let amplifier = |name: &str| {
        json!({
            "name": name,
            "min-gain": 0,
            "max-gain": 30,
            "max-output-power": 23,
            "fixed-gain": {"noise-figure": 5},
        })
    };
    let link = json!({
        "link-id": "1",
        "source": {"source-node": "1"},
        "destination": {"dest-node": "2"},
    });
    let affinity = json!({"usage": "resource-aff-exclude-any", "affinity-name": [one]});
    let network = json!({
        "network-id": "1",
        "network-types": {"te-topology": {kind: {}}},
        "node": [{"node-id": "1", "te": {"te-node-attributes": interfaces}}, {"node-id": "2"}],
        "link": [link],
        "equipment": {
            "fiber-type": [{"name": "1", "dispersion": 17, "effective-area": 80}],
            "amplifier-type": [amplifier("1"), amplifier("2")],
        },
    });
    let path = json!({
        "name": "1",
        "named-path-constraint": "1",
        "path-affinity-names": {"path-affinity-name": [affinity]},
        "path-srlgs-names": {"path-srlgs-name": [{"usage": "route-exclude-srlg", "names": ["1"]}]},
    });
    let tunnel = json!({
        "name": "1",
        "bidirectional": true,
        "restoration": {"restoration-type": "lsp-restoration-restore-any"},
        "primary-paths": {"primary-path": [path]},
        "secondary-paths": {"secondary-path": [one, two]},
        "secondary-reverse-paths": {"secondary-reverse-path": [one, two]},
    });
    let globals = json!({
        "named-admin-groups": {"named-admin-group": [{"name": "1", "bit-position": 1}]},
        "named-srlgs": {"named-srlg": [{"name": "1", "value": 1}]},
        "named-path-constraints": {"named-path-constraint": [one]},
    });
    let root = json!({
        "networks": {"network": [network]},
        "te": {"globals": globals, "tunnels": {"tunnel": [tunnel]}},
    });
    decode_root(&Json::parse(&root.to_string(), JsonLimits::default()).unwrap()).unwrap()
}

fn samples(kind: &'static Type) -> Vec<Value> {
    let texts: Vec<&str> = match kind {
        Type::Empty => return vec![Value::Empty],
        Type::Union(members) => return members.iter().flat_map(samples).collect(),
        Type::Boolean => vec!["true", "false"],
        Type::Enumeration(names) | Type::Bits(names) => names.iter().map(String::as_str).collect(),
        Type::Identity(identities) => identities.all().to_vec(),
        _ => TEXTS.to_vec(),
    };
    texts
        .into_iter()
        .filter_map(|text| kind.parse(text).ok())
        .collect()
}

fn sample(leaf: SchemaId, random: &mut Rng) -> Value {
    let mut samples = samples(leaf.leaf_type());
    assert!(!samples.is_empty(), "no sample fits {leaf:?}");
    // The first text is the name that other nodes have.
    let is_name = matches!(leaf.leaf_type(), Type::String { .. }) && random.bool();
    samples.swap_remove(if is_name {
        0
    } else {
        random.usize(..samples.len())
    })
}

fn add_leaf(parent: &mut Container, leaf: SchemaId, random: &mut Rng) {
    if parent.get(leaf).is_none() {
        let value = sample(leaf, random);
        let node = match leaf.kind {
            Kind::LeafList => Node::LeafList([value].into()),
            _ => Node::Leaf(value),
        };
        parent.insert(leaf, node);
    }
}

/// Adds the last node of `lineage`, in the first entry of each list on the way, and some leaves
/// near it.
fn plant(parent: &mut Container, lineage: &[SchemaId], random: &mut Rng) {
    let at = lineage[0];
    let rest = &lineage[1..];
    parent.remove_rivals_of(at);
    let has_company = rest.len() <= 2 && random.bool();
    for sibling in at
        .parent
        .children
        .iter()
        .copied()
        .filter(|node| is_config_leaf(*node))
    {
        let present = parent.children().iter().map(|(other, _)| *other);
        let has_rival = present.chain([at]).any(|other| sibling.excludes(other));
        if !has_rival && (sibling.mandatory || (has_company && random.bool())) {
            add_leaf(parent, sibling, random);
        }
    }
    match at.kind {
        Kind::Container => {
            let mut inner = parent.container(at).cloned().unwrap_or_default();
            plant(&mut inner, rest, random);
            parent.insert(at, Node::Container(inner));
        }
        Kind::List => {
            let mut list: List = parent.list(at).cloned().unwrap_or_default();
            let first = list
                .iter()
                .next()
                .map(|(key, entry)| (key.clone(), entry.clone()));
            let (key, mut entry) = first.unwrap_or_else(|| {
                let key = at.keys.iter().map(|key| sample(*key, random)).collect();
                let entry = Container::with_keys(at, &key);
                (key, entry)
            });
            plant(&mut entry, rest, random);
            list.insert(at, key, entry);
            parent.insert(at, Node::List(list));
        }
        _ => add_leaf(parent, at, random),
    }
}

fn is_config_leaf(node: SchemaId) -> bool {
    matches!(node.kind, Kind::Leaf | Kind::LeafList) && !node.state
}

/// Keys are left out where they only tell apart entries that have more to say.
fn config_leaves(parent: SchemaId) -> Vec<SchemaId> {
    let children = parent.children.iter().copied();
    let children: Vec<SchemaId> = children
        .filter(|child| child.is_data() && !child.state)
        .collect();
    let has_only_keys = children.iter().all(|child| child.is_key());
    let mut leaves = Vec::new();
    for child in children {
        if !is_config_leaf(child) {
            leaves.extend(config_leaves(child));
        } else if has_only_keys || !child.is_key() {
            leaves.push(child);
        }
    }
    leaves
}

fn is_ever_read(leaf: SchemaId, bases: &[Container], tries: u64) -> bool {
    (0..tries).zip(bases.iter().cycle()).any(|(seed, base)| {
        let mut config = base.clone();
        plant(&mut config, &leaf.lineage(), &mut Rng::with_seed(seed));
        let entries = changed_configuration(&Container::default(), &config);
        READ.take();
        let _accepted_or_not = read_changes(&config, &entries, &State::default());
        READ.take().contains(&leaf)
    })
}

/// The paths in the first column of the table of stored nodes.
fn listed_as_stored() -> Vec<&'static str> {
    let (_, section) = include_str!("../../docs/models.md")
        .split_once("## Stored nodes")
        .unwrap();
    let section = section.split("\n## ").next().unwrap();
    let cells = section
        .lines()
        .filter_map(|line| line.strip_prefix('|')?.split('|').next());
    cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect()
}

#[test]
fn every_leaf_that_is_accepted_and_never_read_is_listed_as_stored() {
    let bases = ["flexi-grid-topology", "wson-topology", "otn-topology"].map(base);
    let listed = listed_as_stored();
    let covers = |part: &str, leaf: SchemaId| format!("{leaf:?}/").contains(&format!("/{part}/"));
    let leaves = config_leaves(SchemaId::ROOT);
    let mut faults = Vec::new();
    for leaf in leaves.iter().copied() {
        match listed.iter().find(|part| covers(part, leaf)) {
            _ if REFUSED.iter().any(|part| covers(part, leaf)) => {}
            None if !is_ever_read(leaf, &bases, TRIES) => {
                faults.push(format!("{leaf:?} is ignored, and not listed"))
            }
            Some(part) if is_ever_read(leaf, &bases, TRIES / 20) => {
                faults.push(format!("{leaf:?} is read, and listed by {part}"))
            }
            _ => {}
        }
    }
    for part in listed
        .iter()
        .filter(|part| !leaves.iter().any(|leaf| covers(part, *leaf)))
    {
        faults.push(format!("{part} is listed, and is not in the schema"));
    }
    assert!(leaves.len() > 1000);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
