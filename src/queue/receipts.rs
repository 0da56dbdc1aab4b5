//! What a cellular network has taken, and its reports on whether that arrived.

use std::path::Path;
use std::time::Duration;

use super::transaction::Queue;
use crate::page::status::Status;
use crate::page::{Delivery, Entry, State, Time};
use crate::sms::{Fate, Number, StatusReport};
use crate::store::{EventKind, Receipt, Result, SentPart};

/// Time zones differ by whole quarters of an hour, and service centres get them wrong.
const QUARTER: i64 = 15 * 60;
/// How far a centre's clock may be from ours and still tell two parts apart, in seconds.
const CLOCK_SLACK: i64 = 60;

impl Queue<'_> {
    /// The network has taken a part. For part 0 it may have, and the phone may answer.
    pub(super) fn note_part(
        &self,
        entry: &Entry,
        part: u32,
        receipt: Receipt,
        asks: bool,
    ) -> Result<()> {
        let route = &entry.progress.route;
        let linger = self.config.carrier(&route.carrier).map_or(Duration::ZERO, |it| it.linger);
        let tracking = self.question(entry)?.filter(|_| asks);
        let until = match &tracking {
            Some(open) if open.is_open() => self.end_of_life(entry, Some(&open.asked)),
            _ => self.now + linger,
        };
        let (number, tag) = (route.address.clone(), tracking.map(|tracking| tracking.tag));
        self.tx.insert_part(
            &SentPart { page: entry.id, part, receipt, number, tag, delivery: None },
            until,
        )
    }

    /// The part that a report is about. References wrap, so it may take the time to tell which.
    pub(super) fn reported_part(
        &self,
        line: &Path,
        to: &Number,
        report: &StatusReport,
    ) -> Result<Option<SentPart>> {
        let apart = |sent: Time, taken: Time| {
            let seconds = (sent.0 / 1000 - taken.0 / 1000).rem_euclid(QUARTER);
            seconds.min(QUARTER - seconds).min(CLOCK_SLACK)
        };
        let parts = self.tx.reportable(line, report.reference, to)?.into_iter();
        Ok(parts.min_by_key(|part| {
            (report.taken.map(|taken| apart(part.receipt.sent, taken)), part.delivery.is_some())
        }))
    }

    pub(super) fn take_report(&self, part: &SentPart, report: &StatusReport) -> Result<()> {
        if part.delivery.is_some() {
            return Ok(());
        }
        let mut entry = self.tx.page(part.page)?;
        let alone = entry.progress.parts_sent == 1 && entry.progress.parts_left.is_empty();
        let words =
            if alone { report.words() } else { format!("part {}: {}", part.part, report.words()) };
        self.tx.record(&mut entry, EventKind::Report, &words, self.now)?;
        match report.fate() {
            Fate::Trying => return Ok(()),
            Fate::Delivered => self.tx.set_delivery(part, Delivery::Delivered)?,
            Fate::Failed => self.tx.set_delivery(part, Delivery::Failed)?,
        }
        self.follow_reports(&mut entry, &format!("not delivered: {words}"))
    }

    /// Acts on the reports so far, once the page has been sent. An answer outweighs a failure.
    pub(super) fn follow_reports(&self, entry: &mut Entry, if_failed: &str) -> Result<()> {
        let delivery = self.tx.delivery(entry)?.filter(|_| entry.progress.state == State::Sent);
        match (delivery, self.tx.tracking(entry.id)?) {
            (Some(Delivery::Delivered), Some(tracking)) => {
                self.advance(entry, tracking, Status::Delivered).map(drop)
            }
            (Some(Delivery::Delivered), None) => self.step_delivered(entry),
            (Some(Delivery::Failed), Some(tracking)) if tracking.status.is_reply() => Ok(()),
            (Some(Delivery::Failed), _) => self.finish(entry, State::Failed, if_failed),
            _ => Ok(()),
        }
    }
}
