//! A connection as it is stored. Links and nodes are by name.
//!
//! These types are the format: a field may be added with a default, and none may change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::network::{
    Claim, Connection, Granularity, Grid, Hop, Label, Name, NodeClaim, Odu, OduLabel, Optical,
    Placed, Route, Signal, Slot, Topology,
};
use crate::physics::{Db, Dbm, Hz};

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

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

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredClaim(Name, #[serde(with = "ClaimNames")] Claim);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredSignal {
    Optical {
        mode: Option<Name>,
        m: u16,
        guard: u16,
        delta_power: f64,
        tx_power: Option<f64>,
        full_load: Option<u16>,
        /// In Hz.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        spacing: Option<f64>,
    },
    Odu(#[serde(with = "StoredOdu")] Odu),
}

/// The carrier's centre, then the n, the m and the grid of its slot.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredCarrier(i32, i32, u16, #[serde(with = "StoredGrid")] Grid);

#[derive(Clone, Debug, Serialize, Deserialize)]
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
#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredStretch {
    links: Vec<Name>,
    label: StoredLabel,
    #[serde(default, skip_serializing_if = "is_default")]
    regenerated: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredRoute {
    signal: StoredSignal,
    stretches: Vec<StoredStretch>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredConnection {
    routes: Vec<StoredRoute>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    claims: Vec<StoredClaim>,
}

impl StoredSignal {
    fn of(signal: &Signal) -> Self {
        match signal {
            Signal::Optical(optical) => Self::Optical {
                mode: optical.mode.clone(),
                m: optical.m,
                guard: optical.guard,
                delta_power: optical.delta_power.0,
                tx_power: optical.tx_power.map(|power| power.0),
                full_load: optical.full_load,
                spacing: optical.spacing.map(|spacing| spacing.0),
            },
            Signal::Odu(odu) => Self::Odu(*odu),
        }
    }

    fn read(self) -> Signal {
        match self {
            Self::Optical {
                mode,
                m,
                guard,
                delta_power,
                tx_power,
                full_load,
                spacing,
            } => Signal::Optical(Optical {
                mode,
                m: m.max(1),
                guard,
                delta_power: Db(delta_power),
                tx_power: tx_power.map(Dbm),
                full_load,
                spacing: spacing.map(Hz),
            }),
            Self::Odu(odu) => Signal::Odu(odu),
        }
    }
}

impl StoredCarrier {
    fn of(placed: &Placed) -> Self {
        Self(placed.centre, placed.slot.n, placed.slot.m, placed.grid)
    }

    fn read(self) -> Result<Placed, String> {
        let Self(centre, n, m, grid) = self;
        if i16::try_from(n).is_err() || i16::try_from(centre).is_err() {
            return Err("a label is out of range".into());
        }
        Ok(Placed {
            centre,
            slot: Slot { n, m },
            grid,
        })
    }
}

impl StoredLabel {
    fn of(label: &Label) -> Self {
        match label {
            Label::Carriers(carriers) => {
                Self::Carriers(carriers.iter().map(StoredCarrier::of).collect())
            }
            Label::Odu(odu) => Self::Odu {
                tpn: odu.tpn,
                granularity: odu.granularity,
                slots: odu.slots.iter().collect(),
            },
        }
    }

    fn read(self) -> Result<Label, String> {
        match self {
            Self::Carriers(all) => {
                let carriers = all.into_iter().map(StoredCarrier::read);
                Ok(Label::Carriers(carriers.collect::<Result<_, _>>()?))
            }
            Self::Odu {
                tpn,
                granularity,
                slots,
            } => {
                let slots = slots.into_iter().filter(|slot| (1..4096).contains(slot));
                Ok(Label::Odu(Arc::new(OduLabel {
                    tpn,
                    granularity,
                    slots: slots.collect(),
                })))
            }
        }
    }
}

impl StoredRoute {
    fn of(route: &Route, topology: &Topology) -> Self {
        let name = |hop: &Hop| topology.link(hop.link).name.clone();
        let stretch = |hops: &[Hop]| StoredStretch {
            links: hops.iter().map(name).collect(),
            label: StoredLabel::of(&hops[0].label),
            regenerated: hops[0].regenerated,
        };
        let goes_on = |hop: &Hop, next: &Hop| hop.label == next.label && !next.regenerated;
        Self {
            signal: StoredSignal::of(&route.signal),
            stretches: route.hops.chunk_by(goes_on).map(stretch).collect(),
        }
    }

    fn read(self, topology: &Topology) -> Result<Route, String> {
        let count = self.stretches.iter().map(|own| own.links.len()).sum();
        if count == 0 {
            return Err("a route is empty".into());
        }
        let mut hops = Vec::with_capacity(count);
        for stretch in self.stretches {
            let label = stretch.label.read()?;
            for (at, name) in stretch.links.iter().enumerate() {
                let missing = || format!("its link {name} is missing");
                hops.push(Hop {
                    link: topology.link_id(name).ok_or_else(missing)?,
                    label: label.clone(),
                    regenerated: stretch.regenerated && at == 0,
                });
            }
        }
        let signal = self.signal.read();
        Ok(Route { signal, hops })
    }
}

impl StoredConnection {
    pub fn of(connection: &Connection, topology: &Topology) -> Self {
        let route = |route| StoredRoute::of(route, topology);
        let claim = |NodeClaim { node, claim }: &NodeClaim| {
            StoredClaim(topology.node(*node).name.clone(), claim.clone())
        };
        Self {
            routes: connection.routes().map(route).collect(),
            claims: connection.claims.iter().map(claim).collect(),
        }
    }

    /// The error completes a sentence about the tunnel.
    pub fn read(self, topology: &Topology) -> Result<Arc<Connection>, String> {
        let mut routes = self.routes.into_iter().map(|route| route.read(topology));
        let forward = routes.next().ok_or("a connection has no route")??;
        let reverse = routes.next().transpose()?;
        let mut claims = Vec::with_capacity(self.claims.len());
        for StoredClaim(name, claim) in self.claims {
            let missing = || format!("its node {name} is missing");
            let node = topology.node_id(&name).ok_or_else(missing)?;
            claims.push(NodeClaim { node, claim });
        }
        Ok(Arc::new(Connection {
            forward,
            reverse,
            claims,
        }))
    }
}
