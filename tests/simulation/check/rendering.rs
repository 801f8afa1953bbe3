//! The state tree as clients see it.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use lightpath::internals::model::{Change, Delta, Entry, Scope};
use lightpath::internals::store::Snapshot;
use lightpath::internals::tree::{
    DataKind, Dialect, Filter, Fragment, Node, Pattern, SchemaId, Sink, Step, diff, display,
    encode_container,
};
use serde_json::Value;

static EVERYTHING: LazyLock<Pattern> = LazyLock::new(|| Pattern::compile(&[]).unwrap());

fn scope(kind: DataKind) -> Scope<'static> {
    Scope::new(&EVERYTHING.templates, kind)
}

/// What Get CONFIG returns for the root.
pub fn configuration(snapshot: &Snapshot) -> String {
    let mut json = Vec::new();
    encode_container(
        &snapshot
            .world()
            .parts(scope(DataKind::Config), usize::MAX)
            .next()
            .unwrap(),
        Dialect::Ietf,
        &mut json,
    );
    String::from_utf8(json).unwrap()
}

/// The JSON of each fragment of an entry, by its path.
type Fragments = BTreeMap<String, String>;

fn render(snapshot: &Snapshot, entry: &Entry) -> Fragments {
    let mut fragments = Fragments::new();
    for fragment in snapshot.world().render(entry, scope(DataKind::All)) {
        let mut json = Vec::new();
        encode_container(&fragment.data, Dialect::Plain, &mut json);
        fragments.insert(display(&fragment.path), String::from_utf8(json).unwrap());
    }
    fragments
}

/// What a subscriber is told.
#[derive(Debug, Default, PartialEq)]
struct Told {
    path: Vec<Step>,
    lines: Vec<(Vec<Step>, Option<Node>)>,
}

impl Sink for Told {
    fn enter(&mut self, step: &Step) {
        self.path.push(step.clone());
    }

    fn leave(&mut self) {
        self.path.pop();
    }

    fn update(&mut self, _: SchemaId, node: &Node) {
        self.lines.push((self.path.clone(), Some(node.clone())));
    }

    fn delete(&mut self) {
        self.lines.push((self.path.clone(), None));
    }
}

fn told_of(Change { before, after }: Change) -> Told {
    let mut told = Told::default();
    for Fragment { path, .. } in before.iter().chain(&after) {
        let [old, new] = [&before, &after].map(|fragments| {
            let found = fragments.iter().find(|own| own.path == *path);
            found.map(|own| &own.data)
        });
        let template = &EVERYTHING.templates[0];
        diff(template, &Filter::default(), path, old, new, &mut told);
    }
    told
}

/// What a change leaves unrendered must be the same before and after.
fn assert_change_is_whole(entry: &Entry, old: &Snapshot, new: &Snapshot) {
    if !matches!(entry, Entry::Tunnel(_) | Entry::Lsps(_) | Entry::Summary(_)) {
        return;
    }
    let everything = scope(DataKind::All);
    let whole = Change {
        before: old.world().render(entry, everything),
        after: new.world().render(entry, everything),
    };
    let short = Change::of(entry, old.world(), new.world(), everything);
    assert_eq!(told_of(short), told_of(whole), "6: a change of {entry:?}");
}

/// It is kept up to date as a subscriber's copy is: only where a commit says that something
/// changed.
#[derive(Clone)]
pub struct Rendering(BTreeMap<Entry, Fragments>);

impl Rendering {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut rendering = Self(BTreeMap::new());
        rendering.update(snapshot, snapshot.world().entries(scope(DataKind::All)));
        rendering
    }

    fn update(&mut self, snapshot: &Snapshot, entries: Vec<Entry>) {
        for entry in entries {
            match render(snapshot, &entry) {
                fragments if fragments.is_empty() => self.0.remove(&entry),
                fragments => self.0.insert(entry, fragments),
            };
        }
    }

    pub fn follow(&mut self, old: &Snapshot, new: &Snapshot) {
        if new.serial != old.serial {
            let delta = Delta::between(old.world(), new.world());
            let entries = delta.entries(new.world(), scope(DataKind::All));
            for entry in &entries {
                assert_change_is_whole(entry, old, new);
            }
            self.update(new, entries);
        }
    }

    pub fn assert_is_that_of(&self, snapshot: &Snapshot, after: &str) {
        let fresh = Self::of(snapshot);
        for entry in self.0.keys().chain(fresh.0.keys()) {
            let told = self.0.get(entry);
            let now = fresh.0.get(entry);
            assert!(
                told == now,
                "8: after {after}, {entry:?} is\n{now:?}\nand was\n{told:?}"
            );
        }
    }

    /// The values of all members with this name, at any depth of the entry.
    pub fn find(&self, entry: &Entry, name: &str) -> Vec<Value> {
        let member = format!("{name}\":");
        let mut found = Vec::new();
        for json in self.0.get(entry).into_iter().flat_map(Fragments::values) {
            for (at, _) in json
                .match_indices(&member)
                .filter(|(at, _)| json[..*at].ends_with(['"', ':']))
            {
                let rest = serde_json::Deserializer::from_str(&json[at + member.len()..]);
                found.push(rest.into_iter().next().unwrap().unwrap());
            }
        }
        found
    }

    pub fn text(&self, entry: &Entry, name: &str) -> Option<String> {
        Some(self.find(entry, name).pop()?.as_str()?.into())
    }

    pub fn health(&self, tunnel: &str) -> String {
        self.text(&Entry::Summary(tunnel.into()), "health").unwrap()
    }

    pub fn number(&self, entry: &Entry, name: &str) -> Option<f64> {
        let value = self.find(entry, name).pop()?;
        value.as_f64().or_else(|| value.as_str()?.parse().ok())
    }
}
