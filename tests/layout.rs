//! The folders of `src/` use each other as docs/architecture.md says, and no files import in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
const MANUAL: &str = include_str!("../docs/architecture.md");

/// The modules in a folder, by name. Tests may use anything, and are left out.
fn modules(folder: &Path) -> BTreeMap<String, PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    paths
        .filter(|it| it.extension().is_none_or(|extension| extension == "rs"))
        .map(|it| (it.file_stem().unwrap().to_str().unwrap().to_owned(), it))
        .filter(|(name, _)| name != "tests")
        .collect()
}

/// The code of a file, or of all files in a folder, without comments and tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return modules(path).values().map(|it| code(it)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap()
        .lines();
    lines
        .filter(|it| !it.trim().starts_with("//"))
        .flat_map(|it| [it, "\n"])
        .collect()
}

/// The names that follow `prefix`, alone or in braces.
fn names_after<'a>(code: &'a str, prefix: &str) -> BTreeSet<&'a str> {
    let word = |text: &'a str| {
        text.trim()
            .split(|it: char| !it.is_alphanumeric() && it != '_')
            .next()
    };
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => list
            .split('}')
            .next()
            .unwrap()
            .split(',')
            .filter_map(word)
            .collect(),
        None => Vec::from_iter(word(rest)),
    };
    code.split(prefix).skip(1).flat_map(names).collect()
}

#[test]
fn each_folder_uses_only_those_above_it_in_the_manual() {
    let rows = MANUAL
        .split("| In `src/`")
        .nth(1)
        .unwrap()
        .split("\n\n")
        .next()
        .unwrap();
    let cells = rows.lines().filter_map(|row| row.split('`').nth(1));
    let layers: Vec<_> = cells
        .map(|it| it.trim_end_matches(".rs").trim_end_matches('/'))
        .collect();
    let mut modules = modules(Path::new(SOURCE));
    modules.retain(|name, _| name != "lib" && name != "main");
    assert_eq!(
        BTreeSet::from_iter(layers.clone()),
        modules.keys().map(String::as_str).collect()
    );
    for (at, layer) in layers.iter().enumerate() {
        for used in names_after(&code(&modules[*layer]), "crate::") {
            assert!(layers[..=at].contains(&used), "{layer} uses {used}");
        }
    }
}

fn assert_no_circle(folder: &Path) {
    let mut modules = modules(folder);
    modules
        .values()
        .filter(|it| it.is_dir())
        .for_each(|it| assert_no_circle(it));
    let parent = modules
        .remove("mod")
        .map(|it| code(&it))
        .unwrap_or_default();
    let mut homes: BTreeMap<&str, &str> = BTreeMap::new();
    for module in modules.keys() {
        let exported = names_after(&parent, &format!("use {module}::"));
        homes.extend(
            exported
                .into_iter()
                .chain([&**module])
                .map(|name| (name, &**module)),
        );
    }
    let own_path = format!(
        "crate::{}::",
        folder.strip_prefix(SOURCE).unwrap().display()
    )
    .replace('/', "::");
    let mut uses: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (module, path) in &modules {
        let (all, top) = (
            code(path),
            code(&if path.is_dir() && path.join("mod.rs").exists() {
                path.join("mod.rs")
            } else {
                path.clone()
            }),
        );
        let names = &names_after(&top, "super::") | &names_after(&all, &own_path);
        let used = names.iter().filter_map(|name| homes.get(name).copied());
        uses.insert(module, used.filter(|it| it != module).collect());
    }
    while let Some(leaf) = uses
        .keys()
        .copied()
        .find(|it| uses[it].iter().all(|used| !uses.contains_key(used)))
    {
        uses.remove(leaf);
    }
    assert!(uses.is_empty(), "a circle in {folder:?}, among {uses:?}");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in modules(Path::new(SOURCE)).values().filter(|it| it.is_dir()) {
        assert_no_circle(folder);
    }
}
