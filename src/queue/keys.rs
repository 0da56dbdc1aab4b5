//! A SEND to an escalation, by its key: a new problem, one that is known, or one that is over.

use super::submit::Submission;
use super::transaction::Queue;
use crate::config::{Escalation, WeekTime};
use crate::page::escalation::{Escalated, Key, Trigger};
use crate::page::{Page, PagerType, State, text};
use crate::store::{Error, EscalationRow, EventKind, Result};

/// The most repeats that are kept in an escalation's history.
const MAX_REPEATS: u32 = 100;

impl Queue<'_> {
    fn settings(&self, page: &Page) -> Result<&Escalation> {
        let gone = || Error::Other(format!("escalation {} is no longer configured", page.pager));
        self.config.directory.escalation(&page.pager).ok_or_else(gone)
    }

    /// The escalation that makes a new one with this key needless.
    pub(super) fn known_problem(&self, submission: &Submission) -> Result<Option<EscalationRow>> {
        let Some(Key::Open(key)) = &submission.key else { return Ok(None) };
        // An Ack in the future came before the clock was set back.
        let quiet = |row: &EscalationRow| {
            row.quiet_until.is_some_and(|until| until > self.now && until - row.quiet <= self.now)
        };
        Ok(self
            .tx
            .keyed(&submission.page.route.address, key)?
            .filter(|row| !row.resolved && (row.chain.due.is_some() || quiet(row))))
    }

    pub(super) fn submit_escalation(&self, submission: &Submission) -> Result<Escalated> {
        if let Some(row) = self.known_problem(submission)? {
            let mut head = self.tx.page(row.id)?;
            if self.tx.count_events(row.id, EventKind::Repeated)? < MAX_REPEATS {
                self.tx.record(
                    &mut head,
                    EventKind::Repeated,
                    &text::clip(&submission.page.message(), 200),
                    self.now,
                )?;
            }
            return Ok(Escalated::Already(self.escalation_tag(row.id)?, head.progress.state));
        }
        let key = match &submission.key {
            Some(Key::Resolve(key)) => return self.resolve(&submission.page, key),
            Some(Key::Open(key)) => Some(key.as_str()),
            None => None,
        };
        self.start_escalation(submission, self.settings(&submission.page)?, key)
            .map(Escalated::Started)
    }

    fn resolve(&self, page: &Page, key: &str) -> Result<Escalated> {
        let Some(row) = self.tx.keyed(&page.route.address, key)? else {
            return Ok(Escalated::Resolved(None));
        };
        let (id, by) = (row.id, format!("by {}", page.login.as_ref().unwrap_or(&page.peer)));
        let (is_open, is_news) = (row.chain.due.is_some(), !row.resolved);
        self.tx.save_escalation(&EscalationRow { resolved: true, ..row })?;
        if is_open {
            self.escalate(id, Trigger::Close(State::Resolved), &by)?;
        } else if is_news {
            self.tx.record(&mut self.tx.page(id)?, EventKind::Resolved, &by, self.now)?;
        }
        self.escalation_tag(id).map(|tracking| Escalated::Resolved(Some(tracking)))
    }

    /// The pages that tell of a problem's end: to those whom it reached, or if its key is not known,
    /// to the first step.
    pub(super) fn recovery(&self, page: &Page, key: &str) -> Result<Vec<Page>> {
        let mut pagers: Vec<Page> = Vec::new();
        if let Some(row) = self.tx.keyed(&page.route.address, key)? {
            for reached in
                self.tx.step_pages(row.id)?.into_iter().filter(|it| it.progress.has_reached())
            {
                if pagers.iter().all(|other| other.route != reached.page.route) {
                    pagers.push(reached.page);
                }
            }
        } else {
            let plan = self.config.plan(&self.settings(page)?.steps);
            let first = |when| {
                plan.iter()
                    .map(|step| self.config.step_pagers(step, when))
                    .find(|it| !it.is_empty())
            };
            pagers =
                first(Some(WeekTime::at(self.now))).or_else(|| first(None)).unwrap_or_default();
        }
        let tell = |pager: Page| match page.for_pager(pager) {
            // It cannot show the words, and its tag again would look like another alarm.
            numeric
                if numeric.pager_type != PagerType::Alpha
                    && numeric.text.contains(char::is_alphabetic) =>
            {
                None
            }
            told => Some(told),
        };
        Ok(pagers.into_iter().filter_map(tell).collect())
    }
}
