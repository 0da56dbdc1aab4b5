//! snppd.conf, read into typed settings. Every error is found in one run, with its line.

mod carrier;
mod line;
mod live;
mod lookup;
mod section;
mod server;
mod syntax;

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use carrier::{Carrier, Kind, Link, Tap};
pub use line::{Flow, Format, Hangup, Line};
pub use live::Live;
pub use server::{Log, SendMode, Server, listen_address};

use crate::page::text;
use crate::sys;
use section::{Parsed, Section, suggest};
use syntax::Block;

const MAX_FILE: u64 = 64 << 20;
const SECTIONS: [&str; 3] = ["server", "modem", "carrier"];

#[derive(Debug)]
pub struct Config {
    pub server: Server,
    pub carriers: Vec<Carrier>,
    /// Takes the IDs that are not in the directory.
    pub default_carrier: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct Problem {
    /// 0 for the file as a whole.
    pub line: usize,
    pub cause: String,
}

impl Problem {
    fn at(line: usize, cause: impl Into<String>) -> Problem {
        Problem { line, cause: cause.into() }
    }

    pub fn in_file(&self, path: &Path) -> String {
        match self.line {
            0 => format!("{}: {}", path.display(), self.cause),
            line => format!("{}:{line}: {}", path.display(), self.cause),
        }
    }
}

/// A configuration that cannot be used.
#[derive(Debug)]
pub struct Broken {
    pub path: PathBuf,
    pub problems: Vec<Problem>,
    /// What could be read of `[server]`, so that the problems can reach the right log.
    pub server: Option<Box<Server>>,
}

impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.problems.iter().map(|p| p.in_file(&self.path)).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl From<Broken> for sys::Failure {
    fn from(broken: Broken) -> sys::Failure {
        sys::Exit::Config.because(broken.to_string())
    }
}

/// A text file, however it was saved.
pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE {
        return Err(io::Error::other("larger than 64 MiB"));
    }
    Ok(syntax::decode(&bytes))
}

impl Config {
    pub fn load(path: &Path) -> Result<Config, Broken> {
        let text = read_text(path).map_err(|error| Broken {
            path: path.to_owned(),
            problems: vec![Problem::at(0, sys::cause(&error))],
            server: None,
        })?;
        Config::parse(&text, path)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Config, Broken> {
        let mut problems = Vec::new();
        let blocks = syntax::blocks(text, &mut problems);
        let base = path.parent().unwrap_or(path);
        let mut reader = Reader { blocks: &blocks, base, problems };
        reader.check_headers();
        let config = reader.config();
        let mut problems = reader.problems;
        if problems.is_empty() {
            return Ok(config);
        }
        problems.sort_by_key(|problem| problem.line);
        Err(Broken { path: path.to_owned(), problems, server: Some(Box::new(config.server)) })
    }

    pub fn carrier(&self, name: &str) -> Option<&Carrier> {
        self.carriers.iter().find(|carrier| carrier.name == name)
    }
}

/// Reads the sections in the order in which they refer to each other.
struct Reader<'a> {
    blocks: &'a [Block],
    base: &'a Path,
    problems: Vec<Problem>,
}

impl<'a> Reader<'a> {
    fn config(&mut self) -> Config {
        let modems = self.each("modem", Line::read_modem);
        let carriers = self.each("carrier", |section| Carrier::read(section, &modems));
        if carriers.is_empty() {
            self.problems.push(Problem::at(0, "there is no [carrier] to send pages to"));
        }
        let names = self.names("carrier");
        let implied = Block { line: 0, kind: "server".into(), name: String::new(), pairs: vec![] };
        let block = self.blocks.iter().find(|block| block.kind == "server").unwrap_or(&implied);
        let (server, default_carrier) = self.one(block, |section| {
            let default = section.get("default-carrier", |name| match find_carrier(&names, name) {
                Err(_) if name.eq_ignore_ascii_case("none") => Ok(None),
                found => found.map(Some),
            });
            let only = || names.first().filter(|_| names.len() == 1).cloned();
            (Server::read(section), default.unwrap_or_else(only))
        });
        Config { server, carriers, default_carrier }
    }

    fn of_kind(&self, kind: &'static str) -> impl Iterator<Item = &'a Block> + use<'a> {
        self.blocks.iter().filter(move |block| block.kind == kind)
    }

    fn names(&self, kind: &'static str) -> Vec<String> {
        self.of_kind(kind).map(|block| block.name.to_lowercase()).collect()
    }

    fn one<T>(&mut self, block: &Block, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let mut section = Section::new(block, self.base, &mut self.problems);
        let value = read(&mut section);
        section.finish();
        value
    }

    fn each<T>(&mut self, kind: &'static str, read: impl Fn(&mut Section<'_>) -> T) -> Vec<T> {
        self.of_kind(kind).map(|block| self.one(block, &read)).collect()
    }

    fn check_headers(&mut self) {
        let mut seen: HashMap<(&str, String), usize> = HashMap::new();
        for Block { line, kind, name, .. } in self.blocks {
            let cause = if !SECTIONS.contains(&kind.as_str()) {
                let hint = suggest(kind, SECTIONS.into_iter());
                format!("unknown section {}{hint}", text::quote(kind))
            } else if kind == "server" && !name.is_empty() {
                "[server] takes no name".to_owned()
            } else if kind != "server" && !is_name(name) {
                format!("[{kind}] needs a name of one word, without '@' or ','")
            } else if let Some(first) = seen.insert((kind, name.to_lowercase()), *line) {
                format!("this name already has a section, on line {first}")
            } else {
                continue;
            };
            self.problems.push(Problem::at(*line, cause));
        }
    }
}

fn is_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || "@,".contains(c))
}

fn find_carrier(names: &[String], name: &str) -> Parsed<String> {
    Some(name.to_lowercase()).filter(|name| names.contains(name)).ok_or_else(|| {
        let hint = suggest(name, names.iter().map(String::as_str));
        format!("there is no carrier {}{hint}", text::quote(name))
    })
}
