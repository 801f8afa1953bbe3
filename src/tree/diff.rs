//! The leaves that differ between two versions of a subtree, as far as a template selects them.

use super::data::{Container, List, Node};
use super::filter::Filter;
use super::path::Step;
use super::pattern::{Template, TemplateStep};
use super::schema::{Kind, SchemaId};

/// A container or a list entry, and where it belongs.
#[derive(Clone, Debug)]
pub struct Fragment {
    pub path: Vec<Step>,
    pub data: Container,
}

/// Receives differences. It keeps the current path itself, in whatever form suits it.
pub trait Sink {
    fn enter(&mut self, step: &Step);
    fn leave(&mut self);
    /// The leaf or leaf-list at the current path has this value, or the presence container there
    /// exists and is empty.
    fn update(&mut self, schema: SchemaId, node: &Node);
    /// The current path is gone.
    fn delete(&mut self);
}

/// Reports how the container at `path` went from `old` to `new`. With no `old`, that is every leaf.
///
/// A subtree that is gone is one delete. Subtrees that the two versions share are not visited.
///
/// An empty presence container has no leaf to show that it exists, so it is reported like a leaf.
/// It is deleted before its first child is reported, since a cache cannot hold both.
pub fn diff(
    template: &Template,
    filter: &Filter,
    path: &[Step],
    old: Option<&Container>,
    new: Option<&Container>,
    sink: &mut impl Sink,
) {
    let below_target = path.len().saturating_sub(template.steps.len()) as u32;
    if !template.agrees_with(path)
        || below_target >= filter.depth
        || !path.iter().all(|step| filter.may_admit(step.schema))
    {
        return;
    }
    let reach = Reach {
        steps: template.steps.get(path.len()..).unwrap_or_default(),
        depth: filter.depth - below_target,
    };
    for step in path {
        sink.enter(step);
    }
    let schema = path.last().map_or(SchemaId::ROOT, |step| step.schema);
    Walk { filter, sink }.container(schema, reach, old, new);
    for _ in path {
        sink.leave();
    }
}

/// What is selected below the place where a walk stands.
#[derive(Clone, Copy)]
struct Reach<'a> {
    /// The rest of the way to the template's target.
    steps: &'a [TemplateStep],
    /// The levels that are wanted once the target is reached.
    depth: u32,
}

struct Walk<'a, S> {
    filter: &'a Filter,
    sink: &'a mut S,
}

