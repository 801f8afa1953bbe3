//! The configuration that a change would erase.

use crate::model::landmarks::AT;
use crate::tree::{self, Container, Filter, Node, Pattern, SchemaId, Sink, Step, View};

/// So many paths are listed, and the rest are only counted.
const MAX_LISTED: usize = 100;

/// The highest nodes that are gone. A tunnel that is deleted whole has an effect, and is not here.
#[derive(Clone, Debug, Default)]
pub struct Erased {
    pub paths: Vec<String>,
    pub count: usize,
}

struct Collector<'a> {
    old: &'a Container,
    new: &'a Container,
    path: Vec<Step>,
    erased: Erased,
}

impl Sink for Collector<'_> {
    fn enter(&mut self, step: &Step) {
        self.path.push(step.clone());
    }

    fn leave(&mut self) {
        self.path.pop();
    }

    fn update(&mut self, _: SchemaId, _: &Node) {}

    fn delete(&mut self) {
        let mut path = self.path.clone();
        match path.last().map(|step| step.schema) {
            Some(schema) if [AT.tunnel, AT.tunnel.parent].contains(&schema) => return,
            // Beside its tunnels, `/te` has only the globals.
            Some(schema) if schema == AT.te => {
                path.push(Step::node(View::of_schema().te().globals().schema()));
                if tree::lookup(self.old, &path).is_none() {
                    return;
                }
            }
            // An empty presence container is deleted for a subscriber when it gets content.
            _ if tree::lookup(self.new, &path).is_some() => return,
            _ => {}
        }
        self.erased.count += 1;
        if self.erased.paths.len() < MAX_LISTED {
            self.erased.paths.push(tree::display(&path));
        }
    }
}

impl Erased {
    pub fn between(old: &Container, new: &Container) -> Self {
        let mut collector = Collector {
            old,
            new,
            path: Vec::new(),
            erased: Self::default(),
        };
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

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::tree;

    fn erased(old: Value, new: Value) -> Vec<String> {
        Erased::between(&tree(&old), &tree(&new)).paths
    }

    #[test]
    fn the_globals_are_listed_when_they_go_with_the_last_tunnel() {
        let tunnels = json!({"tunnel": [{"name": "t"}]});
        let globals = json!({"named-srlgs": {"named-srlg": [{"name": "duct"}]}});
        let both = json!({"te": {"tunnels": tunnels, "globals": globals}});
        assert_eq!(erased(both, json!({})), ["/ietf-te:te/globals"]);
        assert!(erased(json!({"te": {"tunnels": tunnels}}), json!({})).is_empty());
    }

    #[test]
    fn a_presence_container_that_gets_content_is_not_erased() {
        let network =
            |node: Value| json!({"networks": {"network": [{"network-id": "net", "node": [node]}]}});
        let empty = network(json!({"node-id": "A", "te": {}}));
        let filled = json!({"node-id": "A", "te": {"te-node-attributes": {"name": "a"}}});
        assert!(erased(empty.clone(), network(filled)).is_empty());
        assert_eq!(
            erased(empty, network(json!({"node-id": "A"}))),
            ["/ietf-network:networks/network[network-id=net]/node[node-id=A]/ietf-te-topology:te"]
        );
    }
}
