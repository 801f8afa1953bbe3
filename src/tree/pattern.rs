//! Paths with wildcards, expanded against the schema once so that reading needs no matching.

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

    pub fn whole_key(&self) -> Option<Key> {
        if self.keys.is_empty() {
            None
        } else {
            self.keys.iter().cloned().collect()
        }
    }

    pub fn entries<'a>(&self, list: &'a List) -> Vec<(Key, &'a Container)> {
        match self.whole_key() {
            Some(key) => list
                .get(&key)
                .map(|entry| (key, entry))
                .into_iter()
                .collect(),
            None => list
                .iter()
                .filter(|(key, _)| self.admits(key))
                .map(|(key, entry)| (key.clone(), entry))
                .collect(),
        }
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
        self.steps
            .iter()
            .find(|step| step.schema == list)?
            .keys
            .first()?
            .as_ref()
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
                let mut add =
                    |step: Step, node: Node| next.push(([path.as_slice(), &[step]].concat(), node));
                match parent
                    .as_container()
                    .and_then(|parent| parent.get(wanted.schema))
                {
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

struct Expansion<'a> {
    elements: &'a [Element],
    templates: Vec<Template>,
    steps: Vec<TemplateStep>,
    /// The fault of the attempt that got furthest, and its element.
    furthest: Option<(usize, Error)>,
    visits: usize,
}

impl Pattern {
    pub fn compile(elements: &[Element]) -> Result<Self, Error> {
        for element in elements {
            let is_wildcard = matches!(element.name.as_str(), "*" | "...");
            if element.name.is_empty() || (is_wildcard && !element.keys.is_empty()) {
                return Err(Error::invalid(
                    "an element needs a name, and a wildcard takes no keys",
                )
                .below(display(elements)));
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
            let message =
                format!("the wildcards match in more than the limit of {MAX_EXPANSIONS} ways");
            return Err(Error::new(ErrorKind::Limit, message).below(display(elements)));
        }
        match (expansion.templates.is_empty(), expansion.furthest) {
            (false, _) => Ok(Self {
                templates: without_overlap(expansion.templates),
            }),
            (true, Some((at, error))) => Err(error.below(display(&elements[..=at]))),
            (true, None) => Err(Error::new(
                ErrorKind::UnknownPath,
                "the model has nothing this deep",
            )
            .below(display(elements))),
        }
    }
}

/// Drops the templates whose data another one selects too, as `/.../te` does with a `te` in a `te`.
fn without_overlap(mut templates: Vec<Template>) -> Vec<Template> {
    templates.sort_by_key(Template::target);
    let mut kept: Vec<Template> = Vec::new();
    for template in templates {
        let covers = |outer: &Template| {
            let wider = |(a, b): (&TemplateStep, &TemplateStep)| {
                a.keys
                    .iter()
                    .zip(&b.keys)
                    .all(|(a, b)| a.is_none() || a == b)
            };
            outer.target().contains(template.target())
                && outer.steps.iter().zip(&template.steps).all(wider)
        };
        if !kept.iter().rev().any(covers) {
            kept.push(template);
        }
    }
    kept
}

impl Expansion<'_> {
    fn expand(&mut self, at: SchemaId, position: usize) {
        self.visits += 1;
        if self.visits > MAX_EXPANSIONS {
            return;
        }
        let Some(element) = self.elements.get(position) else {
            self.templates.push(Template {
                steps: self.steps.clone(),
            });
            return;
        };
        let is_descent = element.name == "...";
        if is_descent {
            self.expand(at, position + 1);
        }
        if is_descent || element.name == "*" {
            let is_last = position + 1 == self.elements.len();
            for child in at
                .children
                .iter()
                .filter(|child| child.is_data() && !(is_descent && is_last))
            {
                let step = TemplateStep {
                    schema: *child,
                    keys: vec![None; child.keys.len()],
                    spelling: None,
                };
                self.descend(step, if is_descent { position } else { position + 1 });
            }
            return;
        }
        let mut is_known = false;
        for child in at
            .children_named(&element.name)
            .filter(|child| child.is_data())
        {
            is_known = true;
            match element.key_values(child) {
                Ok(keys) => self.descend(
                    TemplateStep {
                        schema: child,
                        keys,
                        spelling: Some(element.name.as_str().into()),
                    },
                    position + 1,
                ),
                Err(error) => self.furthest = Some((position, error)),
            }
        }
        if !is_known
            && self
                .furthest
                .as_ref()
                .is_none_or(|(reached, _)| *reached < position)
        {
            let error = match at.kind {
                Kind::Leaf | Kind::LeafList => {
                    Error::new(ErrorKind::UnknownPath, format!("{} is a leaf", at.name))
                }
                _ => at.no_such_child(&element.name, ErrorKind::UnknownPath),
            };
            self.furthest = Some((position, error));
        }
    }

    fn descend(&mut self, step: TemplateStep, position: usize) {
        let schema = step.schema;
        self.steps.push(step);
        self.expand(schema, position);
        self.steps.pop();
    }
}
