//! Evaluates `when`, `must` and leafref paths, which `yang/compile.py` has already parsed.

use std::cmp::Ordering;

use smallvec::smallvec;

use super::data::{Container, List, Node};
use super::schema::{Descent, Expression, Location, Operands, Rule, derives_from};
use super::value::Value;

/// The node that a rule is about, if it exists, and its ancestors, outermost first.
#[derive(Clone, Copy)]
pub struct Context<'a, 'd> {
    pub ancestors: &'a [&'d Container],
    pub node: Option<&'a Node>,
}

/// What a path to a container yields, since a container has no value.
static EXISTS: Value = Value::Empty;

/// A walk over the nodes that a path selects, until one passes a test.
struct Selection<'a, 'd> {
    context: Context<'a, 'd>,
    /// The only value that can pass, if that is known. A list keyed by it then needs no scan.
    wanted: Option<&'a Value>,
    test: &'a mut dyn FnMut(&Value) -> bool,
}

impl Selection<'_, '_> {
    fn any(&mut self, path: &Location) -> bool {
        if path.up == 0 {
            return match self.context.node {
                Some(Node::Container(own)) => self.below(Some(own), &path.down),
                Some(own) => own.values().iter().any(&mut *self.test),
                None => false,
            };
        }
        let start = self.context.ancestors.iter().nth_back(path.up - 1);
        start.is_some_and(|start| self.below(Some(start), &path.down))
    }

    /// An absent container may still have defaults below it (RFC 7950, section 6.4.1).
    fn below(&mut self, at: Option<&Container>, down: &[Descent]) -> bool {
        let Some((step, rest)) = down.split_first() else {
            return at.is_some() && (self.test)(&EXISTS);
        };
        match at.and_then(|container| container.get(step.node)) {
            Some(Node::Container(container)) => self.below(Some(container), rest),
            Some(Node::List(list)) => self.in_list(list, step, rest),
            Some(leaves) => leaves.values().iter().any(&mut *self.test),
            None if step.node.is_implied() => self.below(None, rest),
            None => step.node.default_value().is_some_and(&mut *self.test),
        }
    }

    fn in_list(&mut self, list: &List, step: &Descent, rest: &[Descent]) -> bool {
        let ends_in_key = matches!(rest, [only] if step.node.keys == [only.node]);
        let keys = match (&step.key, self.wanted) {
            (Some(key), _) => key.values(self.context),
            (None, Some(wanted)) if ends_in_key => vec![wanted.clone()],
            (None, _) => return list.iter().any(|(_, entry)| self.below(Some(entry), rest)),
        };
        keys.into_iter()
            .any(|key| self.below(list.get(&smallvec![key]), rest))
    }
}

impl Location {
    fn any(&self, context: Context<'_, '_>, mut test: impl FnMut(&Value) -> bool) -> bool {
        let mut selection = Selection {
            context,
            wanted: None,
            test: &mut test,
        };
        selection.any(self)
    }

    /// Whether one of the selected nodes has this value.
    pub fn selects(&self, context: Context<'_, '_>, value: &Value) -> bool {
        let mut selection = Selection {
            context,
            wanted: Some(value),
            test: &mut |found| found == value,
        };
        selection.any(self)
    }

    pub fn values(&self, context: Context<'_, '_>) -> Vec<Value> {
        let mut values = Vec::new();
        self.any(context, |value| {
            values.push(value.clone());
            false
        });
        values
    }
}

impl Rule {
    pub fn holds(&self, context: Context<'_, '_>) -> bool {
        self.test.is_true(context)
    }
}

impl Expression {
    fn is_true(&self, context: Context<'_, '_>) -> bool {
        match self {
            Self::Or(sides) => sides.left.is_true(context) || sides.right.is_true(context),
            Self::And(sides) => sides.left.is_true(context) && sides.right.is_true(context),
            Self::Equal(sides) => sides.compare(context, Ordering::is_eq),
            Self::AtLeast(sides) => sides.compare(context, Ordering::is_ge),
            Self::AtMost(sides) => sides.compare(context, Ordering::is_le),
            Self::DerivedFrom(path, base) => path.any(
                context,
                |value| matches!(value, Value::Identity(name) if derives_from(name, base)),
            ),
            Self::Path(path) | Self::Count(path) => path.any(context, |_| true),
            Self::Literal(text) => !text.is_empty(),
        }
    }

    fn values(&self, context: Context<'_, '_>) -> Vec<Value> {
        match self {
            Self::Literal(text) => vec![literal(text)],
            Self::Count(path) => vec![Value::Uint(path.values(context).len() as u64)],
            Self::Path(path) => path.values(context),
            test => vec![Value::Bool(test.is_true(context))],
        }
    }
}

impl Operands {
    /// XPath 1.0, section 3.4: two sets compare as true if any two of their members do.
    fn compare(&self, context: Context<'_, '_>, passes: fn(Ordering) -> bool) -> bool {
        let rights = self.right.values(context);
        let has_match = |left| {
            rights
                .iter()
                .any(|right| order(left, right).is_some_and(passes))
        };
        self.left.values(context).iter().any(has_match)
    }
}

fn literal(text: &str) -> Value {
    if let Ok(number) = text.parse() {
        Value::Int(number)
    } else if let Ok(flag) = text.parse() {
        Value::Bool(flag)
    } else {
        Value::Text(text.into())
    }
}

/// Numbers have an order. Other values are equal or unrelated.
fn order(left: &Value, right: &Value) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.as_f64(), right.as_f64()) {
        return left.partial_cmp(&right);
    }
    let is_same_word = left.as_str().is_some() && left.as_str() == right.as_str();
    (left == right || is_same_word).then_some(Ordering::Equal)
}
