//! Explicit route objects: the hops to include and to exclude.

use super::{otn_tunnel, wdm_tunnel};
use crate::network::{Direction, Name, PerEnd};
use crate::routing::{Constraints, LabelRule, Pin, Place, WantedLabel, Waypoint};
use crate::tree::{Error, Leaf, ListOf, View, yang};

type Objects<'a> = View<'a, ListOf<yang::AnyRouteObject>>;
type ObjectView<'a> = View<'a, yang::AnyRouteObject>;

/// What a list does with its hops.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Exclude,
    /// Each has an `explicit-route-usage`, and is included by default.
    AsStated,
}

struct Hop {
    place: Place,
    is_strict: bool,
    pin: Option<Pin>,
}

enum Object {
    Hop(Hop),
    Label {
        label: WantedLabel,
        direction: Direction,
    },
}

/// The OTN draft spells its enums in capitals.
fn says(leaf: View<'_, Leaf>, word: &str) -> bool {
    leaf.word()
        .is_some_and(|given| given.eq_ignore_ascii_case(word))
}

fn node_of(hop: View<'_, yang::AnyHop>) -> Option<Name> {
    hop.node_id_uri().text().or(hop.node_id().text())
}

fn node_hop(view: View<'_, yang::NumberedNodeHop>) -> Result<Hop, Error> {
    let node = node_of(view.widen()).unwrap_or_default();
    let sides = view.within(wdm_tunnel::pinned_sides)?;
    Ok(Hop {
        place: Place::Node(node.clone()),
        is_strict: !says(view.hop_type(), "loose"),
        pin: (sides != PerEnd::default()).then_some(Pin { node, sides }),
    })
}

/// `None` if it names neither a node nor a link.
fn link_hop(view: View<'_, yang::AnyHop>) -> Option<Hop> {
    let node = node_of(view);
    let incoming = says(view.direction(), "incoming");
    let is_strict = !says(view.hop_type(), "loose");
    let place = match view.link_tp_id_uri().text().or(view.link_tp_id().text()) {
        Some(port) => Place::Port {
            node,
            port,
            incoming,
        },
        None => Place::Node(node?),
    };
    Some(Hop {
        place,
        is_strict,
        pin: None,
    })
}

fn label_hop(view: View<'_, yang::TeLabel>) -> Result<Object, Error> {
    let Some(label) = wdm_tunnel::label(view)?.or(otn_tunnel::label(view)?) else {
        return view.refuse("give a WDM or an OTN label; a generic one has no meaning here");
    };
    let direction = if says(view.direction(), "reverse") {
        Direction::Reverse
    } else {
        Direction::Forward
    };
    Ok(Object::Label { label, direction })
}

fn object(entry: ObjectView<'_>) -> Result<Object, Error> {
    if let Some(hop) = entry.numbered_node_hop().given() {
        return node_hop(hop).map(Object::Hop);
    }
    let link_hops = [
        entry.unnumbered_link_hop().widen(),
        entry.numbered_link_hop().widen(),
        entry.num_unnum_hop().widen(),
    ];
    if let Some(view) = link_hops.into_iter().find(|hop| hop.exists()) {
        return match link_hop(view) {
            Some(hop) => Ok(Object::Hop(hop)),
            None => entry
                .num_unnum_hop()
                .refuse("names neither a node nor a link"),
        };
    }
    if let Some(label) = entry.label_hop().te_label().given() {
        return label.within(label_hop);
    }

    let place = if let Some(srlg) = entry.srlg().srlg().integer() {
        Place::Srlg(srlg)
    } else if let Some(uid) = entry.oms_element_uid().text() {
        Place::Element(uid)
    } else if entry.as_number_hop().exists() {
        let why = "Lightpath routes within one domain, so an AS number cannot be honoured";
        return entry.as_number_hop().refuse(why);
    } else {
        return entry.refuse("names no hop");
    };
    Ok(Object::Hop(Hop {
        place,
        is_strict: false,
        pin: None,
    }))
}

/// Whether an object of a list with [`Usage::AsStated`] is to be avoided.
pub fn is_exclusion(entry: ObjectView<'_>) -> bool {
    let usage = entry.explicit_route_usage().word();
    usage.is_some_and(|usage| usage != "route-include-object")
}

/// The hop that the labels after it belong to.
struct Anchor {
    place: Place,
    is_excluded: bool,
}

/// Adds the objects of one list to a path's constraints, in order.
struct ListReader<'c> {
    constraints: &'c mut Constraints,
    usage: Usage,
    anchor: Option<Anchor>,
}

