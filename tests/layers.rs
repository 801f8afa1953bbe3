//! The rules of `docs/architecture.md` on who may import whom, checked on the source text.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;

/// From the bottom. A module imports only from rows before its own.
const ROWS: [&[&str]; 10] = [
    &["hints"],
    &["physics", "tree"],
    &["network"],
    &["estimate"],
    &["routing", "calibration"],
    &["control"],
    &["model"],
    &["store", "import"],
    &["server", "plan"],
    &["cli"],
];

/// Modules, and a lower one that they must not know either.
const STRANGERS: [(&str, &str); 6] = [
    ("network", "tree"),
    ("estimate", "tree"),
    ("routing", "tree"),
    ("calibration", "tree"),
    ("control", "tree"),
    ("server", "physics"),
];

/// Such as `["server", "gnmi", "set"]`.
type ModulePath = Vec<String>;
type Imports = BTreeMap<ModulePath, BTreeSet<ModulePath>>;

/// What one file names, outside its tests.
#[derive(Default)]
struct Names {
    paths: Vec<Vec<String>>,
    submodules: Vec<String>,
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    let mut lists = attributes
        .iter()
        .filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Names {
    fn add_use(&mut self, mut path: Vec<String>, tree: &syn::UseTree) {
        match tree {
            syn::UseTree::Path(step) => {
                path.push(step.ident.to_string());
                self.add_use(path, &step.tree);
            }
            syn::UseTree::Group(group) => {
                for item in &group.items {
                    self.add_use(path.clone(), item);
                }
            }
            syn::UseTree::Name(syn::UseName { ident })
            | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                path.push(ident.to_string());
                self.paths.push(path);
            }
            syn::UseTree::Glob(_) => self.paths.push(path),
        }
    }
}

impl Visit<'_> for Names {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.add_use(Vec::new(), &item.tree);
        }
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.content.is_none() && !is_for_tests(&item.attrs) {
            self.submodules.push(item.ident.to_string());
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|step| step.ident.to_string());
        self.paths.push(segments.collect());
        syn::visit::visit_path(self, path);
    }

    /// The `super` of `pub(super)` is no import.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

/// Reads a module and all below it.
fn read(module: ModulePath, files: &mut BTreeMap<ModulePath, Names>) {
    let stem = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("src")
        .join(module.join("/"));
    let file = if stem.is_dir() {
        stem.join("mod.rs")
    } else {
        stem.with_extension("rs")
    };
    let text = std::fs::read_to_string(file).unwrap();
    let mut names = Names::default();
    names.visit_file(&syn::parse_file(&text).unwrap());
    for submodule in &names.submodules {
        read(
            [&module[..], std::slice::from_ref(submodule)].concat(),
            files,
        );
    }
    files.insert(module, names);
}

/// The file that a path leads to. `None` for one into another crate.
fn resolve(
    from: &ModulePath,
    path: &[String],
    files: &BTreeMap<ModulePath, Names>,
) -> Option<ModulePath> {
    let mut target = from.clone();
    for step in path {
        match step.as_str() {
            "crate" => target.clear(),
            "super" => target.truncate(target.len() - 1),
            "self" => {}
            name => {
                target.push(name.into());
                if !files.contains_key(&target) {
                    target.pop();
                    break;
                }
            }
        }
    }
    (target != *from && !target.is_empty()).then_some(target)
}

fn imports() -> Imports {
    let mut files = BTreeMap::new();
    for layer in ROWS.concat() {
        read(vec![layer.into()], &mut files);
    }
    let mut imports = Imports::new();
    for (file, names) in &files {
        for path in &names.paths {
            // Tests turn that feature on, so such an import would break only the build that users
            // get.
            assert!(
                !path.starts_with(&["crate".into(), "internals".into()]),
                "{file:?} imports through `internals`"
            );
        }
        // One name alone is a variable or a type.
        let paths = names.paths.iter().filter(|path| path.len() > 1);
        let targets = paths.filter_map(|path| resolve(file, path, &files));
        imports.insert(file.clone(), targets.collect());
    }
    imports
}

#[test]
fn a_module_imports_only_from_rows_below_its_own() {
    let row = |layer: &str| ROWS.iter().position(|row| row.contains(&layer)).unwrap();
    let mut faults = Vec::new();
    for (file, targets) in imports() {
        for target in targets.iter().filter(|target| target[0] != file[0]) {
            let is_below = row(&target[0]) < row(&file[0]);
            if !is_below || STRANGERS.contains(&(&file[0], &target[0])) {
                faults.push(format!("{} imports {}", file.join("::"), target.join("::")));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A depth-first search. An import of a file that is on the `trail` closes a circle.
fn find_circles<'a>(
    file: &'a ModulePath,
    imports: &'a Imports,
    trail: &mut Vec<&'a ModulePath>,
    seen: &mut BTreeSet<&'a ModulePath>,
) -> Vec<String> {
    if let Some(start) = trail.iter().position(|earlier| *earlier == file) {
        let names: Vec<_> = trail[start..].iter().map(|file| file.join("::")).collect();
        return vec![names.join(" -> ")];
    }
    if !seen.insert(file) {
        return Vec::new();
    }
    trail.push(file);
    let mut circles = Vec::new();
    for target in &imports[file] {
        circles.extend(find_circles(target, imports, trail, seen));
    }
    trail.pop();
    circles
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports();
    assert!(
        imports.values().flatten().count() > 500,
        "the imports were not found"
    );
    let mut seen = BTreeSet::new();
    let mut circles = Vec::new();
    for file in imports.keys() {
        circles.extend(find_circles(file, &imports, &mut Vec::new(), &mut seen));
    }
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}
