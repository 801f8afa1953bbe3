//! The schema that `yang/compile.py` generates, embedded in the binary.

use std::fmt;
use std::ops::Deref;
use std::sync::{LazyLock, OnceLock};

use serde::Deserialize;

use super::error::{Error, ErrorKind, did_you_mean, excerpt};
use super::types::Type;
use super::value::Value;
use super::xpath::{Location, Rule};

/// A node of the schema. Numbers run depth first, so a subtree is a range of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Deserialize)]
pub struct SchemaId(u16);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[default]
    Container,
    List,
    Leaf,
    LeafList,
    Rpc,
    Action,
    Input,
    Output,
}

#[derive(Deserialize)]
pub struct Module {
    pub name: &'static str,
    pub prefix: &'static str,
    pub organization: &'static str,
    pub revision: &'static str,
}

#[derive(Deserialize)]
pub struct Choice {
    pub name: &'static str,
    pub mandatory: bool,
    pub default: Option<u8>,
}

#[derive(Deserialize)]
pub struct Reference {
    pub path: Location,
    pub required: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct SchemaNode {
    pub name: &'static str,
    pub module: u8,
    pub parent: SchemaId,
    pub kind: Kind,
    /// `config false`.
    pub state: bool,
    pub presence: bool,
    pub mandatory: bool,
    pub user_ordered: bool,
    /// A leaf-list that is an array, with repeats.
    pub repeats: bool,
    pub min_elements: usize,
    pub unique: Option<&'static str>,
    /// The choices above this node, outermost first, each with the case that holds it.
    pub cases: Vec<(u16, u8)>,
    pub when: Option<Box<Rule>>,
    pub must: Option<Box<Rule>>,
    pub reference: Option<Box<Reference>>,
    #[serde(rename = "type")]
    type_index: usize,
    #[serde(rename = "keys")]
    key_names: Vec<&'static str>,
    #[serde(rename = "default")]
    default_text: Option<&'static str>,
    #[serde(skip)]
    default_value: OnceLock<Option<Value>>,
    #[serde(skip)]
    pub children: Vec<SchemaId>,
    #[serde(skip)]
    pub keys: Vec<SchemaId>,
    /// The children that can give a default without being present themselves.
    #[serde(skip)]
    pub defaulted: Vec<SchemaId>,
    /// The children whose absence can be a fault.
    #[serde(skip)]
    pub demanded: Vec<SchemaId>,
    /// The leafrefs that point at this leaf and need it to exist.
    #[serde(skip)]
    pub referrers: Vec<SchemaId>,
    /// A sibling from another module has the same name.
    #[serde(skip)]
    pub has_namesake: bool,
    #[serde(skip)]
    pub holds_state: bool,
    #[serde(skip)]
    last_descendant: u16,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'static"))]
struct Schema {
    types: Vec<Type>,
    modules: Vec<Module>,
    identities: Vec<(&'static str, Option<&'static str>)>,
    nodes: Vec<SchemaNode>,
    choices: Vec<Choice>,
}

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let mut schema: Schema = serde_json::from_str(include_str!("../../yang/schema.json"))
        .expect("the embedded schema is well formed");
    schema.identities.sort_unstable();
    link(&mut schema.nodes, &schema.choices);
    schema
});

/// Fills in what follows from the nodes' parents. Children come after their parent, so one pass
/// from the end sees every subtree finished.
fn link(nodes: &mut [SchemaNode], choices: &[Choice]) {
    for index in (0..nodes.len()).rev() {
        let id = SchemaId(index as u16);
        nodes[index].children.reverse();
        let children = nodes[index].children.clone();
        let named = |name: &str, nodes: &[SchemaNode]| {
            children
                .iter()
                .copied()
                .filter(|c| nodes[c.index()].name == name)
                .collect::<Vec<_>>()
        };
        for child in &children {
            let name = nodes[child.index()].name;
            nodes[child.index()].has_namesake = children
                .iter()
                .any(|other| other != child && nodes[other.index()].name == name);
        }
        nodes[index].keys = nodes[index]
            .key_names
            .iter()
            .flat_map(|key| named(key, nodes))
            .collect();
        nodes[index].last_descendant = children
            .last()
            .map_or(id.0, |last| nodes[last.index()].last_descendant);
        if let Some(target) = nodes[index]
            .reference
            .as_ref()
            .filter(|r| r.required && !nodes[index].state)
            .and_then(|r| r.path.target())
        {
            nodes[target.index()].referrers.push(id);
        }
        let node = &nodes[index];
        let implied = node.kind == Kind::Container && !node.presence;
        let defaulted = node.default_text.is_some() || (implied && !node.defaulted.is_empty());
        let in_mandatory_choice = node
            .cases
            .iter()
            .any(|(choice, _)| choices[usize::from(*choice)].mandatory);
        let demanded = !node.state
            && (node.mandatory
                || node.min_elements > 0
                || in_mandatory_choice
                || (implied && !node.demanded.is_empty()));
        let (holds_state, parent) = (node.state || node.holds_state, node.parent.index());
        nodes[index].holds_state = holds_state;
        if index > 0 {
            let parent = &mut nodes[parent];
            parent.children.push(id);
            parent.defaulted.extend(defaulted.then_some(id));
            parent.demanded.extend(demanded.then_some(id));
            parent.holds_state |= holds_state;
        }
    }
}

