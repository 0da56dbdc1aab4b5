//! What people say to an escalation: Ack and Pass, by phone or by report.

use super::status::Reported;
use super::transaction::Queue;
use crate::page::escalation::{Trigger, Vote};
use crate::page::status::{Report, Status, Tracking};
use crate::page::{Entry, Keyword, State, text};
use crate::store::{EscalationRow, EventKind, Result};

impl Queue<'_> {
    /// `by` has reported. If that was from a phone, `page` is the last that went to it; any other
    /// report speaks for the whole of the present step.
    pub(super) fn report_on_escalation(
        &self,
        row: &EscalationRow,
        tracking: Tracking,
        report: &Report,
        by: &str,
        page: Option<&Entry>,
    ) -> Result<Reported> {
        let mut head = self.tx.page(row.id)?;
        let vote = match report {
            Report::Delivered | Report::Read => {
                return self.advance(&mut head, tracking, Status::Delivered);
            }
            Report::Failed => None,
            Report::Reply(words) => match Vote::parse(words) {
                None => {
                    return Ok(Err(format!(
                        "{} is not one of{}",
                        text::quote(words),
                        tracking.asked.listed_choices()
                    )));
                }
                vote => vote,
            },
        };
        match (head.progress.state, vote) {
            (State::Acknowledged, Some(Vote::Ack)) => return Ok(Ok(false)),
            (State::Escalating, _) | (State::Held, Some(Vote::Ack)) => {}
            (state, _) => return Ok(Err(format!("the escalation is {}", state.word()))),
        }
        if vote == Some(Vote::Ack) {
            self.escalate(row.id, Trigger::Close(State::Acknowledged), &format!("by {by}"))?;
            return self.note_reply(row.id, by, "Ack").map(|()| Ok(true));
        }
        let is_old = match page {
            Some(page) => self.tx.place(page)?.is_none_or(|place| place.out),
            None => self.tx.is_exhausted(row.id, row.chain.position)?,
        };
        if is_old {
            return Ok(Ok(false));
        }
        if vote.is_some() {
            self.tx.record(&mut head, EventKind::Passed, &format!("by {by}"), self.now)?;
            self.note_reply(row.id, by, "Pass")?;
        } else {
            self.tx.record(
                &mut head,
                EventKind::Report,
                &format!("failed, says {by}"),
                self.now,
            )?;
            self.fail_only_page(row)?;
        }
        match page {
            Some(page) => self.count_out(page)?,
            None => {
                self.tx.exhaust(row.id, row.chain.position)?;
                self.escalate(row.id, Trigger::Exhausted(row.chain.position), "")?;
            }
        }
        Ok(Ok(true))
    }

    /// A report bears only the tag, so it tells which page failed only if the step has just one.
    fn fail_only_page(&self, row: &EscalationRow) -> Result<()> {
        let mut pages = Vec::new();
        for page in self.tx.step_pages(row.id)? {
            if self.tx.place(&page)?.is_some_and(|place| place.position == row.chain.position) {
                pages.push(page);
            }
        }
        match &mut pages[..] {
            [only] if only.progress.state == State::Sent => {
                self.finish(only, State::Failed, "reported as failed")
            }
            _ => Ok(()),
        }
    }
}
