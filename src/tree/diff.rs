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
    /// The leaf or leaf-list at the current path has this value.
    fn update(&mut self, schema: SchemaId, node: &Node);
    /// The current path is gone.
    fn delete(&mut self);
}

/// Reports how the container at `path` went from `old` to `new`. With no `old`, that is every leaf.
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
    path.iter().for_each(|step| sink.enter(step));
    Walk { filter, sink }.container(
        template.steps.get(path.len()..).unwrap_or_default(),
        old,
        new,
        filter.depth - below_target,
    );
    path.iter().for_each(|_| sink.leave());
}

struct Walk<'a, S> {
    filter: &'a Filter,
    sink: &'a mut S,
}

impl<S: Sink> Walk<'_, S> {
    fn container(
        &mut self,
        rest: &[TemplateStep],
        old: Option<&Container>,
        new: Option<&Container>,
        depth: u32,
    ) {
        if old == new {
            return;
        }
        if let Some((wanted, rest)) = rest.split_first() {
            let (old, new) = (
                old.and_then(|old| old.get(wanted.schema)),
                new.and_then(|new| new.get(wanted.schema)),
            );
            return self.child(wanted.schema, Some(wanted), rest, old, new, depth);
        }
        let Some(below) = depth.checked_sub(1) else {
            return;
        };
        let Some(new) = new else {
            return self.sink.delete();
        };
        for (schema, node) in old.map_or(&[][..], Container::children) {
            if new.get(*schema).is_none() {
                self.child(*schema, None, &[], Some(node), None, below);
            }
        }
        for (schema, node) in new.children() {
            self.child(
                *schema,
                None,
                &[],
                old.and_then(|old| old.get(*schema)),
                Some(node),
                below,
            );
        }
    }

    fn child(
        &mut self,
        schema: SchemaId,
        wanted: Option<&TemplateStep>,
        rest: &[TemplateStep],
        old: Option<&Node>,
        new: Option<&Node>,
        depth: u32,
    ) {
        if !self.filter.may_admit(schema) {
            return;
        }
        match schema.kind {
            Kind::List => {
                let changes =
                    List::changes(old.and_then(Node::as_list), new.and_then(Node::as_list));
                for (key, old, new) in changes
                    .into_iter()
                    .filter(|(key, ..)| wanted.is_none_or(|wanted| wanted.admits(key)))
                {
                    self.inside(&Step::entry(schema, key.clone()), |walk| {
                        walk.container(rest, old, new, depth)
                    });
                }
            }
            Kind::Leaf | Kind::LeafList => {
                let (old, new) = (
                    old.filter(|old| self.filter.admits(schema, old)),
                    new.filter(|new| self.filter.admits(schema, new)),
                );
                if old != new {
                    self.inside(&Step::node(schema), |walk| match new {
                        Some(node) => walk.sink.update(schema, node),
                        None => walk.sink.delete(),
                    });
                }
            }
            _ => self.inside(&Step::node(schema), |walk| {
                walk.container(
                    rest,
                    old.and_then(Node::as_container),
                    new.and_then(Node::as_container),
                    depth,
                )
            }),
        }
    }

    fn inside(&mut self, step: &Step, visit: impl FnOnce(&mut Self)) {
        self.sink.enter(step);
        visit(self);
        self.sink.leave();
    }
}
