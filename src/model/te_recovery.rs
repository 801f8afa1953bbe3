//! `ietf-te`: protection, restoration, and the secondary paths that serve them.

use std::time::Duration;

use super::te_path::{Common, preference};
use crate::control::{PathRole, PathSpec, Protection, Restoration, Scheme};
use crate::network::Name;
use crate::tree::{Error, Leaf, View, yang};

type TunnelView<'a> = View<'a, yang::Tunnel>;
type ReverseView<'a> = View<'a, yang::SecondaryReversePath>;

/// The protection and the restoration that a tunnel or a secondary path asks for.
#[derive(Clone, Copy, Default)]
pub struct Recovery {
    pub protection: Option<Protection>,
    pub restoration: Option<Restoring>,
}

#[derive(Clone, Copy)]
pub struct Restoring {
    pub rules: Restoration,
    scheme: Scheme,
}

fn seconds(leaf: View<'_, Leaf>) -> Duration {
    Duration::from_secs(leaf.integer().unwrap_or(0))
}

fn milliseconds(leaf: View<'_, Leaf>) -> Duration {
    Duration::from_millis(leaf.integer().unwrap_or(0))
}

/// `None` if the traffic does not go back by itself.
fn wait_to_revert(wait: View<'_, Leaf>, is_disabled: View<'_, Leaf>) -> Option<Duration> {
    (!is_disabled.is_true()).then(|| seconds(wait))
}

fn restoring(view: View<'_, yang::Restoration>) -> Option<Restoring> {
    let kind = view
        .restoration_type()
        .word()
        .filter(|kind| *kind != "lsp-restoration-restore-none")?;
    Some(Restoring {
        rules: Restoration {
            on_any_failure: kind.ends_with("any"),
            hold_off: milliseconds(view.hold_off_time()) + seconds(view.wait_to_restore()),
            wait_to_revert: wait_to_revert(
                view.wait_to_revert(),
                view.restoration_reversion_disable(),
            ),
        },
        scheme: match view.restoration_scheme().word() {
            Some("restoration-scheme-precomputed") => Scheme::Precomputed,
            // Lightpath configures no device, so the most that it can do beforehand is reserve.
            Some("restoration-scheme-presignaled" | "restoration-scheme-preconfigured") => {
                Scheme::Reserved
            }
            _ => Scheme::OnFailure,
        },
    })
}

impl Recovery {
    fn read(
        protection: View<'_, yang::Protection>,
        restoration: View<'_, yang::Restoration>,
    ) -> Result<Self, Error> {
        let mut recovery = Self {
            protection: None,
            restoration: restoring(restoration),
        };

        let hold_off = milliseconds(protection.hold_off_time());
        let wait_to_revert = wait_to_revert(
            protection.wait_to_revert(),
            protection.protection_reversion_disable(),
        );
        let kind = protection.protection_type().word();
        match kind.map(|word| word.trim_start_matches("lsp-protection-")) {
            None | Some("unprotected") => {}
            Some(kind @ ("1-for-1" | "bidir-1-plus-1" | "unidir-1-plus-1")) => {
                recovery.protection = Some(Protection {
                    lights_both: kind != "1-for-1",
                    hold_off,
                    wait_to_revert,
                });
            }
            // RFC 4872 counts rerouting among the protection types.
            Some(kind @ ("reroute" | "reroute-extra")) => {
                let rules = Restoration {
                    on_any_failure: true,
                    hold_off,
                    wait_to_revert,
                };
                // `reroute` is pre-planned rerouting without extra traffic (RFC 4872, section 8),
                // and `reroute-extra` is full rerouting after the failure (section 11).
                let scheme = match kind {
                    "reroute" => Scheme::Reserved,
                    _ => Scheme::OnFailure,
                };
                recovery
                    .restoration
                    .get_or_insert(Restoring { rules, scheme });
            }
            Some(other) => {
                return protection.protection_type().refuse(format!(
                    "{other} shares a protecting path between tunnels, which is not supported; use \
                     1-for-1 or 1-plus-1"
                ));
            }
        }
        Ok(recovery)
    }

    /// That of a secondary path that asks for `own`, in a tunnel that asks for `self`.
    fn role_of(&self, own: &Self, earlier: &[PathSpec]) -> PathRole {
        let needs_protecting =
            self.protection.is_some() && (self.restoration.is_none() || !has_protecting(earlier));
        if own.protection.is_some() {
            PathRole::Protects
        } else if let Some(restoring) = own.restoration {
            PathRole::Restores(restoring.scheme)
        } else if needs_protecting {
            PathRole::Protects
        } else if let Some(restoring) = self.restoration {
            PathRole::Restores(restoring.scheme)
        } else {
            PathRole::Idle
        }
    }
}

/// The secondary reverse paths that no secondary path names.
struct Reverses<'a> {
    /// One for each secondary path that names none, in turn.
    paired: Vec<ReverseView<'a>>,
    /// The other candidates, which any secondary path tries when its own has no route.
    fallbacks: Vec<ReverseView<'a>>,
}

