//! The configuration that a change would erase.

use crate::model::landmarks::AT;
use crate::tree::{self, Container, Filter, Node, Pattern, SchemaId, Sink, Step};

/// So many paths are listed, and the rest are only counted.
const MAX_LISTED: usize = 100;

/// The highest nodes that are gone. A tunnel that is deleted whole has an effect, and is not here.
#[derive(Clone, Debug, Default)]
pub struct Erased {
    pub paths: Vec<String>,
    pub count: usize,
}

#[derive(Default)]
struct Collector {
    path: Vec<Step>,
    erased: Erased,
}

impl Sink for Collector {
    fn enter(&mut self, step: &Step) {
        self.path.push(step.clone());
    }

    fn leave(&mut self) {
        self.path.pop();
    }

    fn update(&mut self, _: SchemaId, _: &Node) {}

    fn delete(&mut self) {
        let holds_only_tunnels =
            |step: &Step| [AT.tunnel, AT.tunnel.parent, AT.te].contains(&step.schema);
        if self.path.last().is_some_and(holds_only_tunnels) {
            return;
        }
        self.erased.count += 1;
        if self.erased.paths.len() < MAX_LISTED {
            self.erased.paths.push(tree::display(&self.path));
        }
    }
}

impl Erased {
    pub fn between(old: &Container, new: &Container) -> Self {
        let mut collector = Collector::default();
        for template in Pattern::compile(&[]).iter().flat_map(|all| &all.templates) {
            tree::diff(
                template,
                &Filter::default(),
                &[],
                Some(old),
                Some(new),
                &mut collector,
            );
        }
        collector.erased
    }
}
