//! `ietf-te`: protection, restoration, and the secondary paths that serve them.

use std::time::Duration;

use super::te::{Common, add_reverse, by_preference, path};
use super::te_constraints::Service;
use crate::control::{PathRole, PathSpec, Protection, Restoration, Scheme};
use crate::network::Name;
use crate::tree::{Error, View};

const SECONDARIES: &str = "secondary-paths/secondary-path";
const REVERSES: &str = "secondary-reverse-paths/secondary-reverse-path";
const CANDIDATE_REVERSES: &str =
    "primary-reverse-path/candidate-secondary-reverse-paths/candidate-secondary-reverse-path";

/// The protection and the restoration that a tunnel or a secondary path asks for.
#[derive(Clone, Copy, Default)]
pub struct Recovery {
    pub protection: Option<Protection>,
    pub restoration: Option<(Restoration, Scheme)>,
}

#[derive(Clone, Copy)]
struct Timers {
    hold_off: Duration,
    wait_to_revert: Option<Duration>,
}

impl Timers {
    fn read(view: View<'_>, disables_reversion: &str) -> Self {
        let seconds = |leaf: &str| Duration::from_secs(view.integer(leaf).unwrap_or(0));
        let hold_off = Duration::from_millis(view.integer("hold-off-time").unwrap_or(0));
        let reverts = view.flag(disables_reversion) != Some(true);
        Self {
            hold_off: hold_off + seconds("wait-to-restore"),
            wait_to_revert: reverts.then(|| seconds("wait-to-revert")),
        }
    }
}

fn recovery(view: View<'_>, tunnel: View<'_>) -> Result<Recovery, Error> {
    let restoring = |on_any_failure: bool, timers: Timers| Restoration {
        on_any_failure,
        hold_off: timers.hold_off,
        wait_to_revert: timers.wait_to_revert,
        may_retune: tunnel
            .flag("wdm-constraint/allow-retuning")
            .unwrap_or(false),
    };
    let mut recovery = Recovery::default();

    let restoration = view.at("restoration");
    let scheme = match restoration.word("restoration-scheme") {
        Some("restoration-scheme-precomputed") => Scheme::Precomputed,
        Some("restoration-scheme-presignaled") => Scheme::Reserved,
        _ => Scheme::OnFailure,
    };
    let timers = Timers::read(restoration, "restoration-reversion-disable");
    let kind = restoration.word("restoration-type");
    if let Some(kind) = kind.filter(|kind| *kind != "lsp-restoration-restore-none") {
        recovery.restoration = Some((restoring(kind.ends_with("any"), timers), scheme));
    }

    let protection = view.at("protection");
    let timers = Timers::read(protection, "protection-reversion-disable");
    let kind = protection.word("protection-type");
    match kind.map(|word| word.trim_start_matches("lsp-protection-")) {
        None | Some("unprotected") => {}
        Some(kind @ ("1-for-1" | "bidir-1-plus-1" | "unidir-1-plus-1")) => {
            recovery.protection = Some(Protection {
                lights_both: kind != "1-for-1",
                hold_off: timers.hold_off,
                wait_to_revert: timers.wait_to_revert,
            });
        }
        // RFC 4872 counts rerouting among the protection types.
        Some(kind @ ("reroute" | "reroute-extra")) => {
            let scheme = if kind == "reroute" {
                Scheme::OnFailure
            } else {
                Scheme::Reserved
            };
            recovery
                .restoration
                .get_or_insert((restoring(true, timers), scheme));
        }
        Some(other) => {
            let why = format!(
                "{other} shares a protecting path between tunnels, which is not supported; use \
                 1-for-1 or 1-plus-1"
            );
            return view.refuse("protection/protection-type", why);
        }
    }
    Ok(recovery)
}

/// The secondary reverse paths that no secondary path names.
struct Reverses<'a> {
    /// One for each secondary path that names none, in turn.
    paired: Vec<View<'a>>,
    /// The other candidates, which any secondary path tries when its own has no route.
    fallbacks: Vec<View<'a>>,
}

fn no_secondary(reverse: View<'_>, tunnel: View<'_>) -> Result<(), Error> {
    let why = "no secondary path goes with this one; name it in a secondary-reverse-path leaf";
    reverse.within(tunnel, |_| Err(Error::invalid(why)))
}

impl<'a> Reverses<'a> {
    fn read(tunnel: View<'a>) -> Result<Self, Error> {
        let reverse_of = |entry: View<'_>| entry.text("secondary-reverse-path");
        let named: Vec<Name> = tunnel.entries(SECONDARIES).filter_map(reverse_of).collect();
        let primaries = tunnel.entries("primary-paths/primary-path");
        let candidates: Vec<Name> = primaries
            .flat_map(|primary| primary.entries(CANDIDATE_REVERSES))
            .filter_map(reverse_of)
            .collect();
        let rank = |reverse: &View<'_>| {
            let name = reverse.text("name");
            candidates
                .iter()
                .position(|candidate| Some(candidate) == name.as_ref())
        };
        let mut paired: Vec<View<'a>> = tunnel.entries(REVERSES).collect();
        paired.retain(|reverse| {
            reverse
                .text("name")
                .is_some_and(|name| !named.contains(&name))
        });
        paired.sort_by_cached_key(|reverse| {
            let preference: u8 = reverse.integer("preference").unwrap_or(1);
            (rank(reverse).unwrap_or(usize::MAX), preference)
        });
        let takers = tunnel.entries(SECONDARIES).count() - named.len();
        let fallbacks = paired.split_off(takers.min(paired.len()));
        if let Some(stray) = fallbacks.iter().find(|reverse| rank(reverse).is_none()) {
            no_secondary(*stray, tunnel)?;
        }
        Ok(Self { paired, fallbacks })
    }
}

