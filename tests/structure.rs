//! Imports run one way, and SQL names no provider.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use syn::{Item, UseTree, Visibility, visit::Visit};

/// A module imports only from the rows below its own.
const ROWS: &[&[&str]] = &[
    &["cli"],
    &["service"],
    &["config"],
    &["http", "api", "console", "dev"],
    &["jobs"],
    &["store", "client"],
    &["providers"],
    &["domain", "settings", "telemetry"],
    &["files", "private_ca", "text"],
];

/// A module's path, without `crate`.
type Module = Vec<String>;

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn flatten(tree: &UseTree, mut prefix: Module) -> Vec<Module> {
    let name = match tree {
        UseTree::Path(path) => return flatten(&path.tree, [prefix, vec![path.ident.to_string()]].concat()),
        UseTree::Group(group) => return group.items.iter().flat_map(|item| flatten(item, prefix.clone())).collect(),
        UseTree::Name(name) => name.ident.to_string(),
        UseTree::Rename(name) => name.ident.to_string(),
        UseTree::Glob(_) => "self".into(),
    };
    prefix.extend((name != "self").then_some(name));
    vec![prefix]
}

/// The paths that a file's code names. Its tests and what it only passes on with `pub use` are left out.
#[derive(Default)]
struct Paths(Vec<Module>);

impl Visit<'_> for Paths {
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if matches!(item.vis, Visibility::Inherited) {
            self.0.extend(flatten(&item.tree, Vec::new()));
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.extend(
            Some(path.segments.iter().map(|part| part.ident.to_string()).collect::<Module>())
                .filter(|path| path.len() > 1),
        );
        syn::visit::visit_path(self, path);
    }
}

struct Crate(BTreeMap<Module, syn::File>);

impl Crate {
    fn read() -> Self {
        let files = files_under(Path::new("src")).into_iter().filter_map(|path| {
            let name = path.to_str()?.strip_prefix("src/")?.strip_suffix(".rs")?;
            let module: Module = name.split('/').filter(|part| *part != "mod").map(String::from).collect();
            let is_code = !matches!(module.last()?.as_str(), "tests" | "lib" | "main");
            is_code.then(|| (module, syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap()))
        });
        Self(files.collect())
    }

    /// The file that defines what `path` names, through any `use` that passes it on.
    fn home(&self, from: &Module, path: &[String]) -> Option<Module> {
        let mut module = from.clone();
        for (index, part) in path.iter().enumerate() {
            match part.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ if self.0.contains_key(&[&module[..], std::slice::from_ref(part)].concat()) => {
                    module.push(part.clone())
                }
                _ if index == 0 => return None,
                _ => {
                    let uses = self.0.get(&module)?.items.iter().flat_map(|item| match item {
                        Item::Use(item) => flatten(&item.tree, Vec::new()),
                        _ => Vec::new(),
                    });
                    let passed_on = uses.into_iter().find(|used| used.last() == Some(part));
                    return passed_on.map_or(Some(module.clone()), |used| self.home(&module, &used));
                }
            }
        }
        Some(module)
    }

    fn imports(&self) -> BTreeSet<(Module, Module)> {
        let of = |(module, file): (&Module, &syn::File)| {
            let mut paths = Paths::default();
            paths.visit_file(file);
            let homes = paths.0.iter().filter_map(|path| self.home(module, path)).filter(|home| home != module);
            homes.map(|home| (module.clone(), home)).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(of).collect()
    }
}

#[test]
fn folders_import_only_from_below_and_no_files_import_each_other() {
    let mut imports = Crate::read().imports();
    assert!(imports.contains(&(vec!["http".into(), "webhook".into()], vec!["providers".into(), "genuine".into()])));
    let row = |module: &Module| ROWS.iter().position(|row| row.contains(&&*module[0])).expect("a row for each folder");
    let upward: Vec<_> = imports.iter().filter(|(from, to)| from[0] != to[0] && row(from) >= row(to)).collect();
    assert!(upward.is_empty(), "these do not import from a row below: {upward:?}");
    // Only the imports on a cycle are left once those of files at either end of a chain are taken away.
    loop {
        let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = imports.iter().cloned().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| importers.contains(to) && imported.contains(from));
        if imports.len() == before {
            break;
        }
    }
    assert!(imports.is_empty(), "these files import each other: {imports:#?}");
}

#[test]
fn sql_names_no_provider_and_drops_nothing_of_a_merchants() {
    let files = files_under(Path::new("src/store"));
    let sql: Vec<_> = files.iter().filter(|path| path.extension().is_some_and(|end| end == "sql")).collect();
    assert!(sql.len() > 20);
    for path in sql {
        let text = fs::read_to_string(path).unwrap().to_lowercase().replace("on delete cascade", "");
        for word in ["'pagsmile'", "'convergegate'", "'payout_gateway'", "'pis'", "'stripe'", " cascade"] {
            assert!(!text.contains(word), "{} has {word}", path.display());
        }
    }
}
