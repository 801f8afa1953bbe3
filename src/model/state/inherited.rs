//! The leaves that a path takes over from its named constraint or its tunnel.
//!
//! What a path states wins, even if it is the schema's default. So a path that states nothing must
//! show the value that it inherits. If it showed the default, writing back what Get has returned
//! would change the tunnel.

use crate::network::Name;
use crate::tree::{Leaf, ListOf, Out, View, yang};

type ServiceView<'a> = View<'a, yang::AnyService>;

/// `te` is the top container of the configuration.
pub fn add_inherited(out: Out<'_, yang::Tunnel>, te: View<'_, yang::Te>, name: &Name) {
    let Some(tunnel) = te.tunnels().tunnel().entry(name) else {
        return;
    };
    let of_tunnel = tunnel.widen::<yang::AnyTunnel>().widen();
    add_to_paths(
        out.primary_paths().primary_path().widen(),
        tunnel.primary_paths().primary_path().widen(),
        of_tunnel,
        te,
    );
    add_to_paths(
        out.secondary_paths().secondary_path().widen(),
        tunnel.secondary_paths().secondary_path().widen(),
        of_tunnel,
        te,
    );
}

fn add_to_paths<'a>(
    out: Out<'_, ListOf<yang::AnyPath>>,
    paths: View<'a, ListOf<yang::AnyPath>>,
    tunnel: ServiceView<'a>,
    te: View<'a, yang::Te>,
) {
    let all_named = te
        .globals()
        .named_path_constraints()
        .named_path_constraint();
    for path in paths.entries() {
        let named = all_named.named_by(path.named_path_constraint());
        let named = named.unwrap_or(all_named.blank()).widen::<yang::AnyPath>();
        let in_force = |leaf_of: fn(ServiceView<'a>) -> View<'a, Leaf>| {
            let sources = [path.widen(), named.widen(), tunnel];
            sources
                .into_iter()
                .find_map(|source| leaf_of(source).value())
        };
        out.update(path.name().value(), |out| {
            out.setup_priority()
                .set(in_force(ServiceView::setup_priority));
            out.hold_priority()
                .set(in_force(ServiceView::hold_priority));
            out.link_protection()
                .set(in_force(ServiceView::link_protection));
        });
    }
}
