//! The sender's side of the queue: putting pages in, and withdrawing them when the wait is over.
//! A claim and a withdrawal are each one transaction on the same row, so only one can win.

use std::time::Duration;

use super::desk::Desk;
use crate::page::{Entry, Page, PageId, Progress, State};
use crate::store::{Event, Result};

/// How long after its deadline a page is left to its session, before the dispatcher takes that
/// session for dead.
const SESSION_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Submission {
    pub page: Page,
    /// The sender is answered once the page is on disk, and the page is tried until `max-age`.
    pub stored: bool,
}

/// Where a sender stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stance {
    pub patience: Patience,
    /// It cannot be told of a failure, so its pages must not fail.
    pub gone: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    Waiting,
    /// It will wait only for a verdict on what is on the line.
    Leaving(Reason),
    /// It waits no more.
    Left(Reason),
}

impl Stance {
    /// Whether a review would do anything with the page.
    pub fn concerns(self, entry: &Entry) -> bool {
        let stuck = entry.progress.state == State::Stalled;
        entry.progress.is_awaited() && (stuck || self.gone || self.patience != Patience::Waiting)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Timeout,
    Shutdown,
}

/// Why none of a SEND's pages was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    QueueFull,
    DiskFull,
    TooFast,
}

impl Desk<'_> {
    pub fn admit(
        &self,
        submissions: &[Submission],
    ) -> Result<std::result::Result<Vec<Entry>, Refusal>> {
        let stored = submissions.iter().filter(|submission| submission.stored).count();
        if stored > 0 && !self.has_room(stored)? {
            return Ok(Err(Refusal::QueueFull));
        }
        if stored > 0 && self.tx.is_short_of_space() {
            return Ok(Err(Refusal::DiskFull));
        }
        if let (Some(rate), [first, ..]) = (self.config.server.rate, submissions)
            && !self.tx.spend_rate(&first.page.peer, submissions.len(), rate, self.now)?
        {
            return Ok(Err(Refusal::TooFast));
        }
        submissions
            .iter()
            .map(|submission| self.admit_one(submission))
            .collect::<Result<_>>()
            .map(Ok)
    }

    fn has_room(&self, pages: usize) -> Result<bool> {
        Ok(self.tx.stored()? as usize + pages <= self.config.server.max_queue as usize)
    }

    fn admit_one(&self, Submission { page, stored }: &Submission) -> Result<Entry> {
        let server = &self.config.server;
        let due = page.hold.unwrap_or(self.now);
        let mut progress = Progress::new(page.route.clone(), due + server.max_age, self.now);
        if page.hold.is_some() {
            progress.sleep(State::Held, due);
        }
        if !stored {
            progress.deadline = Some(self.now + server.send_timeout);
            progress.expires = Some(self.now + server.send_timeout + SESSION_GRACE);
        }
        let carrier = self.config.carrier(&page.route.carrier);
        let shaped = carrier.map(|carrier| carrier.rules.shape(page, &page.route.address, ""));
        progress.truncated = matches!(&shaped, Some(Ok(shaped)) if shaped.truncated);

        let mut entry = self.tx.insert(page.clone(), progress, self.now)?;
        let (id, level, kind) =
            (entry.id, page.level.number(), if *stored { "stored" } else { "received" });
        self.tx.log(
            log::Level::Info,
            format!("page={id} {kind} pager={} level={level} from={}", page.pager, page.peer),
        );
        if let Some(Err(cause)) = shaped {
            self.tx.finish(&mut entry, State::Refused, &cause, self.now)?;
            return Ok(entry);
        }
        // The pages before it get one more try before it can pass them.
        if page.hold.is_none() {
            self.tx.wake_lane_at(&entry, self.now)?;
        }
        if let Some(carrier) = carrier.filter(|_| !stored) {
            self.tx.hasten(&carrier.name, carrier.retry)?;
        }
        Ok(entry)
    }

    /// Does what `stance` calls for with a sender's pages, and returns them.
    pub fn review(&self, ids: &[PageId], stance: Stance) -> Result<Vec<Entry>> {
        let review = |id: &PageId| {
            let mut entry = self.tx.page(*id)?;
            if stance.concerns(&entry) {
                self.review_one(&mut entry, stance)?;
            }
            Ok(entry)
        };
        ids.iter().map(review).collect()
    }

    fn review_one(&self, entry: &mut Entry, stance: Stance) -> Result<()> {
        if stance.gone && self.has_room(1)? {
            return self.store(entry, "the sender has gone");
        }
        let detail = match (entry.progress.state, stance.patience) {
            (State::Stalled, _) => entry.progress.detail.clone(),
            (_, Patience::Waiting) => return Ok(()),
            (State::Sending, Patience::Leaving(_)) => {
                // If this try fails there is no other.
                entry.progress.deadline = entry.progress.deadline.min(Some(self.now));
                return self.tx.save(entry);
            }
            (state, Patience::Leaving(reason) | Patience::Left(reason)) => {
                entry.progress.unanswered |= state == State::Sending;
                match reason {
                    Reason::Timeout => self.explain(entry, "timed out")?,
                    Reason::Shutdown => "the gateway was stopping".to_owned(),
                }
            }
        };
        self.tx.finish(entry, State::Failed, &detail, self.now)
    }

    /// Turns an awaited page into a stored one.
    fn store(&self, entry: &mut Entry, why: &str) -> Result<()> {
        entry.progress.deadline = None;
        entry.progress.expires = Some(self.now + self.config.server.max_age);
        if entry.progress.state == State::Stalled {
            self.requeue(entry)?;
        }
        self.tx.record(entry, Event::Stored, why, self.now)
    }
}
