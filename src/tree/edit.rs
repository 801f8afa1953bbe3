//! A client's delete, replace or update, at any depth (gNMI specification, section 3.4).

use super::data::{Container, Key, List, Node};
use super::decode::{
    Decoder, MAX_ORDERED_LIST, contradicted_key, marked_modules, ordered_list_too_long,
};
use super::emptied::emptied_leaf_lists;
use super::error::{Error, ErrorKind};
use super::json::Json;
use super::path::{Element, Step, display, key_names};
use super::pattern::{Pattern, Template};
use super::schema::{Kind, SchemaId};
use super::splice::{graft, lookup, put};

pub enum Edit<'a> {
    /// Removes all that the path selects. It may have wildcards.
    Delete(&'a [Element]),
    /// Removes the one node that a replace would.
    Clear(&'a [Element]),
    Replace(&'a [Element], &'a Json<'a>),
    Update(&'a [Element], &'a Json<'a>),
}

/// An edit whose path is resolved and whose value fits its types.
///
/// Of the tree that it was decoded for, it depends only on the type markers.
#[derive(Clone)]
pub struct Decoded(Action);

#[derive(Clone)]
enum Action {
    Delete(Vec<Template>),
    Clear(Vec<Step>),
    Replace(Vec<Step>, Node),
    Update {
        path: Vec<Step>,
        node: Node,
        emptied: Vec<Vec<Step>>,
    },
}

impl Edit<'_> {
    pub fn decode(&self, root: &Container) -> Result<Decoded, Error> {
        Ok(Decoded(match *self {
            Self::Delete(elements) => Action::Delete(deletable(elements)?),
            Self::Clear(elements) => Action::Clear(Target::resolve(root, elements)?.path),
            Self::Replace(elements, json) => {
                let target = Target::resolve(root, elements)?;
                let node = target.decode(root, json, Mode::Replace)?;
                Action::Replace(target.path, node)
            }
            Self::Update(elements, json) => {
                let target = Target::resolve(root, elements)?;
                let node = target.decode(root, json, Mode::Merge)?;
                let path = target.path;
                let json = path.last().map_or(json, |last| unwrapped(last, json));
                let emptied = emptied_leaf_lists(&path, json);
                Action::Update {
                    path,
                    node,
                    emptied,
                }
            }
        }))
    }
}

impl Decoded {
    /// The paths of the leaf-lists that an update gives as `[]`.
    pub fn emptied(&self) -> &[Vec<Step>] {
        match &self.0 {
            Action::Update { emptied, .. } => emptied,
            _ => &[],
        }
    }

    /// The rules that span nodes are left to `validate`.
    pub fn apply(self, root: &mut Container) -> Result<(), Error> {
        match self.0 {
            Action::Delete(templates) => {
                for template in templates {
                    for (path, _) in template.select(root) {
                        put(root, &path, None);
                    }
                }
                Ok(())
            }
            Action::Clear(path) => {
                if !path.last().is_some_and(|last| last.schema.is_key()) {
                    put(root, &path, None);
                }
                Ok(())
            }
            Action::Replace(path, node) => {
                put(root, &path, Some(node));
                check_ordered_lists(root, &path)
            }
            Action::Update {
                path,
                node,
                emptied,
            } => {
                for leaf_list in emptied {
                    put(root, &leaf_list, None);
                }
                graft(root, &path, node);
                check_ordered_lists(root, &path)
            }
        }
    }
}

fn deletable(elements: &[Element]) -> Result<Vec<Template>, Error> {
    let mut templates = Pattern::compile(elements)?.templates;
    let names_key = templates.iter().all(|template| template.target().is_key());
    templates.retain(|template| !template.target().state && !template.target().is_key());
    if templates.is_empty() {
        let why = if names_key {
            "a key cannot be deleted; delete its entry"
        } else {
            "this is state, which cannot be deleted"
        };
        return Err(Error::invalid(why).below(display(elements)));
    }
    Ok(templates)
}

/// The decoder sees only what one edit adds, and a list may also grow an entry at a time.
fn check_ordered_lists(root: &Container, path: &[Step]) -> Result<(), Error> {
    for (depth, step) in path.iter().enumerate() {
        if !step.schema.user_ordered {
            continue;
        }
        let list = lookup(root, &path[..depth]).and_then(|parent| parent.list(step.schema));
        if list.map_or(0, List::len) > MAX_ORDERED_LIST {
            return Err(ordered_list_too_long().below(display(path)));
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Replace,
    Merge,
}

/// The one node that a path without wildcards names.
struct Target {
    path: Vec<Step>,
    /// It knows the type of the network that the path leads into.
    decoder: Decoder,
}

impl Target {
    fn resolve(root: &Container, elements: &[Element]) -> Result<Self, Error> {
        let mut target = Self {
            path: Vec::new(),
            decoder: Decoder::default(),
        };
        let mut existing = Some(root);
        for (position, element) in elements.iter().enumerate() {
            let is_last = position + 1 == elements.len();
            let step = target.next_step(element, is_last);
            let step = step.map_err(|error| error.below(display(&elements[..=position])))?;
            existing = existing.and_then(|parent| lookup(parent, std::slice::from_ref(&step)));
            target.decoder = target.decoder.within(existing);
            target.path.push(step);
        }
        Ok(target)
    }

    /// A list without keys is allowed only at the end of a path, where it means the whole list.
    fn next_step(&self, element: &Element, is_last: bool) -> Result<Step, Error> {
        if matches!(element.name.as_str(), "" | "*" | "...") {
            let why = "update and replace need a name here, and take no wildcards";
            return Err(Error::invalid(why));
        }
        let parent = self.path.last().map_or(SchemaId::ROOT, |step| step.schema);
        let schema = self
            .decoder
            .child(parent, &element.name, ErrorKind::UnknownPath)?;
        if schema.state {
            return Err(Error::invalid("this is state, which cannot be set"));
        }
        let values = element.key_values(schema)?;
        if schema.kind != Kind::List || (is_last && element.keys.is_empty()) {
            return Ok(Step::node(schema));
        }
        let Some(key) = values.into_iter().collect::<Option<Key>>() else {
            let names = key_names(schema);
            let why = format!("update and replace need a value for every key: {names}");
            return Err(Error::invalid(why));
        };
        Ok(Step::entry(schema, key))
    }

    fn decode(&self, root: &Container, json: &Json<'_>, mode: Mode) -> Result<Node, Error> {
        let Some((last, above)) = self.path.split_last() else {
            let existing = (mode == Mode::Merge).then_some(root);
            let new_root = self.decoder.object(SchemaId::ROOT, json, existing, None)?;
            return Ok(Node::Container(new_root));
        };
        let json = unwrapped(last, json);
        let decoded = match &last.key {
            Some(key) => self.decode_entry(root, last.schema, key, json, mode),
            None => {
                let parent = lookup(root, above).filter(|_| mode == Mode::Merge);
                let existing = parent.and_then(|parent| parent.get(last.schema));
                self.decoder.node(last.schema, json, existing)
            }
        };
        let node = decoded.map_err(|error| {
            // A fault in an entry of a whole list has the list in its path already.
            let is_whole_list = last.schema.kind == Kind::List && last.key.is_none();
            let is_in_entry = is_whole_list && !error.path.is_empty();
            error.below(display(if is_in_entry { above } else { &self.path }))
        })?;
        if above
            .last()
            .is_some_and(|entry| changes_key(entry, last.schema, &node))
        {
            return Err(contradicted_key(last.schema).below(display(&self.path)));
        }
        Ok(node)
    }

    fn decode_entry(
        &self,
        root: &Container,
        list: SchemaId,
        key: &Key,
        json: &Json<'_>,
        mode: Mode,
    ) -> Result<Node, Error> {
        let mut existing = lookup(root, &self.path);
        let mut decoder = self.decoder;
        if mode == Mode::Replace {
            if *json == Json::Object(Vec::new()) {
                let why = "an entry cannot be replaced with {}; delete it instead";
                return Err(Error::invalid(why));
            }
            // The entry's own type markers are about to go, so they decide nothing.
            if existing.and_then(marked_modules).is_some() {
                decoder = Decoder::default();
            }
            existing = None;
        }
        let entry = decoder.object(list, json, existing, Some(key))?;
        Ok(Node::Container(entry))
    }
}

/// Whether `leaf` is a key of `entry`, and `node` gives it another value than the path does.
fn changes_key(entry: &Step, leaf: SchemaId, node: &Node) -> bool {
    let mut keys = entry.schema.keys.iter().zip(entry.key.iter().flatten());
    keys.any(|(key, value)| *key == leaf && node.values() != std::slice::from_ref(value))
}

/// Clients also send a value wrapped in its own name, and an entry as a list of one, as RESTCONF
/// does.
fn unwrapped<'j, 'a>(step: &Step, mut json: &'j Json<'a>) -> &'j Json<'a> {
    let schema = step.schema;
    if let Json::Object(members) = json
        && let [(name, inner)] = &members[..]
        && schema
            .parent
            .children_named(name)
            .any(|child| child == schema)
        && schema.children_named(name).next().is_none()
    {
        json = inner;
    }
    match json {
        Json::Array(items) if step.key.is_some() && items.len() == 1 => &items[0],
        _ => json,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::{document, tree};
    use crate::tree::{Dialect, JsonLimits, parse_path};

    fn change(root: &mut Container, verb: &str, at: &str, value: Value) -> Result<(), String> {
        let path = parse_path(at).unwrap();
        let text = value.to_string();
        let json = Json::parse(&text, JsonLimits::default()).unwrap();
        let edit = match verb {
            "update" => Edit::Update(&path, &json),
            "replace" => Edit::Replace(&path, &json),
            _ => Edit::Delete(&path),
        };
        let applied = edit.decode(root).and_then(|edit| edit.apply(root));
        applied.map_err(|error| error.message)
    }

    /// Edits `below` the one tunnel of a tree, and returns that tunnel.
    fn edited(verb: &str, below: &str, value: Value) -> Result<Value, String> {
        let tunnel = json!({"name": "a", "hold-priority": 1, "te-bandwidth": {"generic": "5"}});
        let mut root = tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}}));
        let at = format!("/te/tunnels/tunnel[name=a]{below}");
        change(&mut root, verb, &at, value)?;
        Ok(document(&root, Dialect::Plain)["te"]["tunnels"]["tunnel"][0].take())
    }

    #[test]
    fn an_update_merges_and_a_replace_does_not() {
        let updated = edited("update", "", json!({"setup-priority": 2})).unwrap();
        assert_eq!(updated["hold-priority"], 1);
        let replaced = edited("replace", "", json!({"tunnel": [{"setup-priority": 2}]}));
        assert_eq!(replaced, Ok(json!({"name": "a", "setup-priority": 2})));
    }

    #[test]
    fn an_update_with_an_empty_array_removes_a_leaf_list_and_leaves_a_list() {
        let tunnels = |modes: Value| {
            let constraint = json!({"transceiver-constraint": {"operational-modes": modes}});
            json!({"te": {"tunnels": {"tunnel": [{"name": "a", "wdm-constraint": constraint}]}}})
        };
        let expected = tree(&json!({"te": {"tunnels": {"tunnel": [{"name": "a"}]}}}));
        let mut root = tree(&tunnels(json!(["fast"])));
        change(&mut root, "update", "/", tunnels(json!([]))).unwrap();
        assert_eq!(root, expected);
        change(&mut root, "update", "/te/tunnels", json!({"tunnel": []})).unwrap();
        assert_eq!(root, expected);
    }

    #[test]
    fn an_ordered_list_has_its_limit_however_it_is_filled() {
        const HOPS: &str = "/te/tunnels/tunnel[name=a]/primary-paths/primary-path[name=p]\
            /explicit-route-objects-always/route-object-include-exclude";
        let update = |root: &mut Container, at: &str, value| change(root, "update", at, value);
        let hops = |count: usize| (0..count).map(|index| json!({"index": index})).collect();
        let refusal = Err("past the limit of 4096 entries in an ordered list".to_owned());
        assert_eq!(update(&mut Container::default(), HOPS, hops(4097)), refusal);

        let mut root = Container::default();
        assert_eq!(update(&mut root, HOPS, hops(4096)), Ok(()));
        let one_more = format!("{HOPS}[index=5000]");
        assert_eq!(update(&mut root, &one_more, json!({})), refusal);
    }

    #[test]
    fn one_case_of_a_choice_drives_out_the_others() {
        let tunnel = edited("update", "/te-bandwidth/odu-type", json!("prot-ODU2")).unwrap();
        assert_eq!(
            tunnel["te-bandwidth"],
            json!({"odu-type": "ietf-otn-types:prot-ODU2"})
        );
    }

    #[test]
    fn a_container_goes_with_its_last_leaf() {
        let tunnel = edited("delete", "/*/generic", Value::Null);
        assert_eq!(tunnel, Ok(json!({"name": "a", "hold-priority": 1})));
    }

    #[test]
    fn a_key_can_be_neither_changed_nor_deleted() {
        let refusal = |verb, below, value| edited(verb, below, value).unwrap_err();
        assert!(
            refusal("update", "/name", json!("b")).contains("differs from the one in the path")
        );
        assert!(refusal("update", "", json!({"name": "b"})).contains("differs"));
        assert!(refusal("delete", "/name", Value::Null).contains("delete its entry"));
    }
}
