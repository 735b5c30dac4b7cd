//! Which file imports which, followed through re-exports to the file that defines the name.

use std::collections::{BTreeMap, BTreeSet};

use crate::file::{File, Names};

/// The files of a crate, by the path of their module.
pub struct Crate(BTreeMap<Names, File>);

impl Crate {
    /// From the text of each file, with its place under `src/`.
    pub fn of<'a>(sources: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let read = |(place, text): (&str, &str)| {
            let names = place.trim_end_matches(".rs").split('/');
            let module = names.filter(|name| !matches!(*name, "mod" | "lib"));
            (module.map(str::to_owned).collect(), File::read(text))
        };
        let is_test = |place: &str| place.ends_with("/tests.rs");
        let sources = sources.into_iter().filter(|(place, _)| !is_test(place));
        Self(sources.map(read).collect())
    }

    /// The module whose file defines what `path` means in `module`, and the name there. Of a path
    /// into another crate that is `module` itself.
    fn resolve(&self, module: &[String], path: &[String]) -> (Names, Option<String>) {
        let Some((name, rest)) = path.split_first() else {
            return (module.to_vec(), None);
        };
        let (file, child) = (&self.0[module], [module, &path[..1]].concat());
        match name.as_str() {
            "crate" => self.resolve(&[], rest),
            "super" => self.resolve(&module[..module.len() - 1], rest),
            "self" => self.resolve(module, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            _ => match file.aliases.get(name).filter(|alias| alias[0] != *name) {
                Some(alias) => self.resolve(module, &[alias, rest].concat()),
                None => {
                    let home = self.through_globs(module, name);
                    (home.unwrap_or_else(|| module.to_vec()), Some(name.clone()))
                }
            },
        }
    }

    fn through_globs(&self, module: &[String], name: &str) -> Option<Names> {
        let file = &self.0[module];
        let globs = file.mentioned.iter().filter_map(|path| path.split_last());
        let mut homes = globs.filter_map(|(last, path)| {
            let child = [module, path.get(..1)?].concat();
            (last == "*" && self.0.contains_key(&child)).then(|| self.resolve(module, path).0)
        });
        homes.find(|home| !file.defined.contains(name) && self.0[home].defined.contains(name))
    }

    /// Each module with one that it imports from, and the name imported.
    pub fn imports(&self) -> BTreeSet<(Names, Names, String)> {
        let mut found = BTreeSet::new();
        for (module, file) in &self.0 {
            for path in &file.mentioned {
                let (home, name) = self.resolve(module, path);
                // Naming a folder imports nothing yet: what is taken from it is mentioned too.
                if let Some(name) = name.filter(|_| home != *module) {
                    found.insert((module.clone(), home, name));
                }
            }
        }
        found
    }
}
