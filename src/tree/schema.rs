//! The schema that `yang/compile.py` generates, embedded in the binary.
//!
//! Groupings, augments and typedefs are resolved there. Choices and cases are not nodes: each node
//! lists the cases that hold it.

use std::fmt;
use std::ops::Deref;
use std::sync::{LazyLock, OnceLock};

use serde::Deserialize;

use super::error::{Error, ErrorKind};
use super::types::Type;
use super::value::Value;
use crate::hints::{did_you_mean, excerpt};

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
    /// The number of the default case.
    pub default: Option<u8>,
}

/// One case of one choice, both by number.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub struct Case {
    pub choice: u16,
    pub number: u8,
}

impl Case {
    pub fn choice(self) -> &'static Choice {
        &SCHEMA.choices[usize::from(self.choice)]
    }
}

/// A leafref.
#[derive(Deserialize)]
pub struct Reference {
    pub path: Location,
    /// `require-instance`.
    pub required: bool,
}

/// A `when` or a `must`.
#[derive(Deserialize)]
pub struct Rule {
    /// As the module has it, for messages.
    pub text: String,
    pub test: Expression,
}

/// The part of XPath 1.0 that the modules use.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Expression {
    Or(Box<Operands>),
    And(Box<Operands>),
    Equal(Box<Operands>),
    AtLeast(Box<Operands>),
    AtMost(Box<Operands>),
    Literal(String),
    Count(Location),
    /// `derived-from-or-self`, with the base identity.
    DerivedFrom(Location, String),
    Path(Location),
}

#[derive(Deserialize)]
pub struct Operands {
    pub left: Expression,
    pub right: Expression,
}

/// `up` times `..`, then a way down.
#[derive(Deserialize)]
pub struct Location {
    pub up: usize,
    pub down: Vec<Descent>,
}

impl Location {
    pub fn target(&self) -> Option<SchemaId> {
        self.down.last().map(|descent| descent.node)
    }
}

#[derive(Deserialize)]
pub struct Descent {
    pub node: SchemaId,
    /// Where the value of the list's first key is found.
    pub key: Option<Location>,
}

/// What the schema says of one node. The fields that serde skips are worked out by [`link`].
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
    /// The cases between this node and its parent, outermost first.
    pub cases: Vec<Case>,
    pub when: Option<Box<Rule>>,
    pub must: Option<Box<Rule>>,
    pub reference: Option<Box<Reference>>,
    #[serde(rename = "type")]
    type_index: usize,
    #[serde(rename = "keys")]
    key_names: Vec<&'static str>,
    #[serde(rename = "default")]
    pub(super) default_text: Option<&'static str>,
    #[serde(skip)]
    pub(super) default_cache: OnceLock<Option<Value>>,
    #[serde(skip)]
    pub children: Vec<SchemaId>,
    /// The names of `children`, side by side for a quick search.
    #[serde(skip)]
    child_names: Vec<&'static str>,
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
    /// It is state, or has state below it.
    #[serde(skip)]
    pub holds_state: bool,
    #[serde(skip)]
    last_descendant: u16,
}

impl SchemaNode {
    /// A container without presence, which counts as there whenever its parent is.
    pub fn is_implied(&self) -> bool {
        self.kind == Kind::Container && !self.presence
    }

    /// The leafref's path, if its target must exist.
    pub fn required_reference(&self) -> Option<&Location> {
        let reference = self.reference.as_deref()?;
        reference.required.then_some(&reference.path)
    }
}

/// Both are written `module:name`.
#[derive(Deserialize)]
struct Identity {
    name: &'static str,
    base: Option<&'static str>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'static"))]
struct Schema {
    types: Vec<Type>,
    modules: Vec<Module>,
    /// By name.
    identities: Vec<Identity>,
    nodes: Vec<SchemaNode>,
    choices: Vec<Choice>,
}

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let mut schema: Schema = serde_json::from_str(include_str!("../../yang/schema.json"))
        .expect("the embedded schema is well formed");
    schema
        .identities
        .sort_unstable_by_key(|identity| identity.name);
    link(&mut schema.nodes, &schema.choices);
    schema
});

/// Fills in what follows from the nodes' parents. Children come after their parent, so one pass
/// from the end sees every subtree finished.
fn link(nodes: &mut [SchemaNode], choices: &[Choice]) {
    for index in (0..nodes.len()).rev() {
        let id = SchemaId(index as u16);
        link_children(nodes, id);
        let reference = nodes[index].required_reference();
        if let Some(target) = reference.and_then(Location::target)
            && !nodes[index].state
        {
            nodes[target.index()].referrers.push(id);
        }
        if id != SchemaId::ROOT {
            tell_parent(nodes, choices, id);
        }
    }
}

