//! The sender's side of the queue: putting pages in, and withdrawing them when the wait is over.
//! A claim and a withdrawal are each one transaction on the same row, so only one can win.

use std::time::Duration;

use super::desk::Desk;
use crate::page::status::TwoWay;
use crate::page::{Entry, Page, PageId, Progress, State};
use crate::store::{Event, Result};

/// How long after its deadline a page is left to its session, before the dispatcher takes that
/// session for dead.
const SESSION_GRACE: Duration = Duration::from_secs(2);
/// How long a session may take to write a failure, and to learn whether it was read.
const TELLING: Duration = Duration::from_secs(6);

#[derive(Clone, Debug)]
pub struct Submission {
    pub page: Page,
    /// The sender is answered once the page is on disk, and the page is tried until `max-age`.
    pub stored: bool,
    pub two_way: Option<TwoWay>,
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

impl Patience {
    /// How long past its deadline a sender waits for the verdict on a page that is on the line.
    /// With the default `send-timeout` this ends before common clients give up, at 120 s.
    pub const GRACE: Duration = Duration::from_secs(8);

    /// For a sender that is `late` past its deadline, if it is.
    pub fn after(late: Option<Duration>, reason: Reason) -> Patience {
        match late {
            None => Patience::Waiting,
            Some(late) if late < Patience::GRACE => Patience::Leaving(reason),
            Some(_) => Patience::Left(reason),
        }
    }
}

impl Stance {
    /// Whether a review would do anything with the page.
    pub fn concerns(self, entry: &Entry) -> bool {
        let stuck = matches!(entry.progress.state, State::Stalled | State::Offline);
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

    fn admit_one(&self, Submission { page, stored, two_way }: &Submission) -> Result<Entry> {
        let server = &self.config.server;
        let due = page.hold.unwrap_or(self.now);
        let mut progress =
            Progress::new(page.route.clone(), self.expiry(due, two_way.as_ref()), self.now);
        if page.hold.is_some() {
            progress.sleep(State::Held, due);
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
        if page.hold.is_some() {
            return Ok(entry);
        }
        // Most pages are right as they were inserted, and a second write would slow them all.
        self.arm_fallback(&mut entry);
        if two_way.is_some() || entry.progress.fallback_at.is_some() {
            self.requeue(&mut entry)?;
        }
        self.retry_older(&entry)?;
        if let Some(carrier) = self.config.carrier(&page.route.carrier).filter(|_| !stored) {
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
        let asked = self.tx.tracking(entry.id)?.map(|tracking| tracking.asked);
        let storable = self.is_storable(asked.as_ref())?;
        if stance.gone && storable {
            return self.store(entry, asked.as_ref(), "the sender has gone");
        }
        let detail = match (entry.progress.state, stance.patience) {
            (State::Stalled, _) => entry.progress.detail.clone(),
            (State::Offline, _) => "the unit is offline".to_owned(),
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
        // The sender of a two-way page has a tag by which to learn the rest.
        if asked.is_some() && storable {
            return self.store(entry, asked.as_ref(), &detail);
        }
        if entry.progress.state == State::Offline {
            return self.finish(entry, State::Refused, &detail);
        }
        // No call can claim it now, and if this process dies it fails by itself.
        let progress = &mut entry.progress;
        let last_verdict = progress.deadline.unwrap_or(self.now) + Patience::GRACE;
        progress.enter(State::Stalled);
        (progress.detail, progress.expires) = (detail, Some(last_verdict.max(self.now) + TELLING));
        self.tx.save(entry)
    }

    /// Fails the stalled pages of a sender that has been `told`, or is about to be, and stores those
    /// of one that left without hearing it.
    pub fn conclude(&self, ids: &[PageId], told: bool) -> Result<()> {
        for id in ids {
            let stalled = self.tx.find(*id)?.filter(|entry| entry.progress.state == State::Stalled);
            let Some(mut entry) = stalled else { continue };
            let asked = self.tx.tracking(*id)?.map(|tracking| tracking.asked);
            if !told && self.is_storable(asked.as_ref())? {
                self.store(&mut entry, asked.as_ref(), "the sender has gone")?;
            } else {
                let detail = entry.progress.detail.clone();
                self.finish(&mut entry, State::Failed, &detail)?;
            }
        }
        Ok(())
    }

    fn is_storable(&self, asked: Option<&TwoWay>) -> Result<bool> {
        Ok(!asked.is_some_and(|asked| asked.no_queue) && self.has_room(1)?)
    }

    /// Cancels a page unless it is final or on the line. Returns the state it was in, and the page.
    pub fn cancel(&self, id: PageId) -> Result<Option<(State, Entry)>> {
        let Some(mut entry) = self.tx.find(id)? else { return Ok(None) };
        let was = entry.progress.state;
        if !was.is_final() && was != State::Sending {
            self.finish(&mut entry, State::Cancelled, "cancelled by the operator")?;
        }
        Ok(Some((was, entry)))
    }

    /// Turns an awaited page into a stored one.
    fn store(&self, entry: &mut Entry, asked: Option<&TwoWay>, why: &str) -> Result<()> {
        entry.progress.deadline = None;
        entry.progress.expires = Some(self.expiry(self.now, asked));
        if entry.progress.state == State::Stalled {
            self.requeue(entry)?;
        }
        self.tx.record(entry, Event::Stored, why, self.now)
    }
}