impl ListReader<'_> {
    fn add(&mut self, entry: ObjectView<'_>) -> Result<(), Error> {
        let stated = entry.explicit_route_usage().word();
        let excludes = self.usage == Usage::Exclude || is_exclusion(entry);
        match object(entry)? {
            Object::Hop(hop) => {
                if stated == Some("route-exclude-srlg") && !matches!(hop.place, Place::Srlg(_)) {
                    let why = "route-exclude-srlg takes an srlg, not a hop";
                    return entry.explicit_route_usage().refuse(why);
                }
                self.add_hop(hop, excludes);
            }
            Object::Label { label, direction } => {
                let has_only_width =
                    matches!(&label, WantedLabel::Flexi { centres, .. } if centres.is_empty());
                if excludes && has_only_width {
                    return entry
                        .label_hop()
                        .refuse("an excluded label needs a flexi-n");
                }
                let at = self.place_of_label(excludes);
                self.constraints.labels.push(LabelRule {
                    at,
                    label,
                    excludes,
                    direction,
                });
            }
        }
        Ok(())
    }

    fn add_hop(
        &mut self,
        Hop {
            place,
            is_strict,
            pin,
        }: Hop,
        excludes: bool,
    ) {
        let is_srlg = matches!(place, Place::Srlg(_));
        self.anchor = (!is_srlg).then(|| Anchor {
            place: place.clone(),
            is_excluded: excludes,
        });
        if excludes {
            // The draft hangs transceivers under excluded hops, where they pin and exclude nothing.
            if pin.is_none() {
                self.constraints.exclude.push(place);
            }
        } else if is_srlg {
            self.constraints.cross.push(place);
        } else {
            self.constraints.include.push(Waypoint {
                place,
                strict: is_strict,
            });
        }
        self.constraints.pins.extend(pin);
    }

    /// `None` is every link.
    fn place_of_label(&mut self, excludes: bool) -> Option<Place> {
        let anchor = self.anchor.as_ref()?;
        if anchor.is_excluded {
            if !excludes || matches!(anchor.place, Place::Node(_)) {
                return None;
            }
            // RFC 6001, section 4.2: a label after an excluded link excludes that label there, and
            // not the link.
            self.constraints
                .exclude
                .pop_if(|last| *last == anchor.place);
        }
        Some(anchor.place.clone())
    }
}

pub fn add(list: Objects<'_>, usage: Usage, constraints: &mut Constraints) -> Result<(), Error> {
    // gNMI cannot insert into an ordered list, so the index gives the order.
    let mut entries: Vec<ObjectView<'_>> = list.entries().collect();
    entries.sort_by_key(|entry| entry.index().integer::<u32>());

    let mut reader = ListReader {
        constraints,
        usage,
        anchor: None,
    };
    for entry in entries {
        entry.within(|entry| reader.add(entry))?;
    }
    Ok(())
}

/// The hops of a list of wishes, which has no place for labels.
pub fn places(list: Objects<'_>) -> Result<Vec<Place>, Error> {
    let why = "a label cannot be a best-effort wish; put it in explicit-route-objects-always";
    list.each(|entry| match object(entry)? {
        Object::Hop(hop) => Ok(hop.place),
        Object::Label { .. } => entry.label_hop().refuse(why),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::model::fixtures::spec;

    fn constraints(list: &str, objects: Value) -> Constraints {
        let path = json!({"name": "p", "explicit-route-objects-always": {list: objects}});
        let spec = spec(json!({"primary-paths": {"primary-path": [path]}})).unwrap();
        spec.request().forward.clone()
    }

    #[test]
    fn hops_go_by_their_index_and_are_strict_unless_they_say_loose() {
        let objects = json!([
            {"index": 20, "numbered-node-hop": {"node-id-uri": "D"}},
            {"index": 3, "numbered-node-hop": {"node-id-uri": "C", "hop-type": "loose"}},
        ]);
        let waypoint = |node: &str, strict| Waypoint {
            place: Place::Node(node.into()),
            strict,
        };
        assert_eq!(
            constraints("route-object-include-exclude", objects).include,
            [waypoint("C", false), waypoint("D", true)]
        );
    }

    #[test]
    fn a_label_after_an_excluded_link_excludes_that_label_and_not_the_link() {
        let hop = json!({"node-id-uri": "A", "link-tp-id-uri": "east"});
        let link = json!({"index": 1, "unnumbered-link-hop": hop});
        let label = json!({"index": 2, "label-hop": {"te-label": {"flexi-n": 8, "flexi-m": 4}}});
        let port = Place::Port {
            node: Some("A".into()),
            port: "east".into(),
            incoming: false,
        };

        let link_alone = constraints("route-object-exclude-always", json!([link]));
        assert_eq!(link_alone.exclude, std::slice::from_ref(&port));

        let with_label = constraints("route-object-exclude-always", json!([link, label]));
        assert!(with_label.exclude.is_empty());
        assert_eq!(with_label.labels[0].at, Some(port));
        assert!(with_label.labels[0].excludes);
    }
}
