//! What is counted at nodes: regenerators, and the carriers of transponders.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::network::{Claim, Connection, NodeClaim, NodeId};
use crate::plan::allocation::Problem;

/// Those that it takes from the nodes' pools.
pub fn regenerators_of(connection: &Connection) -> u32 {
    let count = |taken: &NodeClaim| match taken.claim {
        Claim::Regenerators(count) => u32::from(count),
        _ => 0,
    };
    connection.claims.iter().map(count).sum()
}

pub fn free_regenerators(problem: &Problem, node: NodeId) -> u32 {
    let in_use = problem.ledger.regenerators_in_use(node, |_| true);
    let installed = problem.topology().node(node).regenerators;
    installed.saturating_sub(in_use).into()
}

#[derive(PartialEq, Eq, Hash)]
enum Stock {
    Regenerators,
    Transponder(Arc<[u8]>),
    Transceiver(Option<u32>, Option<u32>),
}

/// Numbers the pools as they are met.
#[derive(Default)]
pub struct Pools {
    numbers: HashMap<(NodeId, Stock), usize>,
    pub sizes: Vec<u32>,
}

/// What is taken of one pool.
#[derive(Clone, Copy)]
pub struct Draw {
    pub pool: usize,
    pub amount: u32,
}

impl Pools {
    fn draw(&mut self, problem: &Problem, taken: &NodeClaim) -> Option<Draw> {
        let node = taken.node;
        let (stock, size, amount) = match &taken.claim {
            Claim::Regenerators(count) => {
                let size = free_regenerators(problem, node);
                (Stock::Regenerators, size, u32::from(*count))
            }
            Claim::Transponder { id, carriers } => {
                let stock = Stock::Transponder(id.clone());
                let known = problem.topology().node(node).transponder(id);
                match known.filter(|known| known.sliceable) {
                    Some(known) => (stock, known.max_carriers.into(), u32::from(*carriers)),
                    None => (stock, 1, 1),
                }
            }
            Claim::Transceiver {
                transponder,
                transceiver,
            } => (Stock::Transceiver(*transponder, *transceiver), 1, 1),
            Claim::ClientPort(_) => return None,
        };
        let pool = *self.numbers.entry((node, stock)).or_insert_with(|| {
            self.sizes.push(size);
            self.sizes.len() - 1
        });
        Some(Draw { pool, amount })
    }

    /// What the paths of one demand take together. They share all but their regenerators. `None`
    /// if a pool is too small for that.
    pub fn draws<'c>(
        &mut self,
        problem: &Problem,
        connections: impl Iterator<Item = &'c Connection>,
    ) -> Option<Vec<Draw>> {
        let mut amounts: BTreeMap<usize, u32> = BTreeMap::new();
        for taken in connections.flat_map(|connection| &connection.claims) {
            let Some(draw) = self.draw(problem, taken) else {
                continue;
            };
            let amount = amounts.entry(draw.pool).or_default();
            *amount = match taken.claim {
                Claim::Regenerators(_) => *amount + draw.amount,
                _ => draw.amount.max(*amount),
            };
        }
        let draw = |(pool, amount)| (amount <= self.sizes[pool]).then_some(Draw { pool, amount });
        amounts.into_iter().map(draw).collect()
    }
}
