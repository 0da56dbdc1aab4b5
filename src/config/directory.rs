//! The `[pager]`, `[group]` and `[escalation]` sections.

use std::cell::Cell;
use std::collections::HashMap;
use std::time::Duration;

use super::Problem;
use super::carrier::{Carrier, digits};
use super::duty::Duty;
use super::section::{
    Parsed, Section, duration, filled, find_carrier, keyword, list, number, suggest,
};
use super::storm::{self, Limit};
use crate::page::status::ReplyType;
use crate::page::{Keyword, PagerType, Route, Secret, text};

/// A suggestion costs a pass over all the names, so only the first few errors get one.
const MAX_SUGGESTIONS: u32 = 20;
/// Of steps, and of rounds.
const MAX_STEPS: u32 = 100;

#[derive(Debug)]
pub struct Pager {
    pub name: String,
    pub route: Route,
    pub pager_type: PagerType,
    pub pin: Option<Secret>,
    pub fallback_id: Option<String>,
    pub two_way: bool,
    pub reveal_location: bool,
    pub reply_types: Vec<ReplyType>,
    /// Instead of the server's and the carrier's, which `Some(None)` turns off.
    pub duplicates: Option<Option<Duration>>,
    pub limit: Option<Option<Limit>>,
}

#[derive(Debug)]
pub struct Escalation {
    pub name: String,
    pub steps: Vec<Member>,
    pub wait: Duration,
    pub rounds: u32,
    pub quiet: Duration,
    /// Of its `steps`.
    pub line: usize,
}

#[derive(Debug)]
pub struct Group {
    pub name: String,
    pub members: Vec<Member>,
    /// Of its `members`.
    pub line: usize,
}

#[derive(Debug)]
pub struct Member {
    pub target: Target,
    pub duty: Option<Duty>,
    pub written: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Pager(usize),
    Group(usize),
    Escalation(usize),
    Unlisted(Route),
}

#[derive(Debug, Default)]
pub struct Directory {
    pub pagers: Vec<Pager>,
    pub groups: Vec<Group>,
    pub escalations: Vec<Escalation>,
    /// Both in lower case.
    names: HashMap<String, Target>,
    ids: HashMap<String, Vec<usize>>,
}

impl Directory {
    pub(super) fn reserve(&mut self, pagers: usize) {
        self.pagers.reserve(pagers);
        self.names.reserve(pagers);
        self.ids.reserve(pagers);
    }

    pub fn named(&self, name: &str) -> Option<&Target> {
        self.names.get(&name.to_lowercase())
    }

    /// "; did you mean 'x'?" if `word` is no name or ID, but is close to a pager's name; or else nothing.
    /// Not for SNPP's replies, where it would give the directory away.
    pub fn suggest_pager(&self, word: &str) -> String {
        if self.named(word).is_some() || self.with_id(word).next().is_some() {
            return String::new();
        }
        suggest(word, self.pagers.iter().map(|pager| pager.name.as_str()))
    }

    pub fn is_group(&self, name: &str) -> bool {
        matches!(self.named(name), Some(Target::Group(_)))
    }

    pub fn escalation(&self, name: &str) -> Option<&Escalation> {
        if let Target::Escalation(index) = self.named(name)? {
            self.escalations.get(*index)
        } else {
            None
        }
    }

    pub fn pager(&self, name: &str) -> Option<&Pager> {
        self.listed(self.named(name)?)
    }

    pub fn listed(&self, target: &Target) -> Option<&Pager> {
        if let Target::Pager(index) = target { self.pagers.get(*index) } else { None }
    }