impl<S: Sink> Walk<'_, S> {
    fn container(
        &mut self,
        schema: SchemaId,
        reach: Reach<'_>,
        old: Option<&Container>,
        new: Option<&Container>,
    ) {
        if old == new {
            return;
        }
        let old_child = |schema: SchemaId| old?.get(schema);
        if let Some((wanted, steps)) = reach.steps.split_first() {
            let schema = wanted.schema;
            let new_child = new.and_then(|new| new.get(schema));
            let reach = Reach { steps, ..reach };
            self.child(schema, Some(wanted), reach, old_child(schema), new_child);
            return;
        }
        let Some(depth) = reach.depth.checked_sub(1) else {
            return;
        };
        let Some(new) = new else {
            self.sink.delete();
            return;
        };
        if old.is_some_and(|old| self.is_like_leaf(schema, old)) {
            self.sink.delete();
        }
        let reach = Reach { depth, ..reach };
        for (schema, node) in old.map_or(&[][..], Container::children) {
            if new.get(*schema).is_none() {
                self.child(*schema, None, reach, Some(node), None);
            }
        }
        for (schema, node) in new.children() {
            self.child(*schema, None, reach, old_child(*schema), Some(node));
        }
        if self.is_like_leaf(schema, new) {
            self.sink.update(schema, &Node::Container(new.clone()));
        }
    }

    /// Whether `data` is an empty presence container that the reader wants.
    fn is_like_leaf(&self, schema: SchemaId, data: &Container) -> bool {
        data.is_empty()
            && schema.presence
            && self.filter.admits(schema, &Node::Container(data.clone()))
    }

    /// `wanted` is the template's step to this child, which may fix the keys of a list.
    fn child(
        &mut self,
        schema: SchemaId,
        wanted: Option<&TemplateStep>,
        reach: Reach<'_>,
        old: Option<&Node>,
        new: Option<&Node>,
    ) {
        if !self.filter.may_admit(schema) {
            return;
        }
        match schema.kind {
            Kind::Leaf | Kind::LeafList => self.leaf(schema, old, new),
            Kind::List => {
                let old = old.and_then(Node::as_list);
                let new = new.and_then(Node::as_list);
                for change in List::changes(old, new) {
                    if wanted.is_none_or(|wanted| wanted.admits(change.key)) {
                        self.sink.enter(&Step::entry(schema, change.key.clone()));
                        self.container(schema, reach, change.old, change.new);
                        self.sink.leave();
                    }
                }
            }
            _ => {
                let old = old.and_then(Node::as_container);
                let new = new.and_then(Node::as_container);
                self.sink.enter(&Step::node(schema));
                self.container(schema, reach, old, new);
                self.sink.leave();
            }
        }
    }

    fn leaf(&mut self, schema: SchemaId, old: Option<&Node>, new: Option<&Node>) {
        let old = old.filter(|old| self.filter.admits(schema, old));
        let new = new.filter(|new| self.filter.admits(schema, new));
        if old == new {
            return;
        }
        self.sink.enter(&Step::node(schema));
        match new {
            Some(node) => self.sink.update(schema, node),
            None => self.sink.delete(),
        }
        self.sink.leave();
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;
    use crate::tree::{Pattern, display, parse_path};

    #[derive(Default)]
    struct Log {
        path: Vec<Step>,
        lines: Vec<String>,
    }

    impl Sink for Log {
        fn enter(&mut self, step: &Step) {
            self.path.push(step.clone());
        }

        fn leave(&mut self) {
            self.path.pop();
        }

        fn update(&mut self, _: SchemaId, node: &Node) {
            let path = display(&self.path[2..]);
            self.lines.push(match node.values().first() {
                Some(value) => format!("{path} = {value}"),
                None => format!("{path} exists"),
            });
        }

        fn delete(&mut self) {
            self.lines
                .push(format!("{} gone", display(&self.path[2..])));
        }
    }

    fn changes(path: &str, depth: u32) -> Vec<String> {
        let tunnels = |list| tree(&json!({"te": {"tunnels": {"tunnel": list}}}));
        let old = tunnels(json!([{"name": "a", "hold-priority": 1}, {"name": "b"}]));
        let new = tunnels(json!([{"name": "a", "hold-priority": 2, "source": {"node-id": "A"}}]));
        let pattern = Pattern::compile(&parse_path(path).unwrap()).unwrap();
        let filter = Filter {
            depth,
            ..Filter::default()
        };
        let mut log = Log::default();
        diff(
            &pattern.templates[0],
            &filter,
            &[],
            Some(&old),
            Some(&new),
            &mut log,
        );
        log.lines.sort();
        log.lines
    }

    #[test]
    fn only_changed_leaves_are_told_and_an_entry_goes_as_one() {
        let expected = [
            "/tunnel[name=a]/hold-priority = 2",
            "/tunnel[name=a]/source/node-id = A",
            "/tunnel[name=b] gone",
        ];
        assert_eq!(changes("/te", u32::MAX), expected);
        assert_eq!(
            changes("/te/tunnels/tunnel[name=a]", u32::MAX),
            expected[..2]
        );
        assert_eq!(changes("/te/tunnels/tunnel[name=a]", 1), expected[..1]);
    }

    #[test]
    fn a_presence_container_is_told_like_a_leaf_while_it_is_empty() {
        let versions = [
            json!({"name": "a"}),
            json!({"name": "a", "grooming": {}}),
            json!({"name": "a", "grooming": {"network-id": "n"}}),
        ];
        let [absent, empty, filled] =
            versions.map(|tunnel| tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}})));
        let told = |old: &Container, new: &Container| -> Vec<String> {
            let everything = Template::default();
            let mut log = Log::default();
            diff(
                &everything,
                &Filter::default(),
                &[],
                Some(old),
                Some(new),
                &mut log,
            );
            let above = "/tunnel[name=a]/lightpath-optical:";
            log.lines
                .iter()
                .map(|line| line.replace(above, ""))
                .collect()
        };
        assert_eq!(told(&absent, &empty), ["grooming exists"]);
        assert_eq!(told(&absent, &filled), ["grooming/network-id = n"]);
        assert_eq!(
            told(&empty, &filled),
            ["grooming gone", "grooming/network-id = n"]
        );
        assert_eq!(
            told(&filled, &empty),
            ["grooming/network-id gone", "grooming exists"]
        );
        assert_eq!(told(&empty, &absent), ["grooming gone"]);
    }
}
