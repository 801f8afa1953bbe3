//! Fitting a designed network to the one that is already there, so that merging it changes only
//! what its files say. A design also holds what the library and the defaults have filled in.

use std::collections::HashSet;

use super::designed::{Design, Wishes};
use super::faults::Faults;
use super::graph::Chain;
use super::installed::{Installed, amplifier_types, fibers, length_km};
use super::risk_groups::is_derived;
use super::rule_check::follows_library;
use crate::network::Name;
use crate::tree::{self, Builder, Container, Key, Node, Out, Step, Value, View, yang};

type NetworkView<'a> = View<'a, yang::Network>;

fn content<S>(view: View<'_, S>) -> Container {
    view.container().cloned().unwrap_or_default()
}

/// `config` is that of `design`. `None` if a line has to be designed, and the library of the
/// network is needed for that.
pub fn reconcile(
    config: Container,
    design: &Design,
    wishes: &Wishes<'_>,
    file: &str,
    faults: &Faults,
) -> Option<Container> {
    let installed = wishes.installed;
    if !installed.network.exists() {
        return Some(config);
    }
    let networks = View::root(&config).networks();
    let designed = networks.network().entries().next()?;
    let mut network = match installed.is_replaced {
        true => content(designed),
        false => with_settings_of(installed, designed, design),
    };

    let changed = changed_lines(designed.holding(&network), installed);
    if design.equipment.installed_types.is_some() {
        if let Some(link) = changed.first()
            && !follows_library(installed, &design.equipment, wishes.keeps_layout)
        {
            let cause = format!(
                "the link {link:?} has to be designed, and that needs the library of the network \
                 {:?}, whose lines do not follow the built-in one; give it with --equipment",
                wishes.network_id
            );
            faults.error(file, cause);
            return None;
        }
        let added = added_equipment(designed.holding(&network), design);
        note_added_types(designed.equipment().holding(&added), file, faults);
        let schema = designed.equipment().schema();
        // `--replace` deletes the stored equipment, so it is written back for a file without a library.
        let stored = Node::Container(content(installed.network.equipment()));
        let stored = installed.is_replaced.then_some(stored);
        network.insert(schema, tree::merged(schema, stored, Node::Container(added)));
    }
    for link in changed.iter().filter(|link| installed.line(link).is_some()) {
        faults.note(format_args!("{file}: {link}"), "its line is designed anew");
    }

    let key = Key::from_elem(Value::Text(wishes.network_id.into()), 1);
    let path = [
        Step::node(networks.schema()),
        Step::entry(designed.schema(), key),
    ];
    let mut reconciled = Container::default();
    tree::put(&mut reconciled, &path, Some(Node::Container(network)));
    Some(reconciled)
}

/// The designed network, with the installed one's settings wherever the files state none.
fn with_settings_of(
    installed: Installed<'_>,
    designed: NetworkView<'_>,
    design: &Design,
) -> Container {
    let old = installed.network;
    let builder = Builder::over(designed, content(designed));
    keep_aliases(builder.out(), designed, old);
    for chain in &design.graph.chains {
        let id = Name::from(chain.link_id(&design.graph.nodes));
        if let Some(link) = old.link().entry(&id) {
            let links = builder.out().link();
            links.update(&id, |out| keep_link(out, link, chain));
        }
    }
    // A design writes no `false`, and only simulation parameters can have overruled the network.
    if old.raman_scattering().is_true() && !design.raman_scattering {
        builder.out().raman_scattering().set(false);
    }
    if !design.equipment.reference.is_margin_stated {
        let margin = old.equipment().system_margin().value();
        builder.out().equipment().system_margin().set(margin);
    }

    let mut network = builder.finish();
    if old.network_types().exists() {
        network.remove(designed.network_types().schema());
    }
    network
}

fn keep_link(out: Out<'_, yang::Link>, old: View<'_, yang::Link>, chain: &Chain) {
    if chain.keeps_line {
        out.line().fill_like(old.line());
    }
    // A merge replaces a leaf-list whole, and a file that numbers no group must not erase an operator's.
    if chain.srlgs.iter().copied().all(is_derived) {
        let mut srlgs: Vec<u32> = old.te().te_link_attributes().te_srlgs().value().integers();
        srlgs.retain(|srlg| !is_derived(*srlg));
        srlgs.extend(&chain.srlgs);
        out.te()
            .te_link_attributes()
            .te_srlgs()
            .value()
            .set_all(srlgs);
    }
    // A design makes the metric the length in metres, so any other metric is an operator's.
    let metric = old.te().te_link_attributes().te_default_metric();
    let metres = length_km(&fibers(old.line())) * 1e3;
    if metric
        .number()
        .is_some_and(|metric| (metric - metres).abs() >= 1.0)
    {
        let attributes = out.te().te_link_attributes();
        attributes.te_default_metric().set(metric.value());
    }
}

