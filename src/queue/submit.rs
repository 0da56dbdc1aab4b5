//! Putting the pages of a SEND into the queue.

use std::time::Duration;

use super::transaction::Queue;
use crate::page::escalation::{Escalated, Key};
use crate::page::status::TwoWay;
use crate::page::{Entry, Page, Progress, State};
use crate::store::Result;

/// How long after its deadline a page is left to its session, before the dispatcher takes that
/// session for dead.
const SESSION_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Submission {
    pub page: Page,
    /// The sender is answered once the page is on disk, and the page is tried until `max-age`.
    pub stored: bool,
    pub two_way: Option<TwoWay>,
    /// Of use only to an escalation.
    pub key: Option<Key>,
}

/// What a SEND came to.
#[derive(Clone, Debug, Default)]
pub struct Submitted {
    pub pages: Vec<Entry>,
    pub escalations: Vec<Escalated>,
}

/// Why none of a SEND's pages was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overload {
    QueueFull,
    DiskFull,
    TooFast,
}

impl Queue<'_> {
    pub fn submit(
        &self,
        submissions: &[Submission],
    ) -> Result<std::result::Result<Submitted, Overload>> {
        let (escalations, pages): (Vec<&Submission>, Vec<&Submission>) =
            submissions.iter().partition(|submission| submission.page.route.is_escalation());
        let (mut recoveries, mut starts) = (Vec::<Submission>::new(), 0);
        for &submission in &escalations {
            let Some(Key::Resolve(key)) = &submission.key else {
                starts += usize::from(self.known_problem(submission)?.is_none());
                continue;
            };
            for page in self.recovery(&submission.page, key)? {
                if pages
                    .iter()
                    .copied()
                    .chain(&recoveries)
                    .all(|other| other.page.route != page.route)
                {
                    recoveries.push(Submission { page, ..submission.clone() });
                }
            }
        }
        let pages: Vec<&Submission> = pages.into_iter().chain(&recoveries).collect();
        let stored = pages.iter().filter(|submission| submission.stored).count();
        if stored + starts > 0 && !self.has_room(stored + starts)? {
            return Ok(Err(Overload::QueueFull));
        }
        // An escalation may well be about the disk.
        if stored > 0 && self.tx.is_short_of_space() {
            return Ok(Err(Overload::DiskFull));
        }
        if let (Some(rate), [first, ..]) = (self.config.server.rate, submissions)
            && !self.tx.spend_rate(&first.page.peer, submissions.len(), rate, self.now)?
        {
            return Ok(Err(Overload::TooFast));
        }
        Ok(Ok(Submitted {
            escalations: escalations
                .into_iter()
                .map(|it| self.submit_escalation(it))
                .collect::<Result<_>>()?,
            pages: pages.into_iter().map(|it| self.submit_one(it)).collect::<Result<_>>()?,
        }))
    }

    pub(super) fn has_room(&self, pages: usize) -> Result<bool> {
        Ok(self.tx.stored()? as usize + pages <= self.config.server.max_queue as usize)
    }

    pub(super) fn submit_one(
        &self,
        Submission { page, stored, two_way, .. }: &Submission,
    ) -> Result<Entry> {
        let server = &self.config.server;
        let due = page.hold.unwrap_or(self.now);
        let mut progress =
            Progress::new(page.route.clone(), self.expiry(due, two_way.as_ref()), self.now);
        if page.hold.is_some() {
            (progress.state, progress.due) = (State::Held, Some(due));
        }
        if !stored {
            progress.deadline = Some(self.now + server.send_timeout);
            progress.expires = Some(self.now + server.send_timeout + SESSION_GRACE);
        }
        let mut entry = self.tx.insert(page.clone(), progress, self.now)?;
        two_way.iter().try_for_each(|asked| self.tx.track(entry.id, asked, self.now))?;
        let (id, level, kind) =
            (entry.id, page.level.number(), if *stored { "stored" } else { "received" });
        self.tx.log(
            log::Level::Info,
            format!("page={id} {kind} pager={} level={level} from={}", page.pager, page.peer),
        );
        match self.shape(&entry, &page.route)? {
            Ok(shaped) => entry.progress.truncated = shaped.truncated,
            Err(cause) => return self.finish(&mut entry, State::Refused, &cause).map(|()| entry),
        }
        if page.hold.is_some() || !self.admit(&mut entry)? {
            return Ok(entry);
        }
        // Most pages are right as they were inserted, and a second write would slow them all.
        self.arm_fallback(&mut entry);
        if two_way.is_some() || entry.progress.fallback_at.is_some() {
            self.requeue(&mut entry)?;
        }
        self.retry_older(&entry)?;
        if let Some(carrier) = self.config.carrier(&page.route.carrier).filter(|_| !stored) {
            self.tx.cut_backoff(&carrier.name, carrier.retry)?;
        }
        Ok(entry)
    }
}
