//! The manual names only what exists. `make tutorial` runs its commands.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::sandbox::{Run, Sandbox, repository};

/// Flags of cargo and Verilator that the manual names outside a whole command.
const FOREIGN_FLAGS: [&str; 2] = ["--features", "--assert"];

#[derive(Default)]
struct Page {
    path: PathBuf,
    anchors: Vec<String>,
    links: Vec<String>,
    /// Each span of code, and each line of a block of commands.
    code: Vec<String>,
}

/// As GitHub makes it.
fn anchor(heading: &str) -> String {
    let kept = heading.chars().filter(|&it| it.is_alphanumeric() || " -_".contains(it));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

fn read_page(path: &Path) -> Page {
    let mut page = Page { path: path.canonicalize().unwrap(), ..Page::default() };
    let mut words = String::new();
    for event in Parser::new_ext(&fs::read_to_string(path).unwrap(), Options::ENABLE_TABLES) {
        match event {
            Event::Start(Tag::Heading { .. } | Tag::CodeBlock(_)) => words.clear(),
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                page.links.push(dest_url.to_string());
            }
            Event::Text(text) => words += &text,
            Event::Code(code) => {
                words += &code;
                page.code.push(code.to_string());
            }
            Event::End(TagEnd::Heading(_)) => page.anchors.push(anchor(&words)),
            Event::End(TagEnd::CodeBlock) => {
                let joined = words.replace("\\\n", " ");
                let lines = joined.lines().map(|line| line.split(" #").next().unwrap());
                page.code.extend(lines.map(String::from));
            }
            _ => {}
        }
    }
    page
}

fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(repository().join(folder)).unwrap().map(|it| it.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|it| it == extension)).collect()
}

fn pages() -> Vec<Page> {
    [files_in("", "md"), files_in("docs", "md")].concat().iter().map(|it| read_page(it)).collect()
}

fn flags_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|it: char| !it.is_ascii_alphanumeric() && it != '-');
    words.filter(|word| word.starts_with("--") && word.ends_with(char::is_alphanumeric))
}

#[test]
fn every_link_leads_somewhere_and_the_index_has_every_page() {
    let pages = pages();
    let mut broken = Vec::new();
    let mut in_index = BTreeSet::new();
    for page in &pages {
        for link in page.links.iter().filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path =
                if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            let path = path.canonicalize().unwrap_or_default();
            let has_anchor =
                |it: &Page| it.path == path && it.anchors.iter().any(|it| it == anchor);
            if !path.exists() || (!anchor.is_empty() && !pages.iter().any(has_anchor)) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
            if page.path.ends_with("docs/README.md") {
                in_index.insert(path);
            }
        }
    }
    assert_eq!(broken, [""; 0]);
    for page in pages.iter().filter(|page| !page.path.ends_with("README.md")) {
        assert!(in_index.contains(&page.path), "the index lacks {}", page.path.display());
    }
}

#[test]
fn every_make_target_exists() {
    let mut make = Command::new("make");
    make.args(["--print-data-base", "--dry-run"]).current_dir(repository());
    let rules = Run::from(make.output().unwrap()).exits(0).stdout;
    let mut named = 0;
    for page in pages() {
        for command in page.code.iter().filter_map(|code| code.strip_prefix("make ")) {
            let target = command.split(' ').next().unwrap();
            assert!(rules.contains(&format!("\n{target}:")), "{}: {target}", page.path.display());
            named += 1;
        }
    }
    assert!(named > 50, "{named}");
}

#[test]
fn every_command_and_flag_exists() {
    let sandbox = Sandbox::new();
    let help = |command: &str| sandbox.run(&format!("{command} --help")).exits(0).stdout;
    // Completions list every flag. The ARGS of some make targets go to a script.
    let mut all_flags = sandbox.run("completions bash").exits(0).stdout + &FOREIGN_FLAGS.join(" ");
    for script in
        ["scripts", "rtl", "soc"].map(|it| files_in(&format!("testbench/{it}"), "py")).concat()
    {
        all_flags += &fs::read_to_string(script).unwrap();
    }
    let mut named = 0;
    for page in pages() {
        for code in &page.code {
            let code = code.trim().trim_start_matches("target/release/");
            let known = match code.split(' ').collect::<Vec<_>>()[..] {
                ["pebblesim", command, ..] if command.chars().all(char::is_lowercase) => {
                    help(command)
                }
                [first, ..] if ["--", "make", "ARGS="].iter().any(|it| first.starts_with(it)) => {
                    all_flags.clone()
                }
                _ => continue,
            };
            for flag in flags_in(code) {
                assert!(flags_in(&known).any(|it| it == flag), "{}: {code}", page.path.display());
                named += 1;
            }
        }
    }
    assert!(named > 100, "{named}");
}

#[test]
fn the_map_of_crates_has_every_crate_and_only_true_arrows() {
    let read = |path: &str| fs::read_to_string(repository().join(path)).unwrap();
    let (page, picture) = (read("docs/architecture.md"), read("docs/images/crates.svg"));
    for entry in fs::read_dir(repository().join("crates")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(page.contains(&format!("`crates/{name}`")), "the table lacks {name}");
        assert!(picture.contains(&format!(">{name}</text>")), "the picture lacks {name}");
    }
    let arrows =
        picture.split("<title>").filter_map(|rest| rest.split('<').next()?.split_once(" uses "));
    let mut count = 0;
    for (user, used) in arrows {
        let package = if used == "pebblesim" { used.into() } else { format!("pebblesim-{used}") };
        let manifest = read(&format!("crates/{user}/Cargo.toml"));
        let depends = manifest.lines().any(|line| line.split([' ', '.']).next() == Some(&package));
        assert!(depends, "{user} does not use {used}");
        count += 1;
    }
    assert!(count > 20, "{count}");
}
