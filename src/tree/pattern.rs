//! Paths with wildcards, expanded against the schema once so that reading needs no matching.
//!
//! `*` stands for one level, and `...` for any number of levels. A key that is `*` or left out
//! matches every entry.

use std::sync::Arc;

use super::data::{Container, Key, List, Node};
use super::error::{Error, ErrorKind};
use super::path::{Element, Step, display};
use super::schema::{Kind, SchemaId};
use super::value::Value;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TemplateStep {
    pub schema: SchemaId,
    /// One per key of a list. `None` matches any value.
    pub keys: Vec<Option<Value>>,
    /// The name as the client wrote it, unless a wildcard matched it.
    pub spelling: Option<Arc<str>>,
}

impl TemplateStep {
    pub fn admits(&self, key: &Key) -> bool {
        self.keys
            .iter()
            .zip(key)
            .all(|(wanted, value)| wanted.as_ref().is_none_or(|wanted| wanted == value))
    }

    /// The key of the one entry that the step selects, if it fixes all of it.
    pub fn whole_key(&self) -> Option<Key> {
        if self.keys.is_empty() {
            None
        } else {
            self.keys.iter().cloned().collect()
        }
    }

    fn entries<'a>(&self, list: &'a List) -> Vec<(Key, &'a Container)> {
        if let Some(key) = self.whole_key() {
            return Vec::from_iter(list.get(&key).map(|entry| (key, entry)));
        }
        let admitted = list.iter().filter(|(key, _)| self.admits(key));
        admitted.map(|(key, entry)| (key.clone(), entry)).collect()
    }

    /// Whether it selects every entry that `other`, a step to the same node, does.
    fn covers(&self, other: &Self) -> bool {
        let mut keys = self.keys.iter().zip(&other.keys);
        keys.all(|(own, other)| own.is_none() || own == other)
    }
}

/// The way to one schema node, with the key values that the client fixed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Template {
    pub steps: Vec<TemplateStep>,
}

impl Template {
    pub fn target(&self) -> SchemaId {
        self.steps.last().map_or(SchemaId::ROOT, |step| step.schema)
    }

    /// Whether data at or below `schema` can be selected.
    pub fn touches(&self, schema: SchemaId) -> bool {
        self.target().contains(schema) || schema.contains(self.target())
    }

    /// The value that the template fixes for the first key of `list`.
    pub fn first_key(&self, list: SchemaId) -> Option<&Value> {
        let step = self.steps.iter().find(|step| step.schema == list)?;
        step.keys.first()?.as_ref()
    }

    /// Whether it selects all the data that `other` does.
    fn covers(&self, other: &Self) -> bool {
        let mut steps = self.steps.iter().zip(&other.steps);
        self.target().contains(other.target()) && steps.all(|(own, other)| own.covers(other))
    }

    /// Whether `path` agrees with the template as far as both go.
    pub fn agrees_with(&self, path: &[Step]) -> bool {
        self.steps.iter().zip(path).all(|(wanted, step)| {
            wanted.schema == step.schema && step.key.as_ref().is_none_or(|key| wanted.admits(key))
        })
    }

    /// Every selected node, with its path. A list entry comes as a container.
    pub fn select(&self, root: &Container) -> Vec<(Vec<Step>, Node)> {
        let mut found = vec![(Vec::new(), Node::Container(root.clone()))];
        for wanted in &self.steps {
            let mut next = Vec::new();
            for (path, parent) in &found {
                let mut add = |step: Step, node: Node| {
                    next.push(([path.as_slice(), &[step]].concat(), node));
                };
                let parent = parent.as_container();
                match parent.and_then(|parent| parent.get(wanted.schema)) {
                    Some(Node::List(list)) => {
                        for (key, entry) in wanted.entries(list) {
                            add(
                                Step::entry(wanted.schema, key),
                                Node::Container(entry.clone()),
                            );
                        }
                    }
                    Some(node) => add(Step::node(wanted.schema), node.clone()),
                    None => {}
                }
            }
            found = next;
        }
        found
    }
}

/// All the templates that one path stands for. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub templates: Vec<Template>,
}

/// More templates than this come only from a path made to be slow.
const MAX_EXPANSIONS: usize = 100_000;

impl Pattern {
    pub fn compile(elements: &[Element]) -> Result<Self, Error> {
        let refuse = |kind, why: &str| Err(Error::new(kind, why).below(display(elements)));
        for element in elements {
            let is_wildcard = matches!(element.name.as_str(), "*" | "...");
            if element.name.is_empty() || (is_wildcard && !element.keys.is_empty()) {
                let why = "an element needs a name, and a wildcard takes no keys";
                return refuse(ErrorKind::Invalid, why);
            }
        }
        let mut expansion = Expansion {
            elements,
            templates: Vec::new(),
            steps: Vec::new(),
            furthest: None,
            visits: 0,
        };
        expansion.expand(SchemaId::ROOT, 0);
        if expansion.visits > MAX_EXPANSIONS {
            let why =
                format!("the wildcards match in more than the limit of {MAX_EXPANSIONS} ways");
            return refuse(ErrorKind::Limit, &why);
        }
        if !expansion.templates.is_empty() {
            let templates = without_overlap(expansion.templates);
            return Ok(Self { templates });
        }
        match expansion.furthest {
            Some(DeadEnd { position, error }) => Err(error.below(display(&elements[..=position]))),
            None => refuse(ErrorKind::UnknownPath, "the model has nothing this deep"),
        }
    }
}