fn refuse_as_stray<T>(reverse: ReverseView<'_>) -> Result<T, Error> {
    let why = "no secondary path goes with this one; name it in a secondary-reverse-path leaf";
    reverse.within(|reverse| reverse.refuse(why))
}

/// The secondary reverse paths that the primary paths list, in order.
fn candidate_reverses(tunnel: TunnelView<'_>) -> Vec<Name> {
    let mut names = Vec::new();
    for primary in tunnel.primary_paths().primary_path().entries() {
        let candidates = primary
            .primary_reverse_path()
            .candidate_secondary_reverse_paths();
        for candidate in candidates.candidate_secondary_reverse_path().entries() {
            names.extend(candidate.secondary_reverse_path().text());
        }
    }
    names
}

impl<'a> Reverses<'a> {
    fn read(tunnel: TunnelView<'a>) -> Result<Self, Error> {
        let secondaries = tunnel.secondary_paths().secondary_path();
        let named: Vec<Name> = secondaries
            .entries()
            .filter_map(|entry| entry.secondary_reverse_path().text())
            .collect();
        let name_of = |reverse: &ReverseView<'_>| reverse.name().text().unwrap_or_default();
        let all = tunnel
            .secondary_reverse_paths()
            .secondary_reverse_path()
            .entries();
        let mut paired: Vec<ReverseView<'a>> = all
            .filter(|reverse| !named.contains(&name_of(reverse)))
            .collect();

        // Candidates come in the order of their list, and the others after them by preference.
        let candidates = candidate_reverses(tunnel);
        let rank = |reverse: &ReverseView<'_>| {
            candidates.iter().position(|name| *name == name_of(reverse))
        };
        paired.sort_by_cached_key(|reverse| preference(reverse.preference()));
        paired.sort_by_cached_key(|reverse| rank(reverse).unwrap_or(usize::MAX));

        let takers = secondaries.entries().count() - named.len();
        let fallbacks = paired.split_off(takers.min(paired.len()));
        if let Some(stray) = fallbacks.iter().find(|reverse| rank(reverse).is_none()) {
            return refuse_as_stray(*stray);
        }
        Ok(Self { paired, fallbacks })
    }
}

/// A secondary path, once for each way back that it may take.
struct Secondary {
    preference: u8,
    own: Recovery,
    forms: Vec<PathSpec>,
}

/// By preference.
fn named_secondaries<'a>(
    common: &Common<'a>,
    tunnel: TunnelView<'a>,
    reverses: &Reverses<'a>,
) -> Result<Vec<Secondary>, Error> {
    let all_reverses = tunnel.secondary_reverse_paths().secondary_reverse_path();
    let mut paired = reverses.paired.iter().copied();
    let mut secondaries = tunnel.secondary_paths().secondary_path().each(|entry| {
        let reverse = match entry.secondary_reverse_path().text() {
            Some(name) => all_reverses.entry(&name),
            None => paired.next(),
        };
        if reverse.is_some() && !common.request.bidirectional {
            return entry
                .secondary_reverse_path()
                .refuse("the tunnel is not bidirectional");
        }
        let fallbacks = reverses.fallbacks.iter().copied().map(Some);
        let mut forms = Vec::new();
        for reverse in std::iter::once(reverse).chain(fallbacks) {
            let mut form = common.path(entry.widen(), PathRole::Idle, reverse.map(View::widen))?;
            form.reverse_name = reverse.and_then(|reverse| reverse.name().text());
            form.is_fallback = !forms.is_empty();
            forms.push(form);
        }
        Ok(Secondary {
            preference: preference(entry.preference()),
            own: Recovery::read(entry.protection(), entry.restoration())?,
            forms,
        })
    })?;
    secondaries.sort_by_key(|secondary| secondary.preference);
    Ok(secondaries)
}

/// A path that is implied by `primary`, once for each of the ways back.
fn with_reverses<'a>(
    common: &Common<'a>,
    tunnel: TunnelView<'a>,
    primary: &PathSpec,
    implied: &PathSpec,
    reverses: &[ReverseView<'a>],
) -> Result<Vec<PathSpec>, Error> {
    let primaries = tunnel.primary_paths().primary_path();
    let view = primaries.entry(&primary.name).unwrap_or(primaries.blank());
    let of_primary = common.demand(view.widen().as_scope())?;
    let mut forms = Vec::new();
    for reverse in reverses {
        let mut demand = of_primary.with_request(implied.request.clone());
        reverse.within(|reverse| demand.add_reverse(reverse.widen()))?;
        forms.push(PathSpec {
            request: demand.request,
            reverse_name: reverse.name().text(),
            is_fallback: !forms.is_empty(),
            ..implied.clone()
        });
    }
    Ok(forms)
}

fn has_protecting(paths: &[PathSpec]) -> bool {
    paths.iter().any(|path| path.role == PathRole::Protects)
}

