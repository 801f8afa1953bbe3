//! The leaves that a path takes over from its named constraint or its tunnel.
//!
//! What a path states wins, even if it is the schema's default. So a path that states nothing must
//! show the value that it inherits. If it showed the default, writing back what Get has returned
//! would change the tunnel.

use crate::network::Name;
use crate::tree::{Builder, View};

const PATHS: [&str; 2] = [
    "primary-paths/primary-path",
    "secondary-paths/secondary-path",
];
const PRIORITIES: [&str; 2] = ["setup-priority", "hold-priority"];
const LINK_PROTECTION: &str = "link-protection";

/// `te` is the top container of the configuration.
pub fn add_inherited(out: &mut Builder, te: View<'_>, name: &Name) {
    let Some(tunnel) = te.entry("tunnels/tunnel", name) else {
        return;
    };
    for list in PATHS {
        for path in tunnel.entries(list) {
            let constraints = "globals/named-path-constraints/named-path-constraint";
            let named = path
                .text("named-path-constraint")
                .and_then(|name| te.entry(constraints, &name));
            let source = |leaf: &str| {
                let source = named
                    .into_iter()
                    .chain([tunnel])
                    .find(|view| view.has(leaf));
                source.filter(|_| !path.has(leaf))
            };
            out.within_entry(list, &path.text("name").unwrap_or_default(), |out| {
                for leaf in PRIORITIES {
                    out.set(leaf, source(leaf).and_then(|view| view.integer::<u8>(leaf)));
                }
                out.set(
                    LINK_PROTECTION,
                    source(LINK_PROTECTION).and_then(|view| view.word(LINK_PROTECTION)),
                );
            });
        }
    }
}
