//! `ietf-te`: a tunnel, with its primary paths.

use std::time::Duration;

use super::entry::Entry;
use super::otn_tunnel;
use super::te_path::{Common, preference};
use super::te_recovery::add_secondaries;
use super::te_types::topology_key;
use crate::control::{Grooming, LinkSpec, NetworkRef, PathRole, PathSpec, TunnelSpec};
use crate::network::{Name, PerEnd};
use crate::physics::Gbps;
use crate::tree::{Container, Error, View, yang};

type TunnelView<'a> = View<'a, yang::Tunnel>;

pub fn read<'a>(view: TunnelView<'a>, te: View<'a, yang::Te>) -> Result<TunnelSpec, Error> {
    let prefix = TunnelSpec::SYSTEM_PREFIX;
    if view
        .name()
        .word()
        .is_some_and(|name| name.starts_with(prefix))
    {
        let why = format!("names that start with {prefix:?} are for tunnels that the server makes");
        return view.name().refuse(why);
    }
    let common = Common::read(view.widen(), te)?;
    check_own_signal(&common, view)?;
    let mut paths = primary_paths(&common, view)?;
    let recovery = add_secondaries(&common, view, &mut paths)?;
    paths.shrink_to_fit();

    let is_down = view.admin_state().word() == Some("tunnel-admin-state-down");
    let reoptimize_seconds = view
        .reoptimize_timer()
        .integer()
        .filter(|seconds| *seconds > 0);
    let dependencies = view.hierarchy().dependency_tunnels().dependency_tunnel();
    Ok(TunnelSpec {
        network: common.network,
        is_disabled: is_down || te.enable().is_false(),
        paths,
        protection: recovery.protection,
        restoration: recovery.restoration.map(|restoring| restoring.rules),
        may_retune: view.wdm_constraint().allow_retuning().is_true(),
        reoptimize_every: reoptimize_seconds.map(Duration::from_secs),
        link: hierarchical_link(view.hierarchy().hierarchical_link()).map(Box::new),
        grooming: view.grooming().given().map(grooming),
        depends_on: dependencies
            .entries()
            .filter_map(|other| other.name().text())
            .collect(),
        ..TunnelSpec::default()
    })
}

/// Refuses `tunnel-admin-state-auto` on the `changed` tunnels that did not have it in `old`.
///
/// `read` cannot refuse it, since a tunnel that an earlier release has stored with it must load.
/// Such a tunnel counts as administratively up.
pub fn check_new_admin_states(
    changed: &[Entry],
    old: &Container,
    new: &Container,
) -> Result<(), Error> {
    for entry in changed {
        if let Entry::Tunnel(name) = entry
            && let Some(tunnel) = tunnel_in_auto(new, name)
            && tunnel_in_auto(old, name).is_none()
        {
            let why = "tunnel-admin-state-auto is not supported; give tunnel-admin-state-up or \
                       tunnel-admin-state-down, or let an OTN tunnel's grooming light wavelengths \
                       on demand";
            return tunnel.within(|tunnel| tunnel.admin_state().refuse(why));
        }
    }
    Ok(())
}

fn tunnel_in_auto<'a>(config: &'a Container, name: &Name) -> Option<TunnelView<'a>> {
    let tunnel = View::root(config).te().tunnels().tunnel().entry(name)?;
    (tunnel.admin_state().word() == Some("tunnel-admin-state-auto")).then_some(tunnel)
}

/// Faults of the tunnel's own leaves are reported there, not under its first path.
fn check_own_signal(common: &Common<'_>, view: TunnelView<'_>) -> Result<(), Error> {
    let may_have_own = |path: View<'_, yang::PrimaryPath>| {
        path.te_bandwidth().exists() || path.named_path_constraint().exists()
    };
    let mut paths = view.primary_paths().primary_path().entries();
    if view.te_bandwidth().exists() || !paths.any(may_have_own) {
        otn_tunnel::demand(common.clients.widen(), common.service.odu_type)?;
    }
    Ok(())
}

/// By preference. A tunnel that lists none has one that is implied.
fn primary_paths<'a>(common: &Common<'a>, tunnel: TunnelView<'a>) -> Result<Vec<PathSpec>, Error> {
    let list = tunnel.primary_paths().primary_path();
    if !list.exists() {
        let blank = list.blank().widen().as_scope();
        let mut path = common.path(blank, PathRole::Primary, None)?;
        path.name = TunnelSpec::IMPLIED_PRIMARY.into();
        path.is_implied = true;
        return Ok(vec![path]);
    }
    let mut ranked = list.each(|entry| {
        let reverse = entry.primary_reverse_path().widen().given();
        let mut path = common.path(entry.widen(), PathRole::Primary, reverse)?;
        let candidates = entry
            .candidate_secondary_paths()
            .candidate_secondary_path()
            .entries();
        path.candidates = candidates
            .filter_map(|candidate| candidate.secondary_path().text())
            .collect();
        Ok((preference(entry.preference()), path))
    })?;
    ranked.sort_by_key(|(preference, _)| *preference);
    Ok(ranked.into_iter().map(|(_, path)| path).collect())
}

fn grooming(view: View<'_, yang::Grooming>) -> Grooming {
    Grooming {
        network: view.network_id().text(),
        rate: view.wavelength_rate().number().map(Gbps),
    }
}

fn hierarchical_link(view: View<'_, yang::HierarchicalLink>) -> Option<LinkSpec> {
    let link = LinkSpec {
        network: NetworkRef {
            name: view.network_id().text(),
            key: topology_key(view.te_topology_identifier()),
        },
        nodes: PerEnd {
            source: view
                .local_node_id()
                .text()
                .or(view.local_te_node_id().text()),
            destination: view.remote_te_node_id().text(),
        },
        ports: PerEnd {
            source: view
                .local_link_tp_id()
                .text()
                .or(view.local_te_link_tp_id().text()),
            destination: view.remote_link_tp_id().text(),
        },
    };
    view.enable().is_true().then_some(link)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;

    #[test]
    fn the_automatic_admin_state_is_refused_unless_the_tunnel_had_it() {
        let [up, auto] = ["up", "auto"].map(|state| {
            let tunnel = json!({"name": "t", "admin-state": format!("tunnel-admin-state-{state}")});
            tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}}))
        });
        let changed = [Entry::Tunnel("t".into())];
        let error = check_new_admin_states(&changed, &up, &auto).unwrap_err();
        assert_eq!(error.path, "/ietf-te:te/tunnels/tunnel[name=t]/admin-state");
        assert_eq!(check_new_admin_states(&changed, &auto, &auto), Ok(()));
        assert_eq!(check_new_admin_states(&changed, &auto, &up), Ok(()));
    }
}