/// The paths that `recovery` needs and nobody has named.
fn implied_paths(
    recovery: Recovery,
    tunnel: TunnelView<'_>,
    paths: &[PathSpec],
) -> Result<Vec<PathSpec>, Error> {
    let mut implied = Vec::new();
    if recovery.protection.is_some() && !has_protecting(paths) {
        implied.push(paths[0].elsewhere("protection", PathRole::Protects));
    }
    let has_restoring = paths
        .iter()
        .any(|path| matches!(path.role, PathRole::Restores(_)));
    if let Some(restoring) = recovery.restoration
        && !has_restoring
    {
        implied.push(paths[0].elsewhere("restoration", PathRole::Restores(restoring.scheme)));
    }
    for PathSpec { name, .. } in &implied {
        if tunnel
            .secondary_paths()
            .secondary_path()
            .entry(name)
            .is_some()
        {
            return tunnel.secondary_paths().refuse(format!(
                "the name {name} is needed for the path that the tunnel's recovery implies"
            ));
        }
    }
    Ok(implied)
}

/// Adds the secondary paths to the primary ones, each with its role. Returns the recovery of the
/// tunnel and of those paths together.
pub fn add_secondaries<'a>(
    common: &Common<'a>,
    tunnel: TunnelView<'a>,
    paths: &mut Vec<PathSpec>,
) -> Result<Recovery, Error> {
    let of_tunnel = Recovery::read(tunnel.protection(), tunnel.restoration())?;
    let reverses = Reverses::read(tunnel)?;
    let mut all = of_tunnel;
    for Secondary { own, forms, .. } in named_secondaries(common, tunnel, &reverses)? {
        let role = of_tunnel.role_of(&own, paths);
        paths.extend(forms.into_iter().map(|form| PathSpec { role, ..form }));
        all.protection = all.protection.or(own.protection);
        all.restoration = all.restoration.or(own.restoration);
    }

    let mut implied = implied_paths(all, tunnel, paths)?;
    // With no secondary path to take them, the ways back go to the first implied one.
    if let Some(reverse) = reverses.fallbacks.first()
        && !tunnel.secondary_paths().exists()
    {
        let Some(first) = implied.first() else {
            return refuse_as_stray(*reverse);
        };
        let forms = with_reverses(common, tunnel, &paths[0], first, &reverses.fallbacks)?;
        implied.splice(..1, forms);
    }
    paths.extend(implied);
    Ok(all)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::model::fixtures::spec;

    /// Of each path after the primary one.
    fn roles(tunnel: Value) -> Vec<String> {
        let paths = spec(tunnel).unwrap().paths;
        let describe = |path: &PathSpec| format!("{} {:?}", path.name, path.role);
        paths[1..].iter().map(describe).collect()
    }

    fn protected_and_restored() -> Value {
        json!({
            "protection": {"protection-type": "lsp-protection-1-for-1"},
            "restoration": {"restoration-type": "lsp-restoration-restore-any"},
        })
    }

    #[test]
    fn recovery_implies_the_paths_that_nobody_names() {
        assert_eq!(
            roles(protected_and_restored()),
            ["protection Protects", "restoration Restores(OnFailure)"]
        );
    }

    #[test]
    fn the_preferred_secondary_protects_and_the_next_restores() {
        let secondaries = json!({"secondary-path": [
            {"name": "a", "preference": 2},
            {"name": "b", "preference": 1},
        ]});
        let mut tunnel = protected_and_restored();
        tunnel["secondary-paths"] = secondaries.clone();
        assert_eq!(roles(tunnel), ["b Protects", "a Restores(OnFailure)"]);

        let without_recovery = json!({"secondary-paths": secondaries});
        assert_eq!(roles(without_recovery), ["b Idle", "a Idle"]);
    }

    #[test]
    fn a_route_is_reserved_by_every_scheme_that_is_set_up_before_the_failure() {
        for (name, scheme) in [
            ("precomputed", "Precomputed"),
            ("presignaled", "Reserved"),
            ("preconfigured", "Reserved"),
        ] {
            let tunnel = json!({"restoration": {
                "restoration-type": "lsp-restoration-restore-any",
                "restoration-scheme": format!("restoration-scheme-{name}"),
            }});
            assert_eq!(roles(tunnel), [format!("restoration Restores({scheme})")]);
        }
        for (name, scheme) in [("reroute", "Reserved"), ("reroute-extra", "OnFailure")] {
            let kind = format!("lsp-protection-{name}");
            let tunnel = json!({"protection": {"protection-type": kind}});
            assert_eq!(roles(tunnel), [format!("restoration Restores({scheme})")]);
        }
    }

    #[test]
    fn hold_off_is_in_milliseconds_and_the_waits_are_in_seconds() {
        let tunnel = json!({"restoration": {
            "restoration-type": "lsp-restoration-restore-any",
            "hold-off-time": 50,
            "wait-to-restore": 2,
            "wait-to-revert": 300,
        }});
        let rules = spec(tunnel).unwrap().restoration.unwrap();
        assert_eq!(rules.hold_off, Duration::from_millis(2050));
        assert_eq!(rules.wait_to_revert, Some(Duration::from_secs(300)));
    }

    #[test]
    fn shared_protection_is_refused_at_its_leaf() {
        let tunnel = json!({"protection": {"protection-type": "lsp-protection-1-for-n"}});
        let error = spec(tunnel).unwrap_err();
        assert!(
            error.starts_with("/protection/protection-type: "),
            "{error}"
        );
    }
}
