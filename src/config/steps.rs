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
    /// The pagers under `member` who are on duty `when`; with no time, all of them. Unlike a group
    /// that is paged by itself, it may come to nobody.
    pub(super) fn on_duty(&self, member: &Member, when: Option<WeekTime>) -> Vec<Page> {
        let (mut pages, mut groups, mut routes) = (Vec::new(), HashSet::new(), HashSet::new());
        let mut stack = vec![member];
        while let Some(member) = stack.pop() {
            match &member.target {
                _ if member.duty.zip(when).is_some_and(|(duty, when)| !duty.covers(when)) => {}
                Target::Group(index) if groups.insert(index) => {
                    stack.extend(self.directory.groups[*index].members.iter().rev());
                }
                Target::Pager(index) => {
                    let pager = &self.directory.pagers[*index];
                    let (route, fallback_id) = (pager.route.clone(), pager.fallback_id.clone());
                    pages.push(Page {
                        pager: pager.name.clone(),
                        pager_type: pager.pager_type,
                        route,
                        fallback_id,
                        ..Page::default()
                    });
                }
                Target::Unlisted(route) => {
                    pages.push(Page {
                        pager: route.address.clone(),
                        route: route.clone(),
                        ..Page::default()
                    });
                }
                Target::Group(_) | Target::Escalation(_) => {}
            }
        }
        pages.retain(|page| routes.insert(page.route.clone()));
        pages
    }

    pub fn plan(&self, steps: &[Member]) -> Vec<PlannedStep> {
        let plan = |step: &Member| PlannedStep {
            written: step.written.clone(),
            pagers: self.on_duty(step, None),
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
                self.on_duty(&Member { target, duty, written: String::new() }, when)
            }
            _ if duty.zip(when).is_some_and(|(duty, when)| !duty.covers(when)) => Vec::new(),
            _ => step.pagers.clone(),
        }
    }
}
