//! Explicit route objects: the hops to include and to exclude.

use super::{otn_tunnel, wdm_tunnel};
use crate::internals::network::{Direction, PerEnd};
use crate::routing::{Constraints, LabelRule, Pin, Place, WantedLabel, Waypoint};
use crate::tree::{Error, View};

const NOT_HERE: &str = "Lightpath routes within one domain, so an AS number cannot be honoured";

enum Object {
    Place {
        place: Place,
        is_strict: bool,
        pin: Option<Pin>,
    },
    Label {
        label: WantedLabel,
        is_reverse: bool,
    },
}

fn object(entry: View<'_>) -> Result<Object, Error> {
    let place = |hop: View<'_>, place: Place, pin: Option<Pin>| {
        Ok(Object::Place {
            place,
            is_strict: !hop
                .word("hop-type")
                .is_some_and(|word| word.eq_ignore_ascii_case("loose")),
            pin,
        })
    };
    let node_of = |hop: View<'_>| hop.text("node-id-uri").or(hop.text("node-id"));
    if let Some(hop) = entry.given("numbered-node-hop") {
        let (node, sides) = (
            node_of(hop).unwrap_or_default(),
            hop.within(entry, wdm_tunnel::pinned_sides)?,
        );
        return place(
            hop,
            Place::Node(node.clone()),
            (sides != [None, None]).then_some(Pin {
                node,
                sides: PerEnd {
                    source: sides[0].clone(),
                    destination: sides[1].clone(),
                },
            }),
        );
    }
    if let Some(hop) = ["unnumbered-link-hop", "numbered-link-hop", "num-unnum-hop"]
        .into_iter()
        .find_map(|name| entry.given(name))
    {
        let incoming = hop
            .word("direction")
            .is_some_and(|word| word.eq_ignore_ascii_case("incoming"));
        return match (
            node_of(hop),
            hop.text("link-tp-id-uri").or(hop.text("link-tp-id")),
        ) {
            (node, Some(port)) => place(
                hop,
                Place::Port {
                    node,
                    port,
                    incoming,
                },
                None,
            ),
            (Some(node), None) => place(hop, Place::Node(node), None),
            (None, None) => entry.refuse("num-unnum-hop", "names neither a node nor a link"),
        };
    }
    if let Some(view) = entry.given("label-hop/te-label") {
        let read = |view: View<'_>| match wdm_tunnel::label(view)?.or(otn_tunnel::label(view)?) {
            Some(label) => Ok(Object::Label {
                label,
                is_reverse: view
                    .word("direction")
                    .is_some_and(|word| word.eq_ignore_ascii_case("reverse")),
            }),
            None => Err(Error::invalid(
                "give a WDM or an OTN label; a generic one has no meaning here",
            )),
        };
        return view.within(entry, read);
    }
    match (entry.integer("srlg/srlg"), entry.text("oms-element-uid")) {
        (Some(srlg), _) => place(entry, Place::Srlg(srlg), None),
        (_, Some(uid)) => Ok(Object::Place {
            place: Place::Element(uid),
            is_strict: false,
            pin: None,
        }),
        _ if entry.has("as-number-hop") => entry.refuse("as-number-hop", NOT_HERE),
        _ => Err(Error::invalid("names no hop")),
    }
}

/// gNMI cannot insert into an ordered list, so the index gives the order.
fn in_order<'a>(parent: View<'a>, list: &str) -> Vec<View<'a>> {
    let mut entries: Vec<View<'a>> = parent.entries(list).collect();
    entries.sort_by_key(|entry| entry.integer::<u32>("index"));
    entries
}

/// Adds a list of route objects. `always_excludes` is for the lists that have no `explicit-route-usage`.
pub fn add(
    parent: View<'_>,
    list: &str,
    always_excludes: bool,
    constraints: &mut Constraints,
) -> Result<(), Error> {
    // The hop that a label after it belongs to, and whether that hop is excluded.
    let mut anchor: Option<(Place, bool)> = None;
    for entry in in_order(parent, list) {
        let usage = entry.word("explicit-route-usage");
        let excludes =
            always_excludes || usage.is_some_and(|usage| usage != "route-include-object");
        entry.within(parent, |entry| match object(entry)? {
            Object::Place { place, .. }
                if usage == Some("route-exclude-srlg") && !matches!(place, Place::Srlg(_)) =>
            {
                entry.refuse(
                    "explicit-route-usage",
                    "route-exclude-srlg takes an srlg, not a hop",
                )
            }
            Object::Place {
                place,
                is_strict,
                pin,
            } => {
                anchor =
                    Some((place.clone(), excludes)).filter(|_| !matches!(place, Place::Srlg(_)));
                match (excludes, &place) {
                    // The draft hangs transceivers under excluded hops, where they pin and exclude nothing.
                    (true, _) => constraints.exclude.extend(pin.is_none().then_some(place)),
                    (false, Place::Srlg(_)) => constraints.cross.push(place),
                    (false, _) => constraints.include.push(Waypoint {
                        place,
                        strict: is_strict,
                    }),
                }
                constraints.pins.extend(pin);
                Ok(())
            }
            Object::Label {
                label: WantedLabel::Flexi { centres, .. },
                ..
            } if excludes && centres.is_empty() => {
                entry.refuse("label-hop", "an excluded label needs a flexi-n")
            }
            Object::Label { label, is_reverse } => {
                let at = anchor.clone().filter(|(place, is_excluded)| {
                    !is_excluded || (excludes && !matches!(place, Place::Node(_)))
                });
                // RFC 6001, section 4.2: a label after an excluded link excludes that label there, not the link.
                constraints.exclude.pop_if(|last| {
                    at.as_ref()
                        .is_some_and(|(place, is_excluded)| *is_excluded && place == last)
                });
                constraints.labels.push(LabelRule {
                    at: at.map(|(place, _)| place),
                    label,
                    excludes,
                    direction: if is_reverse {
                        Direction::Reverse
                    } else {
                        Direction::Forward
                    },
                });
                Ok(())
            }
        })?;
    }
    Ok(())
}

/// The hops of a list of wishes, which has no place for labels.
pub fn places(parent: View<'_>, list: &str) -> Result<Vec<Place>, Error> {
    parent.each(list, |entry| match object(entry)? {
        Object::Place { place, .. } => Ok(place),
        Object::Label { .. } => entry.refuse(
            "label-hop",
            "a label cannot be a best-effort wish; put it in explicit-route-objects-always",
        ),
    })
}