/// The SRLG lists of `base` that hold only derived numbers, on links to which the `designed`
/// configuration gives none. A merge alone would leave them.
pub fn emptied_srlgs(designed: &Container, base: &Container) -> Vec<Vec<Step>> {
    let mut emptied = Vec::new();
    let networks = View::root(designed).networks();
    for network in networks.network().entries() {
        let old_networks = View::root(base).networks().network();
        let Some(old) = old_networks.named_by(network.network_id()) else {
            continue;
        };
        for link in network.link().entries() {
            let Some(old_link) = old.link().named_by(link.link_id()) else {
                continue;
            };
            let (te, attributes) = (link.te(), link.te().te_link_attributes());
            let old_attributes = old_link.te().te_link_attributes();
            let old_srlgs: Vec<u32> = old_attributes.te_srlgs().value().integers();
            let is_outdated = !old_srlgs.is_empty() && old_srlgs.into_iter().all(is_derived);
            if is_outdated && !attributes.te_srlgs().value().exists() {
                let key = |value: Option<&Value>| value.into_iter().cloned().collect();
                emptied.push(vec![
                    Step::node(networks.schema()),
                    Step::entry(network.schema(), key(network.network_id().value())),
                    Step::entry(link.schema(), key(link.link_id().value())),
                    Step::node(te.schema()),
                    Step::node(attributes.schema()),
                    Step::node(attributes.te_srlgs().schema()),
                    Step::node(attributes.te_srlgs().value().schema()),
                ]);
            }
        }
    }
    emptied
}

/// A merge replaces a leaf-list whole. A name that the file gives to another node goes to that one.
fn keep_aliases(out: Out<'_, yang::Network>, designed: NetworkView<'_>, old: NetworkView<'_>) {
    let mut given: HashSet<Name> = HashSet::new();
    for node in designed.node().entries() {
        given.extend(node.alias().texts());
        given.extend(node.node_id().text());
    }
    for node in designed.node().entries() {
        let Some(old_node) = old.node().named_by(node.node_id()) else {
            continue;
        };
        let stated = node.alias().texts();
        let mut aliases = old_node.alias().texts();
        aliases.retain(|alias| stated.contains(alias) || !given.contains(alias));
        for alias in stated {
            if !aliases.contains(&alias) {
                aliases.push(alias);
            }
        }
        let nodes = out.node();
        nodes.update(node.node_id().value(), |out| out.alias().set_all(&aliases));
    }
}

/// The links that are new, or whose line differs from the installed one.
fn changed_lines(network: NetworkView<'_>, installed: Installed<'_>) -> Vec<Name> {
    let links = network.link().entries();
    let changed = links.filter_map(|link| {
        let id = link.link_id().text()?;
        (installed.line(&id).map(content) != Some(content(link.line()))).then_some(id)
    });
    changed.collect()
}

/// The types that a network's lines name, directly or as the stage of an amplifier.
fn used_types(network: NetworkView<'_>) -> HashSet<&str> {
    let mut used = HashSet::new();
    for line in network.link().entries().map(|link| link.line()) {
        used.extend(amplifier_types(line));
        used.extend(
            fibers(line)
                .into_iter()
                .filter_map(|fiber| fiber.r#type().word()),
        );
    }
    for entry in network.equipment().amplifier_type().entries() {
        used.extend(entry.dual_stage().first_stage().word());
        used.extend(entry.dual_stage().second_stage().word());
    }
    used
}

/// The equipment that a design's lines need beyond the network's own, and that which the
/// files themselves state.
fn added_equipment(network: NetworkView<'_>, design: &Design) -> Container {
    let equipment = network.equipment();
    let used = used_types(network);
    let installed = design
        .equipment
        .installed_types
        .as_deref()
        .unwrap_or_default();
    let is_installed = |name: &str| installed.iter().any(|known| known == name);

    let builder = Builder::over(equipment, content(equipment));
    for entry in equipment.amplifier_type().entries() {
        let name = entry.name().word().unwrap_or_default();
        if !used.contains(name) || is_installed(name) {
            builder.out().amplifier_type().remove(name);
        }
    }
    for entry in equipment.fiber_type().entries() {
        let name = entry.name().word().unwrap_or_default();
        if !used.contains(name) || (is_installed(name) && !design.alters_fiber_type(name)) {
            builder.out().fiber_type().remove(name);
        }
    }
    let mut added = builder.finish();
    added.remove(equipment.system_margin().schema());
    added.remove(equipment.design_load().schema());
    added
}

fn note_added_types(added: View<'_, yang::Equipment>, file: &str, faults: &Faults) {
    let amplifiers = added.amplifier_type().entries().map(|entry| entry.name());
    let fibers = added.fiber_type().entries().map(|entry| entry.name());
    for name in amplifiers.chain(fibers).filter_map(|name| name.word()) {
        faults.note(
            file,
            format_args!("puts the type {name:?} into the network's equipment"),
        );
    }
}