/// The children have signed up from the last to the first.
fn link_children(nodes: &mut [SchemaNode], id: SchemaId) {
    let mut children = std::mem::take(&mut nodes[id.index()].children);
    children.reverse();
    let names: Vec<&str> = children
        .iter()
        .map(|child| nodes[child.index()].name)
        .collect();
    for (child, name) in children.iter().zip(&names) {
        nodes[child.index()].has_namesake = names.iter().filter(|other| *other == name).count() > 1;
    }
    let last_descendant = match children.last() {
        Some(last) => nodes[last.index()].last_descendant,
        None => id.0,
    };
    let node = &mut nodes[id.index()];
    let child_called = |key: &&str| Some(children[names.iter().position(|name| name == key)?]);
    node.keys = node.key_names.iter().filter_map(child_called).collect();
    node.last_descendant = last_descendant;
    node.holds_state |= node.state;
    node.children = children;
    node.child_names = names;
}

fn tell_parent(nodes: &mut [SchemaNode], choices: &[Choice], id: SchemaId) {
    let node = &nodes[id.index()];
    let is_defaulted =
        node.default_text.is_some() || (node.is_implied() && !node.defaulted.is_empty());
    let is_mandatory_case = |case: &Case| choices[usize::from(case.choice)].mandatory;
    let is_demanded = !node.state
        && (node.mandatory
            || node.min_elements > 0
            || node.cases.iter().any(is_mandatory_case)
            || (node.is_implied() && !node.demanded.is_empty()));
    let holds_state = node.holds_state;

    let parent = node.parent.index();
    let parent = &mut nodes[parent];
    parent.children.push(id);
    parent.holds_state |= holds_state;
    if is_defaulted {
        parent.defaulted.push(id);
    }
    if is_demanded {
        parent.demanded.push(id);
    }
}

pub fn modules() -> &'static [Module] {
    &SCHEMA.modules
}

/// Whether `identity` is `base` or derives from it. Both are written `module:name`.
pub fn derives_from(identity: &str, base: &str) -> bool {
    if identity == base {
        return true;
    }
    let identities = &SCHEMA.identities;
    let Ok(position) = identities.binary_search_by_key(&identity, |known| known.name) else {
        return false;
    };
    identities[position]
        .base
        .is_some_and(|parent| derives_from(parent, base))
}

pub fn identities_below(base: &str) -> Vec<&'static str> {
    SCHEMA
        .identities
        .iter()
        .map(|identity| identity.name)
        .filter(|name| *name != base && derives_from(name, base))
        .collect()
}

/// The name of a node or an identity as a client spells it: `name`, `module:name` or
/// `prefix:name`.
#[derive(Clone, Copy)]
pub struct QualifiedName<'a> {
    qualifier: Option<&'a str>,
    pub name: &'a str,
}

impl<'a> QualifiedName<'a> {
    pub fn of(spelling: &'a str) -> Self {
        match spelling.split_once(':') {
            Some((qualifier, name)) => Self {
                qualifier: Some(qualifier),
                name,
            },
            None => Self {
                qualifier: None,
                name: spelling,
            },
        }
    }

    /// What follows the last colon.
    pub fn local(spelling: &str) -> &str {
        spelling.rsplit(':').next().unwrap_or(spelling)
    }

    pub fn may_be_of(self, module: &str) -> bool {
        let Some(qualifier) = self.qualifier else {
            return true;
        };
        let is_its_prefix = |known: &Module| known.name == module && known.prefix == qualifier;
        qualifier == module || modules().iter().any(is_its_prefix)
    }
}

impl SchemaId {
    pub const ROOT: Self = Self(0);

    fn index(self) -> usize {
        usize::from(self.0)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..SCHEMA.nodes.len() as u16).map(Self)
    }

    pub fn node(self) -> &'static SchemaNode {
        &SCHEMA.nodes[self.index()]
    }

    /// The children with this name. There are several where several modules add it.
    pub fn children_called(self, name: &str) -> impl Iterator<Item = Self> + Clone {
        let node = self.node();
        let named = node.child_names.iter().zip(&node.children);
        named.filter_map(move |(own, child)| (*own == name).then_some(*child))
    }

    /// The children that a client may mean by `name` or `module:name`.
    pub fn children_named(self, spelling: &str) -> impl Iterator<Item = Self> {
        let wanted = QualifiedName::of(spelling);
        self.children_called(wanted.name)
            .filter(move |child| wanted.may_be_of(child.module_name()))
    }

    pub fn no_such_child(self, spelling: &str, kind: ErrorKind) -> Error {
        let name = QualifiedName::local(spelling);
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
            .any(|(mine, theirs)| mine.choice == theirs.choice && mine.number != theirs.number)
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
        for id in self.lineage() {
            write!(f, "/{}", id.name)?;
        }
        Ok(())
    }
}
