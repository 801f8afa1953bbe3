//! What a tunnel has been given, as it is stored.
//!
//! These types are the format: a field may be added with a default, and none may change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::stored_connection::{StoredConnection, is_default};
use crate::control::{
    BadRoute, Command, Fault, Health, Kept, Lsp, Move, Orders, Origin, PathSpec, PathStatus,
    Reception, Standing, Status, Time, Tunnel, TunnelSpec, Wavelength,
};
use crate::network::{Connection, EndCentres, Name, PerDirection, PerEnd, Priority, Topology};
use crate::physics::{Db, Gbps};
use crate::routing::{Failure, Reason, Request};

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
#[serde(remote = "Gbps")]
struct StoredRate(f64);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Wavelength")]
struct StoredWavelength {
    network: Name,
    #[serde(with = "source_and_destination")]
    ends: PerEnd<Name>,
    client_network: Name,
    #[serde(with = "source_and_destination")]
    client_ends: PerEnd<Name>,
    #[serde(rename = "gbps", with = "StoredRate")]
    rate: Gbps,
    avoided_fibers: Vec<Name>,
    avoided_srlgs: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredOrigin {
    Groomed(#[serde(with = "StoredWavelength")] Wavelength),
    Kept {
        #[serde(with = "source_and_destination")]
        ends: PerEnd<Name>,
        expires: u64,
        transaction: Option<Name>,
    },
}

#[derive(Serialize, Deserialize)]
struct StoredLsp {
    id: u16,
    hold_priority: u8,
    #[serde(with = "StoredHealth")]
    health: Health,
    lit: bool,
    connection: StoredConnection,
    /// Only for an LSP that does not go by its path's present configuration.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    terms: Option<StoredTerms>,
    /// Forward, and then reverse.
    #[serde(default, skip_serializing_if = "is_default")]
    reception: [Reception; 2],
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Standing", rename_all = "kebab-case")]
enum StoredStanding {
    Current,
    Outdated,
    Retained,
}

/// What the last configuration that an LSP met asked of it.
#[derive(Serialize, Deserialize)]
struct StoredTerms {
    #[serde(with = "StoredStanding")]
    standing: Standing,
    margin: f64,
    gbps: f64,
    line_gbps: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Move", rename_all = "kebab-case")]
enum MoveNames {
    Optimize,
    MakeWay,
    Shrink,
    Resteer,
    Relabel,
    Repack,
    Resetup,
}

#[derive(Serialize, Deserialize)]
struct StoredMove(#[serde(with = "MoveNames")] Move);

/// The reason, the detail and the time.
#[derive(Serialize, Deserialize)]
struct StoredFault(String, String, u64);

/// The two ends are stored as an array.
mod source_and_destination {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::network::{Name, PerEnd};

    pub fn serialize<S: Serializer>(ends: &PerEnd<Name>, to: S) -> Result<S::Ok, S::Error> {
        [&ends.source, &ends.destination].serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<PerEnd<Name>, D::Error> {
        let [source, destination] = Deserialize::deserialize(from)?;
        Ok(PerEnd {
            source,
            destination,
        })
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct StoredPath {
    name: Name,
    #[serde(skip_serializing_if = "is_default")]
    secondary: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    fallback: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lsp: Option<StoredLsp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    retiring: Option<StoredLsp>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    planned: Vec<StoredConnection>,

    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<StoredFault>,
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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pending_move: Option<StoredMove>,
    /// Absent where the tunnel names no such place, and in format version 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unknown_places: Option<Vec<String>>,
    /// The rate that the tunnel keeps. Before format version 4 it follows from the LSPs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gbps: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    seeks_new_signal: bool,
    /// Forward and then reverse, each at the source and then at the destination.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_centres: Option<[[i32; 2]; 2]>,
    /// Forward and then reverse.
    #[serde(default, skip_serializing_if = "is_default")]
    failures_in_a_row: [u8; 2],
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    bad_routes: Vec<BadRoute>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    listed_transponders: Vec<(Name, u32)>,
}

impl StoredLsp {
    fn of(lsp: &Lsp, is_retiring: bool, topology: &Topology) -> Self {
        let terms = StoredTerms {
            standing: lsp.standing,
            margin: lsp.margin.0,
            gbps: lsp.rate.0,
            line_gbps: lsp.line_rate.map(|rate| rate.0),
        };
        Self {
            id: lsp.id,
            hold_priority: lsp.hold_priority.number(),
            health: lsp.health,
            lit: lsp.is_lit,
            reception: [lsp.reception.forward, lsp.reception.reverse],
            connection: StoredConnection::of(&lsp.connection, topology),
            terms: (is_retiring || !lsp.is_current()).then_some(terms),
        }
    }

    fn read(
        self,
        request: &Request,
        is_stand_in: bool,
        topology: Option<&Topology>,
    ) -> Result<Lsp, String> {
        let topology = topology.ok_or("its network is missing")?;
        let connection = self.connection.read(topology)?;
        let terms = self.terms.unwrap_or_else(|| StoredTerms {
            standing: Standing::Current,
            margin: request.wdm.margin.0,
            gbps: connection.reserved_rate(topology, request.rate).0,
            line_gbps: connection.forward.line_rate(topology).map(|rate| rate.0),
        });
        let [forward, reverse] = self.reception;
        Ok(Lsp {
            reception: PerDirection { forward, reverse },
            id: self.id.min(u16::MAX - 1),
            connection,
            health: self.health,
            standing: terms.standing,
            is_lit: self.lit,
            hold_priority: Priority::new(self.hold_priority),
            margin: Db(terms.margin),
            rate: Gbps(terms.gbps),
            line_rate: terms.line_gbps.map(Gbps),
            is_stand_in,
        })
    }
}

impl StoredPath {
    fn of(path: &PathStatus, topology: Option<&Topology>) -> Self {
        let lsp = |lsp: Option<&Lsp>, is_retiring: bool| {
            Some(StoredLsp::of(lsp?, is_retiring, topology?))
        };
        let plan = |connection: &Arc<Connection>| Some(StoredConnection::of(connection, topology?));
        let fault = |Fault { failure, since }: &Fault| {
            StoredFault(
                failure.reason.name().into(),
                failure.detail.clone(),
                since.0,
            )
        };
        Self {
            name: path.name.clone(),
            secondary: path.is_secondary,
            fallback: path.fallback.clone(),
            lsp: lsp(path.lsp.as_ref(), false),
            retiring: lsp(path.retiring.as_ref(), true),
            planned: path.planned.iter().filter_map(plan).collect(),
            fault: path.fault.as_ref().map(fault),
        }
    }

    fn read(self, spec: &TunnelSpec, topology: Option<&Topology>) -> Result<PathStatus, String> {
        let mut status = PathStatus {
            name: self.name,
            is_secondary: self.secondary,
            fallback: self.fallback,
            ..PathStatus::default()
        };
        let path = spec.paths.iter().find(|path| status.is_of(path));
        let request = path.map_or(spec.request(), |path| &path.request);
        let is_stand_in = !path.is_some_and(PathSpec::is_of_pair);
        status.lsp = self
            .lsp
            .map(|lsp| lsp.read(request, is_stand_in, topology))
            .transpose()?;
        status.retiring = self
            .retiring
            .map(|lsp| lsp.read(request, true, topology))
            .transpose()?;
        // A route that holds nothing is worked out again if it can no longer be read.
        let plans = self.planned.into_iter();
        status.planned = plans
            .filter_map(|connection| connection.read(topology?).ok())
            .collect();
        status.fault = self.fault.map(|StoredFault(reason, detail, since)| Fault {
            failure: Failure::new(Reason::named(&reason).unwrap_or(Reason::NoRoute), detail),
            since: Time(since),
        });
        Ok(status)
    }
}

impl StoredRecovery {
    fn of(status: &Status) -> Option<Self> {
        let times = [
            status.troubled_since,
            status.revert_at,
            status.reoptimize_at,
            status.wake_at,
        ];
        let is_plain = status.orders == Orders::default()
            && status.preempted_by.is_none()
            && times == [None; 4];
        let milliseconds = |time: Option<Time>| time.map(|time| time.0);
        (!is_plain).then(|| Self {
            command: status.orders.command.map(StoredCommand),
            frozen: status.orders.is_frozen,
            lockout_of_normal: status.orders.locks_out_normal,
            troubled_since: milliseconds(status.troubled_since),
            revert_at: milliseconds(status.revert_at),
            reoptimize_at: milliseconds(status.reoptimize_at),
            wake_at: milliseconds(status.wake_at),
            preempted_by: status.preempted_by.clone(),
        })
    }
}

impl StoredTunnel {
    pub fn of(Tunnel { spec, status }: &Tunnel, topology: Option<&Topology>) -> Self {
        let origin = match &spec.origin {
            Origin::Configured => None,
            Origin::Groomed(wavelength) => Some(StoredOrigin::Groomed((**wavelength).clone())),
            Origin::Kept(kept) => Some(StoredOrigin::Kept {
                ends: kept.ends.clone(),
                expires: kept.expires.0,
                transaction: kept.transaction.clone(),
            }),
        };
        let names_places = spec.optional_places().next().is_some();
        Self {
            network: status.network.clone(),
            active: status.active,
            last_lsp_id: status.last_lsp_id,
            paths: status
                .paths
                .iter()
                .map(|path| StoredPath::of(path, topology))
                .collect(),
            recovery: StoredRecovery::of(status),
            origin,
            pending_move: status.pending_move.map(StoredMove),
            unknown_places: names_places.then(|| status.unknown_places.clone()),
            gbps: status.kept_rate.map(|rate| rate.0),
            seeks_new_signal: status.seeks_new_signal,
            last_centres: status.last_centres.map(|EndCentres(centres)| {
                [centres.forward, centres.reverse].map(|ends| [ends.source, ends.destination])
            }),
            bad_routes: status.bad_routes.clone(),
            listed_transponders: status.listed_transponders.clone(),
            failures_in_a_row: [
                status.failures_in_a_row.forward,
                status.failures_in_a_row.reverse,
            ],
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
        let paths = self
            .paths
            .into_iter()
            .map(|path| path.read(&spec, topology));
        let paths: Vec<PathStatus> = paths.collect::<Result<_, String>>()?;
        // In format version 1, a tunnel that has ever had a route has known all its places.
        let has_known_places =
            self.active.is_some() || paths.iter().any(|path| !path.planned.is_empty());
        let unknown_places = self.unknown_places.unwrap_or_else(|| {
            if has_known_places {
                Vec::new()
            } else {
                spec.optional_places().map(ToString::to_string).collect()
            }
        });
        let recovery = self.recovery.unwrap_or_default();
        let status = Status {
            network: self.network,
            paths,
            active: self.active,
            last_lsp_id: self.last_lsp_id,
            orders: Orders {
                command: recovery.command.map(|command| command.0),
                is_frozen: recovery.frozen,
                locks_out_normal: recovery.lockout_of_normal,
            },
            troubled_since: recovery.troubled_since.map(Time),
            revert_at: recovery.revert_at.map(Time),
            reoptimize_at: recovery.reoptimize_at.map(Time),
            wake_at: recovery.wake_at.map(Time),
            preempted_by: recovery.preempted_by,
            pending_move: self.pending_move.map(|stored| stored.0),
            unknown_places,
            kept_rate: self.gbps.map(Gbps),
            seeks_new_signal: self.seeks_new_signal,
            last_centres: self.last_centres.map(|centres| {
                let [forward, reverse] = centres.map(|[source, destination]| PerEnd {
                    source,
                    destination,
                });
                EndCentres(PerDirection { forward, reverse })
            }),
            bad_routes: self.bad_routes.clone(),
            listed_transponders: self.listed_transponders,
            failures_in_a_row: PerDirection {
                forward: self.failures_in_a_row[0],
                reverse: self.failures_in_a_row[1],
            },
        };
        let spec = Arc::new(spec);
        let mut tunnel = Tunnel { spec, status };
        if tunnel.status.kept_rate.is_none() {
            tunnel.settle_rate();
        }
        Ok(tunnel)
    }
}
