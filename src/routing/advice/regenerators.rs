//! The sites for regenerators.

use super::remedy::{Advice, Remedy, served, within_steps};
use crate::routing::context::Context;
use crate::routing::request::Request;

/// Those that are installed come before new ones, and one frequency before several.
pub fn sites(context: Context<'_>, request: &Request) -> Option<Advice> {
    let topology = context.topology;
    let mut nodes = topology.node_ids();
    let has_any = nodes.any(|node| topology.node(node).regenerators > 0);
    let may_convert = request.wdm.conversion;

    for are_installed in [true, false] {
        for changes_frequency in [false, true] {
            let is_tried = request.wdm.regeneration && changes_frequency <= may_convert;
            if are_installed && (is_tried || !has_any) {
                continue;
            }
            let mut regenerated = request.clone();
            regenerated.wdm.regeneration = true;
            regenerated.wdm.conversion = changes_frequency;
            let equipped = Context {
                assumes_regenerators: !are_installed,
                ..context
            };
            if let Some(connection) = within_steps(equipped, |own| served(own, &regenerated)) {
                let remedy = Remedy::Regenerators {
                    are_installed,
                    changes_frequency,
                };
                return Some(Advice { remedy, connection });
            }
        }
    }
    None
}