    /// The pagers that have this ID, on any carrier.
    pub fn with_id(&self, id: &str) -> impl Iterator<Item = (usize, &Pager)> + use<'_> {
        let indices = self.ids.get(&id.to_lowercase()).into_iter().flatten();
        indices.map(|&index| (index, &self.pagers[index]))
    }

    /// Of two names for one pager, the one with a PIN is found.
    pub fn at(&self, route: Route) -> Target {
        let listed = self.with_id(&route.address).filter(|(_, p)| p.route.carrier == route.carrier);
        let best = listed.min_by_key(|(_, pager)| pager.pin.is_none());
        best.map_or(Target::Unlisted(route), |(index, _)| Target::Pager(index))
    }
}

/// A member's name and its duty hours. A telephone number may have blanks, so the name runs on past any `@`.
pub(super) fn split_member(text: &str) -> (&str, &str) {
    let at = text.find('@').unwrap_or(0);
    let (name, hours) =
        text.split_at(text[at..].find(char::is_whitespace).map_or(text.len(), |end| at + end));
    (name, hours.trim())
}

pub(super) struct Builder<'a> {
    pub directory: Directory,
    carriers: &'a [Carrier],
    default_carrier: Option<&'a str>,
    suggestions: Cell<u32>,
}

impl<'a> Builder<'a> {
    /// Groups are named first, since they may refer to each other in any order.
    pub fn new(
        groups: Vec<String>,
        escalations: Vec<String>,
        carriers: &'a [Carrier],
        default_carrier: Option<&'a str>,
    ) -> Self {
        let names = escalations
            .into_iter()
            .zip((0..).map(Target::Escalation))
            .chain(groups.into_iter().zip((0..).map(Target::Group)))
            .collect();
        let directory = Directory { names, ..Directory::default() };
        Builder { directory, carriers, default_carrier, suggestions: Cell::new(MAX_SUGGESTIONS) }
    }

    pub fn read_pager(&mut self, section: &mut Section<'_>) {
        let named = |name: &str| self.carrier(name);
        let carrier = match self.default_carrier {
            Some(default) => section.get("carrier", named).or(named(default).ok()),
            None => section.require("carrier", named),
        };
        // Without a carrier there is an error already, and no telling what an ID should be.
        let id = |on: Option<&Carrier>, id: &str| {
            let id = digits(&id.replace(' ', "")).unwrap_or(id.to_owned());
            on.map_or(Ok(id.clone()), |carrier| carrier.address(&id))
        };
        let address = section.require("id", |value| id(carrier, value)).unwrap_or_default();
        let fallback = carrier.and_then(|carrier| named(carrier.fallback.as_ref()?).ok());
        let carrier = carrier.map(|carrier| carrier.name.clone()).unwrap_or_default();
        let pager = Pager {
            name: section.name().to_owned(),
            route: Route { carrier, address },
            pager_type: section.get("type", keyword).unwrap_or_default(),
            pin: section.get("pin", filled).map(Secret::new),
            fallback_id: section.get("fallback-id", |value| id(fallback, value)),
            duplicates: section.get("duplicates", storm::duplicates),
            limit: section.get("limit", storm::limit),
            two_way: section.flag("two-way", false),
            reveal_location: section.flag("reveal-location", false),
            reply_types: section
                .get("reply-types", list(keyword))
                .unwrap_or_else(|| ReplyType::WORDS.iter().map(|(each, _)| *each).collect()),
        };
        if pager.two_way && pager.pager_type != PagerType::Alpha {
            section.complain("two-way", "two-way: only an alpha pager can show a tag");
        }
        let Directory { pagers, names, ids, .. } = &mut self.directory;
        names.insert(pager.name.to_lowercase(), Target::Pager(pagers.len()));
        ids.entry(pager.route.address.to_lowercase()).or_default().push(pagers.len());
        pagers.push(pager);
    }

    pub fn read_group(&mut self, section: &mut Section<'_>) {
        let mut members = Vec::new();
        for member in section.require("members", list(filled)).unwrap_or_default() {
            match self.member(&member) {
                Ok(member) => members.push(member),
                Err(cause) => section.complain("members", format!("members: {cause}")),
            }
        }
        let (name, line) = (section.name().to_owned(), section.line("members"));
        self.directory.groups.push(Group { name, members, line });
    }

