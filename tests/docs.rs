//! The links between the pages of the manual.

use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let files = folder.read_dir().unwrap();
    let files = files.map(|entry| entry.unwrap().path());
    files
        .flat_map(|path| match path.is_dir() {
            true => pages_in(&path),
            false => vec![path],
        })
        .filter(|path| path.extension().unwrap() == "md")
        .collect()
}

fn pages() -> Vec<PathBuf> {
    pages_in(&root().join("docs"))
}

fn links(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let targets = text.split("](").skip(1);
    targets
        .map(|rest| rest.split_once(')').unwrap().0.to_owned())
        .collect()
}

/// As GitHub makes them from the headings.
fn anchors(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    text.lines()
        .filter(|line| line.starts_with('#'))
        .map(anchor)
        .collect()
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    let outside = ["README.md", "CHANGELOG.md"].map(|name| root().join(name));
    for page in pages().into_iter().chain(outside) {
        for link in links(&page) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            if !target.exists()
                || !(anchor.is_empty() || anchors(&target).iter().any(|a| a == anchor))
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_index_lists_every_page() {
    let index = root().join("docs/README.md");
    let listed = links(&index);
    for page in pages().iter().filter(|page| **page != index) {
        let leads_there = |link| index.with_file_name(link) == *page;
        assert!(listed.iter().any(leads_there), "{page:?}");
    }
}
