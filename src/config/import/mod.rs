//! Other gateways' configurations, turned into ours.
//!
//! An importer fills in a [`Draft`]. The draft is then put through our own parser, and whatever that
//! rejects is dropped with a warning, so the result is always sound.

mod qpage;
mod sendpage;

use std::collections::HashSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

pub use qpage::import as qpage;
pub use sendpage::import as sendpage;

use super::{Config, Problem};
use crate::page::text;

/// Each round drops what referred to the last round's casualties. Real files need two or three.
const MAX_ROUNDS: usize = 20;

pub struct Imported {
    /// `None` if no carrier could be carried over.
    pub text: Option<String>,
    /// Each as `FILE:LINE: what`.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Default)]
struct Origin {
    file: PathBuf,
    line: usize,
}

/// A setting in the other program's file.
#[derive(Clone, Debug)]
struct Item {
    key: String,
    value: String,
    origin: Origin,
}

/// A section in the other program's file, or in ours.
#[derive(Clone, Debug, Default)]
struct Record {
    kind: String,
    name: String,
    origin: Origin,
    items: Vec<Item>,
}

impl Record {
    fn new(kind: &str, name: &str, origin: &Origin) -> Record {
        Record { kind: kind.into(), name: name.into(), origin: origin.clone(), items: Vec::new() }
    }

    /// Removes every item with this key. What is never taken is warned of.
    fn take_all(&mut self, key: &str) -> Vec<Item> {
        self.items.extract_if(.., |item| item.key == key).collect()
    }

    /// The last item with this key, which is the one in force.
    fn take(&mut self, key: &str) -> Option<Item> {
        self.take_all(key).pop()
    }

    fn take_or(&mut self, key: &str, default: &str) -> String {
        self.take(key).map_or_else(|| default.to_owned(), |item| item.value)
    }

    fn set(&mut self, key: &str, value: impl Into<String>) {
        self.items.push(Item { key: key.into(), value: value.into(), origin: self.origin.clone() });
    }

    /// Carries a setting over under our name for it, with `unit` after its value.
    fn carry(&mut self, key: &str, item: Option<Item>, unit: &str) {
        self.items.extend(item.map(|item| Item {
            key: key.into(),
            value: item.value + unit,
            ..item
        }));
    }
}

fn is_true(value: &str) -> bool {
    ["yes", "true", "on", "1"].contains(&value.to_lowercase().as_str())
}

/// A name that can stand in our section headers and lists.
fn name(theirs: &str) -> String {
    let fits = |c: char| c.is_alphanumeric() || "-_.+".contains(c);
    theirs.trim().chars().map(|c| if fits(c) { c } else { '_' }).collect()
}

#[derive(Default)]
struct Draft {
    sections: Vec<Record>,
    warnings: Vec<String>,
}

impl Draft {
    fn warn(&mut self, origin: &Origin, what: impl Into<String>) {
        self.warnings.push(text::one_line(&Problem::at(origin.line, what).in_file(&origin.file)));
    }

    /// Warns of all that is left in a record. Values are not quoted, since some are passwords.
    fn leftovers(&mut self, record: Record) {
        for item in record.items {
            self.warn(&item.origin, format!("{} was not carried over", text::quote(&item.key)));
        }
    }

    fn finish(mut self, source: &str) -> Imported {
        for _ in 0..MAX_ROUNDS {
            self.drop_unknown_members();
            let (text, places) = self.render(source);
            let Err(broken) = Config::parse(&text, Path::new("/")) else {
                return Imported { text: Some(text), warnings: self.warnings };
            };
            let mut doomed: HashSet<(usize, Option<usize>)> = HashSet::new();
            for problem in broken.problems.iter().filter(|problem| problem.line > 0) {
                let (section, item) = places[problem.line - 1];
                let record = &self.sections[section];
                let (origin, what) = match item {
                    Some(item) => (record.items[item].origin.clone(), "a setting of "),
                    None => (record.origin.clone(), ""),
                };
                let whose = format!("{} {}", record.kind, record.name);
                self.warn(
                    &origin,
                    format!("{what}{} was dropped: {}", whose.trim(), problem.cause),
                );
                doomed.insert((section, item));
            }
            if doomed.is_empty() {
                break;
            }
            self.remove(&doomed);
        }
        Imported { text: None, warnings: self.warnings }
    }

    /// To lose its carrier or its modems would leave a section meaning something else, so it goes too.
    fn remove(&mut self, doomed: &HashSet<(usize, Option<usize>)>) {
        for (at, mut section) in std::mem::take(&mut self.sections).into_iter().enumerate() {
            let items = std::mem::take(&mut section.items).into_iter().enumerate();
            let (lost, kept): (Vec<_>, _) =
                items.partition(|(n, _)| doomed.contains(&(at, Some(*n))));
            section.items = kept.into_iter().map(|(_, item)| item).collect();
            if lost.iter().any(|(_, item)| ["carrier", "modems"].contains(&item.key.as_str())) {
                self.warn(
                    &section.origin,
                    format!("{} {} was dropped", section.kind, section.name),
                );
            } else if !doomed.contains(&(at, None)) {
                self.sections.push(section);
            }
        }
    }

    /// One bad member must not cost a group the rest.
    fn drop_unknown_members(&mut self) {
        let key = |kind: &str, name: &str| (kind.replace("group", "pager"), name.to_lowercase());
        let known: HashSet<_> = self.sections.iter().map(|s| key(&s.kind, &s.name)).collect();
        let unknown = |item: &mut Item| {
            let name = text::first_word(&item.value).0;
            let needs =
                name.rsplit_once('@').map_or(key("pager", name), |(_, on)| key("carrier", on));
            item.key == "member" && !known.contains(&needs)
        };
        let lost: Vec<Item> =
            self.sections.iter_mut().flat_map(|s| s.items.extract_if(.., unknown)).collect();
        for item in lost {
            self.warn(
                &item.origin,
                format!("member {} was dropped: it is unknown", text::quote(&item.value)),
            );
        }
    }

    /// The text, and for each line the section and item that it came from.
    fn render(&self, source: &str) -> (String, Vec<(usize, Option<usize>)>) {
        let mut text = format!("# Imported from {source}. snppd.conf(5) explains each setting.\n");
        let mut places = vec![(0, None)];
        for (at, section) in self.sections.iter().enumerate() {
            let _ = writeln!(text, "\n[{}]", format!("{} {}", section.kind, section.name).trim());
            places.extend([(at, None); 2]);
            let mut members = Vec::new();
            for (n, Item { key, value, .. }) in section.items.iter().enumerate() {
                let value = text::one_line(value);
                let _ = match key.as_str() {
                    "#" => writeln!(text, "# {value}"),
                    "member" => {
                        members.push(value);
                        continue;
                    }
                    _ => writeln!(text, "{key} = {value}"),
                };
                places.push((at, Some(n)));
            }
            if !members.is_empty() {
                let _ = writeln!(text, "members = {}", members.join(", "));
                places.push((at, None));
            }
        }
        (text, places)
    }
}
