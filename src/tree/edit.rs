//! Delete, replace and update, at any depth.

use super::data::{Container, Key, List, Node};
use super::decode::{Decoder, LONGEST_ORDERED_LIST, contradicted_key, ordered_list_too_long};
use super::error::{Error, ErrorKind};
use super::json::Json;
use super::path::{Element, Step, display};
use super::pattern::Pattern;
use super::schema::{Kind, SchemaId};

pub enum Edit<'a> {
    Delete(&'a [Element]),
    /// Removes the one node that a replace would.
    Clear(&'a [Element]),
    Replace(&'a [Element], &'a Json<'a>),
    Update(&'a [Element], &'a Json<'a>),
}

/// Applies one edit. The rules that span nodes are left to `validate`.
pub fn apply(root: &mut Container, edit: &Edit<'_>) -> Result<(), Error> {
    let (elements, json, replaces) = match *edit {
        Edit::Delete(elements) => return delete(root, elements),
        Edit::Clear(elements) => return clear(root, elements),
        Edit::Replace(elements, json) => (elements, json, true),
        Edit::Update(elements, json) => (elements, json, false),
    };
    let (path, decoder) = resolve(root, elements)?;
    let node = decode_at(root, &path, decoder, json, replaces)?;
    if replaces {
        put(root, &path, Some(node));
    } else {
        graft(root, &path, node);
    }
    match path.iter().enumerate().find(|(at, step)| {
        step.schema.user_ordered
            && list_length(root, &path[..*at], step.schema) > LONGEST_ORDERED_LIST
    }) {
        Some(_) => Err(ordered_list_too_long().below(display(&path))),
        None => Ok(()),
    }
}

fn clear(root: &mut Container, elements: &[Element]) -> Result<(), Error> {
    let (path, _) = resolve(root, elements)?;
    if !path.last().is_some_and(|last| last.schema.is_key()) {
        put(root, &path, None);
    }
    Ok(())
}

fn list_length(root: &Container, parent: &[Step], list: SchemaId) -> usize {
    lookup(root, parent)
        .and_then(|parent| parent.list(list))
        .map_or(0, List::len)
}

fn delete(root: &mut Container, elements: &[Element]) -> Result<(), Error> {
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
    for template in templates {
        for (path, _) in template.select(root) {
            put(root, &path, None);
        }
    }
    Ok(())
}

fn resolve(root: &Container, elements: &[Element]) -> Result<(Vec<Step>, Decoder), Error> {
    let (mut path, mut decoder, mut existing) =
        (Vec::<Step>::new(), Decoder::default(), Some(root));
    for (position, element) in elements.iter().enumerate() {
        let parent = path.last().map_or(SchemaId::ROOT, |step| step.schema);
        let step = resolve_one(decoder, parent, element, position + 1 == elements.len());
        let step = step.map_err(|error| error.below(display(&elements[..=position])))?;
        existing = existing.and_then(|container| lookup(container, std::slice::from_ref(&step)));
        decoder = decoder.within(existing);
        path.push(step);
    }
    Ok((path, decoder))
}

fn resolve_one(
    decoder: Decoder,
    parent: SchemaId,
    element: &Element,
    is_last: bool,
) -> Result<Step, Error> {
    if matches!(element.name.as_str(), "" | "*" | "...") {
        return Err(Error::invalid(
            "update and replace need a name here, and take no wildcards",
        ));
    }
    let schema = decoder.child(parent, &element.name, ErrorKind::UnknownPath)?;
    if schema.state {
        return Err(Error::invalid("this is state, which cannot be set"));
    }
    let values = element.key_values(schema)?;
    if schema.kind != Kind::List || (is_last && element.keys.is_empty()) {
        return Ok(Step::node(schema));
    }
    let key: Option<Key> = values.into_iter().collect();
    let names = || {
        schema
            .keys
            .iter()
            .map(|key| key.name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    key.map(|key| Step::entry(schema, key)).ok_or_else(|| {
        Error::invalid(format!(
            "update and replace need a value for every key: {}",
            names()
        ))
    })
}

/// Clients also send a value wrapped in its own name, as RESTCONF does.
fn unwrapped<'j, 'a>(step: &Step, json: &'j Json<'a>) -> &'j Json<'a> {
    let is_own_name = |name: &str| {
        step.schema
            .parent
            .children_named(name)
            .any(|id| id == step.schema)
            && step.schema.children_named(name).next().is_none()
    };
    let inner = match json {
        Json::Object(members) if members.len() == 1 && is_own_name(&members[0].0) => &members[0].1,
        _ => json,
    };
    match inner {
        Json::Array(items) if step.key.is_some() && items.len() == 1 => &items[0],
        _ => inner,
    }
}

fn decode_at(
    root: &Container,
    path: &[Step],
    decoder: Decoder,
    json: &Json<'_>,
    replaces: bool,
) -> Result<Node, Error> {
    let Some((last, above)) = path.split_last() else {
        return decoder
            .object(SchemaId::ROOT, json, Some(root).filter(|_| !replaces), None)
            .map(Node::Container);
    };
    let json = unwrapped(last, json);
    let decoded = match &last.key {
        Some(_) if replaces && *json == Json::Object(Vec::new()) => Err(Error::invalid(
            "an entry cannot be replaced with {}; delete it instead",
        )),
        Some(key) if replaces => {
            // The entry's own type markers are about to go, so they decide nothing.
            let is_marked = lookup(root, path)
                .and_then(super::decode::marked_modules)
                .is_some();
            (if is_marked {
                Decoder::default()
            } else {
                decoder
            })
            .object(last.schema, json, None, Some(key))
            .map(Node::Container)
        }
        Some(key) => decoder
            .object(last.schema, json, lookup(root, path), Some(key))
            .map(Node::Container),
        None => decoder.node(
            last.schema,
            json,
            lookup(root, above)
                .and_then(|parent| parent.get(last.schema))
                .filter(|_| !replaces),
        ),
    };
    let is_whole_list = last.schema.kind == Kind::List && last.key.is_none();
    let node = decoded.map_err(|error| {
        let is_in_entry = is_whole_list && !error.path.is_empty();
        error.below(display(if is_in_entry { above } else { path }))
    })?;
    let key_in_path = above.last().and_then(|entry| {
        entry
            .schema
            .keys
            .iter()
            .zip(entry.key.as_ref()?)
            .find(|(leaf, _)| **leaf == last.schema)
    });
    match key_in_path {
        Some((leaf, value)) if node.values() != std::slice::from_ref(value) => {
            Err(contradicted_key(*leaf).below(display(path)))
        }
        _ => Ok(node),
    }
}

/// The container or list entry at `path`.
pub fn lookup<'a>(root: &'a Container, path: &[Step]) -> Option<&'a Container> {
    path.iter().try_fold(root, |at, step| match &step.key {
        Some(key) => at.list(step.schema)?.get(key),
        None => at.container(step.schema),
    })
}

/// Makes `node` the content of `path`, or removes what is there.
pub fn put(root: &mut Container, path: &[Step], node: Option<Node>) {
    let creates = node.is_some();
    change(root, path, creates, Box::new(|_| node));
}

/// Merges `node` into `path`. A leaf-list is one value, and is replaced.
pub fn graft(root: &mut Container, path: &[Step], node: Node) {
    let schema = path.last().map_or(SchemaId::ROOT, |step| step.schema);
    change(
        root,
        path,
        true,
        Box::new(move |old| Some(merged(schema, old, node))),
    );
}

type Change<'a> = Box<dyn FnOnce(Option<Node>) -> Option<Node> + 'a>;

fn change(container: &mut Container, path: &[Step], creates: bool, how: Change<'_>) {
    let Some((step, rest)) = path.split_first() else {
        *container = match how(Some(Node::Container(std::mem::take(container)))) {
            Some(Node::Container(new)) => new,
            _ => Container::default(),
        };
        return;
    };
    let inner = |old: Option<Container>, how: Change<'_>| {
        let mut inner = old.or_else(|| {
            creates.then(|| {
                step.key
                    .as_ref()
                    .map(|key| Container::with_keys(step.schema, key))
                    .unwrap_or_default()
            })
        })?;
        change(&mut inner, rest, creates, how);
        Some(Node::Container(inner))
    };
    let new = match (&step.key, container.remove(step.schema)) {
        (None, old) if rest.is_empty() => how(old),
        (None, Some(Node::Container(old))) => inner(Some(old), how),
        (None, _) => inner(None, how),
        (Some(key), old) => {
            let mut list = if let Some(Node::List(list)) = old {
                list
            } else {
                List::default()
            };
            let old = list.get(key).cloned();
            match if rest.is_empty() {
                how(old.map(Node::Container))
            } else {
                inner(old, how)
            } {
                Some(Node::Container(entry)) => list.insert(step.schema, key.clone(), entry),
                _ => list.remove(key),
            }
            Some(Node::List(list))
        }
    };
    if let Some(new) = new.filter(|new| !new.is_void(step.schema)) {
        container.remove_rivals_of(step.schema);
        container.insert(step.schema, new);
    }
}

fn merged(schema: SchemaId, old: Option<Node>, new: Node) -> Node {
    match (old, new) {
        (Some(Node::Container(old)), Node::Container(new)) => {
            Node::Container(merged_children(old, &new))
        }
        (Some(Node::List(mut old)), Node::List(new)) => {
            for (key, entry) in new.iter() {
                let entry = old.get(key).map_or_else(
                    || entry.clone(),
                    |known| merged_children(known.clone(), entry),
                );
                old.insert(schema, key.clone(), entry);
            }
            Node::List(old)
        }
        (_, new) => new,
    }
}

fn merged_children(mut old: Container, new: &Container) -> Container {
    for (schema, node) in new.children() {
        let node = merged(*schema, old.remove(*schema), node.clone());
        old.remove_rivals_of(*schema);
        old.insert(*schema, node);
    }
    old
}