    pub fn read_escalation(&mut self, section: &mut Section<'_>) {
        let written = section.require("steps", filled).unwrap_or_default();
        let mut steps = Vec::new();
        for (number, step) in (1..).zip(written.split_terminator(',').map(str::trim)) {
            match self.member(step) {
                _ if number > MAX_STEPS => {
                    section.complain("steps", format!("steps: at most {MAX_STEPS}"));
                    break;
                }
                _ if step.is_empty() => {
                    section.complain("steps", format!("steps: step {number} is empty"))
                }
                Ok(step) => steps.push(step),
                Err(cause) => section.complain("steps", format!("steps: {cause}")),
            }
        }
        self.directory.escalations.push(Escalation {
            name: section.name().to_owned(),
            steps,
            wait: section.period("wait", 5 * 60),
            rounds: section.get("rounds", number(1, MAX_STEPS)).unwrap_or(2),
            quiet: section.get("quiet", duration).unwrap_or(Duration::from_secs(3600)),
            line: section.line("steps"),
        });
    }

    fn carrier(&self, name: &str) -> Parsed<&'a Carrier> {
        let lower = name.to_lowercase();
        self.carriers.iter().find(|carrier| carrier.name == lower).ok_or_else(|| {
            let names: Vec<String> =
                self.carriers.iter().map(|carrier| carrier.name.clone()).collect();
            find_carrier(&names, name).err().unwrap_or_default()
        })
    }

    fn member(&self, text: &str) -> Parsed<Member> {
        let (name, duty) = split_member(text);
        let duty = Some(duty).filter(|duty| !duty.is_empty()).map(Duty::parse).transpose()?;
        match self.target(name)? {
            Target::Escalation(_) => {
                Err(format!("{} is an escalation, and cannot be nested", text::quote(name)))
            }
            target => Ok(Member { target, duty, written: text.to_owned() }),
        }
    }

    /// A pager or group by its name, or `ID@carrier`.
    pub fn target(&self, name: &str) -> Parsed<Target> {
        if let Some((id, carrier)) = name.rsplit_once('@') {
            let carrier = self.carrier(carrier)?;
            return Ok(self
                .directory
                .at(Route { carrier: carrier.name.clone(), address: carrier.address(id)? }));
        }
        self.directory.named(name).cloned().ok_or_else(|| {
            let left = self.suggestions.replace(self.suggestions.get().saturating_sub(1));
            let known = self.directory.names.keys().take_while(|_| left > 0);
            let hint = suggest(name, known.map(String::as_str));
            format!("there is no pager or group {}{hint}", text::quote(name))
        })
    }

    /// A depth-first search with a stack of its own, since the file decides the depth.
    pub fn cycles(&self) -> Vec<Problem> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            Unseen,
            OnPath,
            Done,
        }
        let groups = &self.directory.groups;
        let (mut marks, mut problems) = (vec![Mark::Unseen; groups.len()], Vec::new());
        for start in 0..groups.len() {
            let mut path = vec![(start, groups[start].members.iter())];
            while let Some((index, members)) =
                path.last_mut().filter(|(at, _)| marks[*at] != Mark::Done)
            {
                let group = &groups[*index];
                marks[*index] = Mark::OnPath;
                match members.next().map(|member| &member.target) {
                    Some(&Target::Group(inner)) if marks[inner] == Mark::OnPath => {
                        let (outer, inner) = (&group.name, &groups[inner].name);
                        let cause = format!("members: a cycle: '{inner}' leads back to '{outer}'");
                        problems.push(Problem::at(group.line, cause));
                    }
                    Some(&Target::Group(inner)) if marks[inner] == Mark::Unseen => {
                        path.push((inner, groups[inner].members.iter()));
                    }
                    Some(_) => {}
                    None => {
                        marks[*index] = Mark::Done;
                        path.pop();
                    }
                }
            }
        }
        problems
    }
}
