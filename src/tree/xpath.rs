//! Evaluates `when`, `must` and leafref paths, which `yang/compile.py` has already parsed.

use std::cmp::Ordering;

use serde::Deserialize;
use smallvec::smallvec;

use super::data::{Container, Node};
use super::schema::{Kind, SchemaId, derives_from};
use super::value::Value;

#[derive(Deserialize)]
pub struct Rule {
    pub text: String,
    test: Expression,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Expression {
    Or(Box<[Expression; 2]>),
    And(Box<[Expression; 2]>),
    Equal(Box<[Expression; 2]>),
    AtLeast(Box<[Expression; 2]>),
    AtMost(Box<[Expression; 2]>),
    Literal(String),
    Count(Location),
    DerivedFrom(Location, String),
    Path(Location),
}

/// `up` times `..`, then a way down.
#[derive(Deserialize)]
pub struct Location {
    up: usize,
    down: Vec<Descent>,
}

#[derive(Deserialize)]
struct Descent {
    node: SchemaId,
    /// The value of the list's first key.
    key: Option<Location>,
}

/// The node that a rule is about, if it exists, and its ancestors, outermost first.
#[derive(Clone, Copy)]
pub struct Context<'a, 'd> {
    pub ancestors: &'a [&'d Container],
    pub node: Option<&'a Node>,
}

static EXISTS: Value = Value::Empty;

impl Location {
    pub fn target(&self) -> Option<SchemaId> {
        self.down.last().map(|descent| descent.node)
    }

    /// Whether any selected node passes `test`. With `wanted`, only that value is of interest, so a
    /// list keyed by it need not be scanned.
    fn any(
        &self,
        context: Context<'_, '_>,
        wanted: Option<&Value>,
        test: &mut dyn FnMut(&Value) -> bool,
    ) -> bool {
        if self.up == 0 {
            return match context.node {
                Some(Node::Container(own)) => descend(Some(own), &self.down, context, wanted, test),
                own => own.is_some_and(|own| own.values().iter().any(test)),
            };
        }
        let start = context
            .ancestors
            .len()
            .checked_sub(self.up)
            .map(|at| context.ancestors[at]);
        start.is_some_and(|start| descend(Some(start), &self.down, context, wanted, test))
    }

    pub fn holds(&self, context: Context<'_, '_>, value: &Value) -> bool {
        self.any(context, Some(value), &mut |found| found == value)
    }

    pub fn values(&self, context: Context<'_, '_>) -> Vec<Value> {
        let mut values = Vec::new();
        self.any(context, None, &mut |value| {
            values.push(value.clone());
            false
        });
        values
    }
}

fn descend(
    at: Option<&Container>,
    down: &[Descent],
    context: Context<'_, '_>,
    wanted: Option<&Value>,
    test: &mut dyn FnMut(&Value) -> bool,
) -> bool {
    let Some((step, rest)) = down.split_first() else {
        return at.is_some() && test(&EXISTS);
    };
    match at.and_then(|container| container.get(step.node)) {
        Some(Node::Container(container)) => descend(Some(container), rest, context, wanted, test),
        Some(Node::List(list)) => {
            let ends_in_key = matches!(rest, [only] if step.node.keys == [only.node]);
            let keys = step
                .key
                .as_ref()
                .map(|key| key.values(context))
                .or_else(|| {
                    wanted
                        .filter(|_| ends_in_key)
                        .map(|value| vec![value.clone()])
                });
            match keys {
                Some(keys) => keys
                    .into_iter()
                    .any(|key| descend(list.get(&smallvec![key]), rest, context, wanted, test)),
                None => list
                    .iter()
                    .any(|(_, entry)| descend(Some(entry), rest, context, wanted, test)),
            }
        }
        Some(leaves) => leaves.values().iter().any(test),
        None if step.node.kind == Kind::Container && !step.node.presence => {
            descend(None, rest, context, wanted, test)
        }
        None => step.node.default_value().is_some_and(test),
    }
}

impl Rule {
    pub fn holds(&self, context: Context<'_, '_>) -> bool {
        self.test.is_true(context)
    }
}

impl Expression {
    fn is_true(&self, context: Context<'_, '_>) -> bool {
        let compare = |[left, right]: &[Self; 2], passes: fn(Ordering) -> bool| {
            let right = right.values(context);
            left.values(context)
                .iter()
                .any(|a| right.iter().any(|b| order(a, b).is_some_and(passes)))
        };
        match self {
            Self::Or(sides) => sides.iter().any(|side| side.is_true(context)),
            Self::And(sides) => sides.iter().all(|side| side.is_true(context)),
            Self::Equal(sides) => compare(sides, Ordering::is_eq),
            Self::AtLeast(sides) => compare(sides, Ordering::is_ge),
            Self::AtMost(sides) => compare(sides, Ordering::is_le),
            Self::DerivedFrom(path, base) => path.any(
                context,
                None,
                &mut |value| matches!(value, Value::Identity(name) if derives_from(name, base)),
            ),
            Self::Path(path) | Self::Count(path) => path.any(context, None, &mut |_| true),
            Self::Literal(text) => !text.is_empty(),
        }
    }

    fn values(&self, context: Context<'_, '_>) -> Vec<Value> {
        match self {
            Self::Literal(text) => vec![
                text.parse()
                    .map(Value::Int)
                    .or_else(|_| text.parse().map(Value::Bool))
                    .unwrap_or_else(|_| Value::Text(text.as_str().into())),
            ],
            Self::Count(path) => vec![Value::Uint(path.values(context).len() as u64)],
            Self::Path(path) => path.values(context),
            test => vec![Value::Bool(test.is_true(context))],
        }
    }
}

fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a.as_f64(), b.as_f64()) {
        (Some(a), Some(b)) => a.partial_cmp(&b),
        _ => (a == b || (a.as_str().is_some() && a.as_str() == b.as_str()))
            .then_some(Ordering::Equal),
    }
}
