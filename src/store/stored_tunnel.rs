//! What a tunnel has been given, as it is stored. Links and nodes are by name.
//!
//! These types are the format: a field may be added with a default, and none may change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::control::{
    Command, Health, Kept, Lsp, Origin, PathStatus, Status, Time, Tunnel, TunnelSpec, Wavelength,
};
use crate::network::{
    Claim, Connection, Granularity, Grid, Hop, Label, Name, Odu, OduLabel, Optical, Placed, Route,
    Signal, Slot, Topology,
};
use crate::physics::{Db, Dbm};
use crate::routing::{Failure, Reason};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Health", rename_all = "kebab-case")]
enum StoredHealth {
    Good,
    Degraded,
    Failed,
    Cut,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Command", rename_all = "kebab-case")]
enum CommandNames {
    ManualToWorking,
    ManualToProtecting,
    Forced,
    LockoutOfProtection,
}

#[derive(Serialize, Deserialize)]
struct StoredCommand(#[serde(with = "CommandNames")] Command);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Grid", rename_all = "kebab-case")]
enum StoredGrid {
    Flexi,
    Dwdm { m: u16 },
    Cwdm,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Granularity")]
enum StoredGranularity {
    #[serde(rename = "1.25G")]
    G1_25,
    #[serde(rename = "2.5G")]
    G2_5,
    #[serde(rename = "5G")]
    G5,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Odu", rename_all = "kebab-case")]
enum StoredOdu {
    Odu0,
    Odu1,
    Odu2,
    Odu2e,
    Odu3,
    Odu4,
    FlexCbr { kbps: u64 },
    FlexGfp { kbps: u64 },
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Claim", rename_all = "kebab-case")]
enum ClaimNames {
    Transponder {
        id: Arc<[u8]>,
        carriers: u16,
    },
    Transceiver {
        transponder: Option<u32>,
        transceiver: Option<u32>,
    },
    ClientPort(Name),
    Regenerators(u16),
}

#[derive(Serialize, Deserialize)]
struct StoredClaim(Name, #[serde(with = "ClaimNames")] Claim);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Wavelength")]
struct StoredWavelength {
    network: Name,
    ends: [Name; 2],
    client_network: Name,
    client_ends: [Name; 2],
    gbps: f64,
    avoided_fibers: Vec<Name>,
    avoided_srlgs: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredOrigin {
    Groomed(#[serde(with = "StoredWavelength")] Wavelength),
    Kept {
        ends: [Name; 2],
        expires: u64,
        transaction: Option<Name>,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredSignal {
    Optical {
        mode: Option<Name>,
        m: u16,
        guard: u16,
        delta_power: f64,
        tx_power: Option<f64>,
        full_load: Option<u16>,
    },
    Odu(#[serde(with = "StoredOdu")] Odu),
}

/// The carrier's centre, then the n, the m and the grid of its slot.
#[derive(Serialize, Deserialize)]
struct StoredCarrier(i32, i32, u16, #[serde(with = "StoredGrid")] Grid);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredLabel {
    Carriers(Vec<StoredCarrier>),
    Odu {
        tpn: u16,
        #[serde(with = "StoredGranularity")]
        granularity: Granularity,
        slots: Vec<i32>,
    },
}

/// Links in a row that have one label.
#[derive(Serialize, Deserialize)]
struct StoredStretch {
    links: Vec<Name>,
    label: StoredLabel,
    #[serde(default, skip_serializing_if = "is_default")]
    regenerated: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredRoute {
    signal: StoredSignal,
    stretches: Vec<StoredStretch>,
}

#[derive(Serialize, Deserialize)]
struct StoredConnection {
    routes: Vec<StoredRoute>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    claims: Vec<StoredClaim>,
}

#[derive(Serialize, Deserialize)]
struct StoredLsp {
    id: u16,
    hold_priority: u8,
    #[serde(with = "StoredHealth")]
    health: Health,
    lit: bool,
    connection: StoredConnection,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredPath {
    name: Name,
    #[serde(skip_serializing_if = "is_default")]
    secondary: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    lsp: Option<StoredLsp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    retiring: Option<StoredLsp>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    planned: Vec<StoredConnection>,
    /// Reason, detail and time.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<(String, String, u64)>,
}

/// What only a tunnel with recovery or timers has. Times are milliseconds since 1970.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredRecovery {
    command: Option<StoredCommand>,
    frozen: bool,
    lockout_of_normal: bool,
    troubled_since: Option<u64>,
    revert_at: Option<u64>,
    reoptimize_at: Option<u64>,
    wake_at: Option<u64>,
    preempted_by: Option<Name>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredTunnel {
    pub network: Option<Name>,
    active: Option<u16>,
    last_lsp_id: u16,
    paths: Vec<StoredPath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    recovery: Option<StoredRecovery>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    origin: Option<StoredOrigin>,
}

impl StoredConnection {
    fn of(connection: &Connection, topology: &Topology) -> Self {
        let label = |label: &Label| match label {
            Label::Carriers(carriers) => StoredLabel::Carriers(
                carriers
                    .iter()
                    .map(|placed| {
                        StoredCarrier(placed.centre, placed.slot.n, placed.slot.m, placed.grid)
                    })
                    .collect(),
            ),
            Label::Odu(odu) => StoredLabel::Odu {
                tpn: odu.tpn,
                granularity: odu.granularity,
                slots: odu.slots.iter().collect(),
            },
        };
        let stretch = |hops: &[Hop]| StoredStretch {
            links: hops
                .iter()
                .map(|hop| topology.link(hop.link).name.clone())
                .collect(),
            label: label(&hops[0].label),
            regenerated: hops[0].regenerated,
        };
        let route = |route: &Route| StoredRoute {
            signal: match &route.signal {
                Signal::Optical(Optical {
                    mode,
                    m,
                    guard,
                    delta_power,
                    tx_power,
                    full_load,
                }) => StoredSignal::Optical {
                    mode: mode.clone(),
                    m: *m,
                    guard: *guard,
                    delta_power: delta_power.0,
                    tx_power: tx_power.map(|power| power.0),
                    full_load: *full_load,
                },
                Signal::Odu(odu) => StoredSignal::Odu(*odu),
            },
            stretches: route
                .hops
                .chunk_by(|a, b| a.label == b.label && !b.regenerated)
                .map(stretch)
                .collect(),
        };
        let claims = connection
            .claims
            .iter()
            .map(|(node, claim)| StoredClaim(topology.node(*node).name.clone(), claim.clone()));
        Self {
            routes: connection.routes().map(route).collect(),
            claims: claims.collect(),
        }
    }

    fn read(self, topology: Option<&Topology>) -> Result<Arc<Connection>, String> {
        let topology = topology.ok_or("its network is missing")?;
        let route = |stored: StoredRoute| {
            let mut hops = Vec::with_capacity(
                stored
                    .stretches
                    .iter()
                    .map(|stretch| stretch.links.len())
                    .sum(),
            );
            for StoredStretch {
                links,
                label,
                regenerated,
            } in stored.stretches
            {
                let label = match label {
                    StoredLabel::Carriers(all) => Label::Carriers(
                        all.into_iter()
                            .map(|StoredCarrier(centre, n, m, grid)| Placed {
                                centre,
                                slot: Slot { n, m },
                                grid,
                            })
                            .collect(),
                    ),
                    StoredLabel::Odu {
                        tpn,
                        granularity,
                        slots,
                    } => Label::Odu(Arc::new(OduLabel {
                        tpn,
                        granularity,
                        slots: slots
                            .into_iter()
                            .filter(|slot| (1..4096).contains(slot))
                            .collect(),
                    })),
                };
                if label.carriers().iter().any(|placed| {
                    i16::try_from(placed.slot.n).is_err() || i16::try_from(placed.centre).is_err()
                }) {
                    return Err("a label is out of range".to_owned());
                }
                for (at, name) in links.iter().enumerate() {
                    let link = topology
                        .link_id(name)
                        .ok_or_else(|| format!("its link {name} is missing"))?;
                    hops.push(Hop {
                        link,
                        label: label.clone(),
                        regenerated: regenerated && at == 0,
                    });
                }
            }
            let signal = match stored.signal {
                StoredSignal::Optical {
                    mode,
                    m,
                    guard,
                    delta_power,
                    tx_power,
                    full_load,
                } => Signal::Optical(Optical {
                    mode,
                    m: m.max(1),
                    guard,
                    delta_power: Db(delta_power),
                    tx_power: tx_power.map(Dbm),
                    full_load,
                }),
                StoredSignal::Odu(odu) => Signal::Odu(odu),
            };
            if hops.is_empty() {
                Err("a route is empty".to_owned())
            } else {
                Ok(Route { signal, hops })
            }
        };
        let claim = |StoredClaim(node, claim)| {
            Ok((
                topology
                    .node_id(&node)
                    .ok_or_else(|| format!("its node {node} is missing"))?,
                claim,
            ))
        };
        let mut routes = self.routes.into_iter().map(route);
        let (forward, reverse) = (
            routes.next().ok_or("a connection has no route")??,
            routes.next().transpose()?,
        );
        Ok(Arc::new(Connection {
            forward,
            reverse,
            claims: self
                .claims
                .into_iter()
                .map(claim)
                .collect::<Result<_, String>>()?,
        }))
    }
}

impl StoredTunnel {
    pub fn of(Tunnel { spec, status }: &Tunnel, topology: Option<&Topology>) -> Self {
        let lsp = |lsp: &Option<Lsp>| {
            let (lsp, topology) = lsp.as_ref().zip(topology)?;
            Some(StoredLsp {
                id: lsp.id,
                hold_priority: lsp.hold_priority,
                health: lsp.health,
                lit: lsp.is_lit,
                connection: StoredConnection::of(&lsp.connection, topology),
            })
        };
        let path = |path: &PathStatus| StoredPath {
            name: path.name.clone(),
            secondary: path.is_secondary,
            lsp: lsp(&path.lsp),
            retiring: lsp(&path.retiring),
            planned: path
                .planned
                .iter()
                .filter_map(|connection| Some(StoredConnection::of(connection, topology?)))
                .collect(),
            fault: path.fault.as_ref().map(|(failure, since)| {
                (
                    failure.reason.name().into(),
                    failure.detail.clone(),
                    since.0,
                )
            }),
        };
        let [troubled_since, revert_at, reoptimize_at, wake_at] = [
            status.troubled_since,
            status.revert_at,
            status.reoptimize_at,
            status.wake_at,
        ]
        .map(|time| time.map(|time| time.0));
        let (command, frozen, lockout_of_normal, preempted_by) = (
            status.command.map(StoredCommand),
            status.is_frozen,
            status.locks_out_normal,
            status.preempted_by.clone(),
        );
        let is_plain = command.is_none()
            && !frozen
            && !lockout_of_normal
            && preempted_by.is_none()
            && [troubled_since, revert_at, reoptimize_at, wake_at] == [None; 4];
        Self {
            network: status.network.clone(),
            active: status.active,
            last_lsp_id: status.last_lsp_id,
            paths: status.paths.iter().map(path).collect(),
            recovery: (!is_plain).then_some(StoredRecovery {
                command,
                frozen,
                lockout_of_normal,
                troubled_since,
                revert_at,
                reoptimize_at,
                wake_at,
                preempted_by,
            }),
            origin: match &spec.origin {
                Origin::Configured => None,
                Origin::Groomed(wavelength) => Some(StoredOrigin::Groomed((**wavelength).clone())),
                Origin::Kept(kept) => Some(StoredOrigin::Kept {
                    ends: kept.ends.clone(),
                    expires: kept.expires.0,
                    transaction: kept.transaction.clone(),
                }),
            },
        }
    }

    /// `configured` is the tunnel's spec, unless the server made it.
    pub fn into_tunnel(
        self,
        configured: Option<TunnelSpec>,
        topology: Option<&Topology>,
    ) -> Result<Tunnel, String> {
        let spec = match self.origin {
            None => configured.ok_or("it has no configuration")?,
            Some(StoredOrigin::Groomed(wavelength)) => TunnelSpec::of_wavelength(wavelength),
            Some(StoredOrigin::Kept {
                ends,
                expires,
                transaction,
            }) => TunnelSpec::of_kept(Kept {
                ends,
                expires: Time(expires),
                transaction,
            }),
        };
        let lsp = |stored: StoredLsp| {
            Ok::<_, String>(Lsp {
                id: stored.id.min(u16::MAX - 1),
                hold_priority: stored.hold_priority,
                health: stored.health,
                is_lit: stored.lit,
                connection: stored.connection.read(topology)?,
            })
        };
        let path = |stored: StoredPath| {
            Ok(PathStatus {
                name: stored.name,
                is_secondary: stored.secondary,
                lsp: stored.lsp.map(lsp).transpose()?,
                retiring: stored.retiring.map(lsp).transpose()?,
                // A route that holds nothing is worked out again if it can no longer be read.
                planned: stored
                    .planned
                    .into_iter()
                    .filter_map(|connection| connection.read(topology).ok())
                    .collect(),
                fault: stored.fault.map(|(reason, detail, since)| {
                    (
                        Failure::new(Reason::named(&reason).unwrap_or(Reason::NoRoute), detail),
                        Time(since),
                    )
                }),
            })
        };
        let recovery = self.recovery.unwrap_or_default();
        let status = Status {
            network: self.network,
            paths: self
                .paths
                .into_iter()
                .map(path)
                .collect::<Result<_, String>>()?,
            active: self.active,
            last_lsp_id: self.last_lsp_id,
            command: recovery.command.map(|command| command.0),
            is_frozen: recovery.frozen,
            locks_out_normal: recovery.lockout_of_normal,
            troubled_since: recovery.troubled_since.map(Time),
            revert_at: recovery.revert_at.map(Time),
            reoptimize_at: recovery.reoptimize_at.map(Time),
            wake_at: recovery.wake_at.map(Time),
            preempted_by: recovery.preempted_by,
        };
        Ok(Tunnel {
            spec: Arc::new(spec),
            status,
        })
    }
}
