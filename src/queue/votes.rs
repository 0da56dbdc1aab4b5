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
        let (kind, words) = if vote.is_some() {
            (EventKind::Passed, "by")
        } else {
            (EventKind::Report, "failed, says")
        };
        self.tx.record(&mut head, kind, &format!("{words} {by}"), self.now)?;
        vote.iter().try_for_each(|_| self.note_reply(row.id, by, "Pass"))?;
        match page {
            Some(page) => self.count_out(page)?,
            None => {
                self.tx.exhaust(row.id, row.chain.position)?;
                self.escalate(row.id, Trigger::Exhausted(row.chain.position), "")?;
            }
        }
        Ok(Ok(true))
    }
}