/// Drops the templates whose data another one selects too, as `/.../te` does with a `te` in a `te`.
fn without_overlap(mut templates: Vec<Template>) -> Vec<Template> {
    // Ancestors first.
    templates.sort_by_key(Template::target);
    let mut kept: Vec<Template> = Vec::new();
    for template in templates {
        if !kept.iter().rev().any(|outer| outer.covers(&template)) {
            kept.push(template);
        }
    }
    kept
}

/// Why the element at `position` could not be matched.
struct DeadEnd {
    position: usize,
    error: Error,
}

/// A depth-first walk over the schema, which follows every way to match the elements.
struct Expansion<'a> {
    elements: &'a [Element],
    templates: Vec<Template>,
    /// The way to where the walk stands.
    steps: Vec<TemplateStep>,
    /// If nothing matches, the attempt that got furthest gives the error.
    furthest: Option<DeadEnd>,
    visits: usize,
}

impl Expansion<'_> {
    /// Matches the elements from `position` on, below the node `at`.
    fn expand(&mut self, at: SchemaId, position: usize) {
        self.visits += 1;
        if self.visits > MAX_EXPANSIONS {
            return;
        }
        let Some(element) = self.elements.get(position) else {
            let steps = self.steps.clone();
            self.templates.push(Template { steps });
            return;
        };
        match element.name.as_str() {
            "*" => self.expand_children(at, position + 1),
            "..." => {
                self.expand(at, position + 1);
                // At the end of a path, the node itself already selects all that is below it.
                if position + 1 < self.elements.len() {
                    self.expand_children(at, position);
                }
            }
            _ => self.expand_named(at, element, position),
        }
    }

    fn expand_children(&mut self, at: SchemaId, next_position: usize) {
        for child in at.children.iter().filter(|child| child.is_data()) {
            let step = TemplateStep {
                schema: *child,
                keys: vec![None; child.keys.len()],
                spelling: None,
            };
            self.descend(step, next_position);
        }
    }

    fn expand_named(&mut self, at: SchemaId, element: &Element, position: usize) {
        let mut is_known = false;
        for schema in at.children_named(&element.name) {
            if !schema.is_data() {
                continue;
            }
            is_known = true;
            match element.key_values(schema) {
                Ok(keys) => {
                    let step = TemplateStep {
                        schema,
                        keys,
                        spelling: Some(element.name.as_str().into()),
                    };
                    self.descend(step, position + 1);
                }
                Err(error) => self.furthest = Some(DeadEnd { position, error }),
            }
        }
        let furthest = self.furthest.as_ref();
        if is_known || furthest.is_some_and(|known| known.position >= position) {
            return;
        }
        let error = match at.kind {
            Kind::Leaf | Kind::LeafList => {
                Error::new(ErrorKind::UnknownPath, format!("{} is a leaf", at.name))
            }
            _ => at.no_such_child(&element.name, ErrorKind::UnknownPath),
        };
        self.furthest = Some(DeadEnd { position, error });
    }

    fn descend(&mut self, step: TemplateStep, position: usize) {
        let schema = step.schema;
        self.steps.push(step);
        self.expand(schema, position);
        self.steps.pop();
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;
    use crate::tree::parse_path;

    fn compile(path: &str) -> Result<Pattern, Error> {
        Pattern::compile(&parse_path(path).unwrap())
    }

    fn selected(path: &str) -> Vec<String> {
        let root = tree(&json!({"te": {"tunnels": {"tunnel": [
            {"name": "a", "source": {"node-id": "A"}, "destination": {"node-id": "B"}},
            {"name": "b", "source": {"node-id": "C"}},
        ]}}}));
        let templates = compile(path).unwrap().templates;
        let found = templates.iter().flat_map(|template| template.select(&root));
        found.map(|(path, _)| display(&path[2..])).collect()
    }

    #[test]
    fn wildcards_stand_for_one_level_or_for_any_number() {
        let of_a = [
            "/tunnel[name=a]/source/node-id",
            "/tunnel[name=a]/destination/node-id",
        ];
        assert_eq!(selected("/te/tunnels/tunnel[name=a]/*/node-id"), of_a);
        assert_eq!(selected("/.../tunnel[name=a]/.../node-id"), of_a);
        assert_eq!(selected("/te/*/tunnel/source").len(), 2);
    }

    #[test]
    fn nothing_is_selected_twice() {
        assert_eq!(
            selected("/te/tunnels/.../*"),
            ["/tunnel[name=a]", "/tunnel[name=b]"]
        );
    }

    #[test]
    fn the_error_is_that_of_the_attempt_that_got_furthest() {
        let error = compile("/*/tunnels/tunel").unwrap_err();
        assert_eq!(error.kind, ErrorKind::UnknownPath);
        assert_eq!(error.path, "/*/tunnels/tunel");
        assert!(error.message.ends_with(r#"did you mean "tunnel"?"#));
    }
}