/// A secondary path, once for each way back that it may take.
struct Secondary {
    own: Recovery,
    forms: Vec<PathSpec>,
}

fn named_secondaries<'a>(
    common: &Common<'a>,
    tunnel: View<'a>,
    te: View<'a>,
    reverses: &Reverses<'a>,
) -> Result<Vec<Secondary>, Error> {
    let mut paired = reverses.paired.iter().copied();
    let secondaries = tunnel.each(SECONDARIES, |entry| {
        let reverse = match entry.text("secondary-reverse-path") {
            Some(name) => tunnel.entry(REVERSES, &name),
            None => paired.next(),
        };
        if reverse.is_some() && !common.request.bidirectional {
            return entry.refuse("secondary-reverse-path", "the tunnel is not bidirectional");
        }
        let mut forms = Vec::new();
        for reverse in std::iter::once(reverse).chain(reverses.fallbacks.iter().copied().map(Some))
        {
            forms.push(PathSpec {
                reverse_name: reverse.and_then(|reverse| reverse.text("name")),
                is_fallback: !forms.is_empty(),
                ..path(
                    common,
                    entry,
                    te,
                    PathRole::Idle,
                    reverse.map(|reverse| (reverse, tunnel)),
                )?
            });
        }
        let own = recovery(entry, tunnel)?;
        Ok((entry.integer("preference"), Secondary { own, forms }))
    })?;
    Ok(by_preference(secondaries))
}

/// An implied path, once for each of the ways back.
fn with_reverses<'a>(
    implied: &PathSpec,
    service: &Service<'a>,
    reverses: &[View<'a>],
    tunnel: View<'a>,
    te: View<'a>,
) -> Result<Vec<PathSpec>, Error> {
    let mut forms = Vec::new();
    for reverse in reverses {
        let mut form = PathSpec {
            reverse_name: reverse.text("name"),
            is_fallback: !forms.is_empty(),
            ..implied.clone()
        };
        reverse.within(tunnel, |reverse| {
            add_reverse(&mut form.request, service, reverse, te)
        })?;
        forms.push(form);
    }
    Ok(forms)
}

fn has_protecting(paths: &[PathSpec]) -> bool {
    paths.iter().any(|path| path.role == PathRole::Protects)
}

/// Reads the secondary paths, gives each its role, and adds those that the recovery needs and
/// nobody has named. Returns the recovery of the tunnel and of those paths together.
pub fn add_secondaries<'a>(
    common: &Common<'a>,
    tunnel: View<'a>,
    te: View<'a>,
    paths: &mut Vec<PathSpec>,
) -> Result<Recovery, Error> {
    let of_tunnel = recovery(tunnel, tunnel)?;
    let mut all = of_tunnel;
    let reverses = Reverses::read(tunnel)?;
    for Secondary { own, forms } in named_secondaries(common, tunnel, te, &reverses)? {
        let needs_protecting = of_tunnel.protection.is_some()
            && (of_tunnel.restoration.is_none() || !has_protecting(paths));
        let role = match own
            .restoration
            .or(of_tunnel.restoration.filter(|_| !needs_protecting))
        {
            _ if own.protection.is_some() => PathRole::Protects,
            Some((_, scheme)) => PathRole::Restores(scheme),
            None if needs_protecting => PathRole::Protects,
            None => PathRole::Idle,
        };
        all.protection = all.protection.or(own.protection);
        all.restoration = all.restoration.or(own.restoration);
        paths.extend(forms.into_iter().map(|form| PathSpec { role, ..form }));
    }

    let mut implied = Vec::new();
    if all.protection.is_some() && !has_protecting(paths) {
        implied.push(paths[0].elsewhere("protection", PathRole::Protects));
    }
    if let Some((_, scheme)) = all.restoration
        && !paths
            .iter()
            .any(|path| matches!(path.role, PathRole::Restores(_)))
    {
        implied.push(paths[0].elsewhere("restoration", PathRole::Restores(scheme)));
    }
    if let Some(taken) = implied
        .iter()
        .find(|path| tunnel.entry(SECONDARIES, &path.name).is_some())
    {
        let why = format!(
            "the name {} is needed for the path that the tunnel's recovery implies",
            taken.name
        );
        return tunnel.refuse("secondary-paths", why);
    }
    if let Some(first) = reverses
        .fallbacks
        .first()
        .filter(|_| !tunnel.has(SECONDARIES))
    {
        if implied.is_empty() {
            no_secondary(*first, tunnel)?;
        }
        let primary = tunnel.entry("primary-paths/primary-path", &paths[0].name);
        let (_, service) = common.path(primary.unwrap_or(tunnel.at("primary-paths")), te)?;
        let forms = with_reverses(&implied[0], &service, &reverses.fallbacks, tunnel, te)?;
        implied.splice(..1, forms);
    }
    paths.extend(implied);
    Ok(all)
}