pub fn modules() -> &'static [Module] {
    &SCHEMA.modules
}

pub fn choice(index: u16) -> &'static Choice {
    &SCHEMA.choices[usize::from(index)]
}

/// Whether `identity` is `base` or derives from it. Both are written `module:name`.
pub fn derives_from(identity: &str, base: &str) -> bool {
    let parent = || {
        SCHEMA
            .identities
            .binary_search_by_key(&identity, |entry| entry.0)
            .ok()
            .and_then(|at| SCHEMA.identities[at].1)
    };
    identity == base || parent().is_some_and(|parent| derives_from(parent, base))
}

pub fn identities_below(base: &str) -> Vec<&'static str> {
    SCHEMA
        .identities
        .iter()
        .map(|entry| entry.0)
        .filter(|name| *name != base && derives_from(name, base))
        .collect()
}

/// Whether `qualifier` is the name of `module`, or its prefix.
pub fn names_module(qualifier: &str, module: &str) -> bool {
    qualifier == module
        || modules()
            .iter()
            .any(|known| known.name == module && known.prefix == qualifier)
}

impl SchemaId {
    pub const ROOT: Self = Self(0);

    fn index(self) -> usize {
        usize::from(self.0)
    }

    pub fn node(self) -> &'static SchemaNode {
        &SCHEMA.nodes[self.index()]
    }

    /// The node at a path written in this program, which tests exercise.
    pub fn at(self, path: &str) -> Self {
        path.split('/').fold(self, |at, name| {
            at.children_named(name)
                .next()
                .unwrap_or_else(|| panic!("{at:?} has no child {name}"))
        })
    }

    /// The children that `name` or `module:name` may mean.
    pub fn children_named(self, spelling: &str) -> impl Iterator<Item = Self> {
        let (qualifier, name) = spelling
            .split_once(':')
            .map_or((None, spelling), |(module, name)| (Some(module), name));
        let children = self.node().children.iter().copied();
        children.filter(move |child| {
            child.name == name && qualifier.is_none_or(|q| names_module(q, child.module_name()))
        })
    }

    pub fn no_such_child(self, spelling: &str, kind: ErrorKind) -> Error {
        let name = spelling.rsplit(':').next().unwrap_or(spelling);
        let hint = match self.children_named(name).next() {
            Some(child) => format!("; did you mean \"{}:{name}\"?", child.module_name()),
            None => did_you_mean(name, self.children.iter().map(|child| child.name)),
        };
        Error::new(
            kind,
            format!("the model has no {:?} here{hint}", excerpt(spelling)),
        )
    }

    pub fn module_name(self) -> &'static str {
        modules()[usize::from(self.module)].name
    }

    /// RFC 7951, section 4: a name is qualified at the top and where the module changes.
    pub fn needs_qualifier(self) -> bool {
        self.parent == Self::ROOT || self.parent.module != self.module
    }

    pub fn leaf_type(self) -> &'static Type {
        &SCHEMA.types[self.type_index]
    }

    pub fn default_value(self) -> Option<&'static Value> {
        let node = self.node();
        let text = node.default_text?;
        node.default_value
            .get_or_init(|| self.leaf_type().parse(text).ok())
            .as_ref()
    }

    pub fn is_key(self) -> bool {
        self.parent.keys.contains(&self)
    }

    /// Data, as opposed to an operation.
    pub fn is_data(self) -> bool {
        !matches!(self.kind, Kind::Rpc | Kind::Action)
    }

    /// Whether `other` is this node or lies below it.
    pub fn contains(self, other: Self) -> bool {
        (self.0..=self.last_descendant).contains(&other.0)
    }

    /// Whether the two siblings are in different cases of one choice.
    pub fn excludes(self, sibling: Self) -> bool {
        self.cases
            .iter()
            .zip(&sibling.cases)
            .any(|(mine, theirs)| mine.0 == theirs.0 && mine.1 != theirs.1)
    }

    /// The nodes from below the root down to this one.
    pub fn lineage(self) -> Vec<Self> {
        let mut line: Vec<Self> = std::iter::successors(Some(self), |id| Some(id.parent))
            .take_while(|id| *id != Self::ROOT)
            .collect();
        line.reverse();
        line
    }
}

impl Deref for SchemaId {
    type Target = SchemaNode;

    fn deref(&self) -> &SchemaNode {
        self.node()
    }
}

impl fmt::Debug for SchemaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lineage()
            .iter()
            .try_for_each(|id| write!(f, "/{}", id.name))
    }
}
