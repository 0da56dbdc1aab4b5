//! Whom an escalation's steps page.

use std::collections::HashSet;

use super::Config;
use super::directory::{Member, Target, split_member};
use super::duty::{Duty, WeekTime};
use crate::page::{Page, Route};

/// A step as an escalation keeps it, so that it outlasts the configuration that it began under.
#[derive(Clone, Debug)]
pub struct PlannedStep {
    /// As it was written, with its duty hours.
    pub written: String,
    /// Whom that meant at the start.
    pub pagers: Vec<Page>,
}

impl Config {
    /// The pagers under `members` who are on duty `when`; with no time, all of them. Unlike a group
    /// that is paged by itself, they may come to nobody.
    pub(super) fn on_duty<'a>(
        &'a self,
        members: &'a [Member],
        when: Option<WeekTime>,
    ) -> impl Iterator<Item = &'a Target> {
        let (mut path, mut seen) = (vec![members.iter()], HashSet::new());
        std::iter::from_fn(move || {
            loop {
                let Some(member) = path.last_mut()?.next() else {
                    path.pop();
                    continue;
                };
                match &member.target {
                    _ if is_off(member.duty, when) => {}
                    Target::Group(index) if seen.insert(index) => {
                        path.push(self.directory.groups[*index].members.iter());
                    }
                    Target::Group(_) | Target::Escalation(_) => {}
                    pager => return Some(pager),
                }
            }
        })
    }

    /// A blank page for each pager on duty in a step.
    fn step_pages(&self, step: &Member, when: Option<WeekTime>) -> Vec<Page> {
        let page = |target: &Target| match target {
            Target::Unlisted(route) => {
                Some(Page { pager: route.address.clone(), route: route.clone(), ..Page::default() })
            }
            _ => self.directory.listed(target).map(|pager| Page {
                pager: pager.name.clone(),
                pager_type: pager.pager_type,
                route: pager.route.clone(),
                fallback_id: pager.fallback_id.clone(),
                ..Page::default()
            }),
        };
        let mut routes = HashSet::new();
        let pages = self.on_duty(std::slice::from_ref(step), when).filter_map(page);
        pages.filter(|page| routes.insert(page.route.clone())).collect()
    }

    pub fn plan(&self, steps: &[Member]) -> Vec<PlannedStep> {
        let plan = |step: &Member| PlannedStep {
            written: step.written.clone(),
            pagers: self.step_pages(step, None),
        };
        steps.iter().map(plan).collect()
    }

    /// Whom a step's name means now; or if that has left the configuration, whom it meant.
    pub fn step_pagers(&self, step: &PlannedStep, when: Option<WeekTime>) -> Vec<Page> {
        let (name, hours) = split_member(&step.written);
        let duty =
            Some(hours).filter(|hours| !hours.is_empty()).and_then(|hours| Duty::parse(hours).ok());
        let by_id = || {
            let route: &Route = &step.pagers.first().filter(|_| name.contains('@'))?.route;
            Some(self.directory.at(route.clone()))
        };
        match self.directory.named(name).cloned().or_else(by_id) {
            Some(target) if !matches!(target, Target::Escalation(_)) => {
                self.step_pages(&Member { target, duty, written: String::new() }, when)
            }
            _ if is_off(duty, when) => Vec::new(),
            _ => step.pagers.clone(),
        }
    }
}

fn is_off(duty: Option<Duty>, when: Option<WeekTime>) -> bool {
    duty.zip(when).is_some_and(|(duty, when)| !duty.covers(when))
}
