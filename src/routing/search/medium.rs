//! What the search asks of a layer.

use crate::network::{LinkId, NodeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub link: LinkId,
    /// Just before the link.
    pub regenerates: bool,
}

/// How a partial route has reached a node.
pub struct Arrival<'a, S> {
    pub link: LinkId,
    pub state: &'a S,
}

/// How a signal may cross a node.
#[derive(Clone, Copy)]
pub enum Passing {
    Transparent,
    Regenerated,
    Either,
}

impl Passing {
    /// The values that [`Step::regenerates`] may have.
    pub(super) fn choices(self) -> &'static [bool] {
        match self {
            Self::Transparent => &[false],
            Self::Regenerated => &[true],
            Self::Either => &[false, true],
        }
    }
}

/// What a layer adds to the graph: spectrum and noise, or tributary slots.
pub trait Medium {
    /// What a partial route has left of the layer's resources.
    type State;
    type Output;

    /// The state after `step`, or `None` if no route can go on that way. With no arrival, the step
    /// leaves the source.
    fn extend(&self, from: Option<&Arrival<'_, Self::State>>, step: Step) -> Option<Self::State>;

    /// Takes from `new` what `settled` already does at least as well. True if nothing is left.
    fn dominates(&self, settled: &Self::State, new: &mut Self::State) -> bool;

    /// The exact check of a whole route, and its labels.
    fn finish(&self, steps: &[Step]) -> Option<Self::Output>;

    fn passing(&self, _node: NodeId) -> Passing {
        Passing::Transparent
    }

    /// Whether what can follow depends on the link by which the node was reached.
    fn minds_ports(&self, _node: NodeId) -> bool {
        false
    }
}

/// The bare graph.
pub struct Anything;

impl Medium for Anything {
    type State = ();
    type Output = Vec<LinkId>;

    fn extend(&self, _: Option<&Arrival<'_, ()>>, _: Step) -> Option<()> {
        Some(())
    }

    fn dominates(&self, _: &(), _: &mut ()) -> bool {
        true
    }

    fn finish(&self, steps: &[Step]) -> Option<Vec<LinkId>> {
        Some(steps.iter().map(|step| step.link).collect())
    }
}

/// Link costs in place of the request's metrics.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub link: &'a dyn Fn(LinkId) -> u64,
    /// A lower bound of the rest of the way.
    pub to_go: &'a dyn Fn(NodeId) -> u64,
}
