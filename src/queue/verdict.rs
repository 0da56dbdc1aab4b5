//! What becomes of a page when it is claimed, answered, or let down by a call.

use super::policy::{self, Setback};
use crate::carrier::{Blame, Fault, Job, Verdict};
use crate::config::{Carrier, Config};
use crate::page::shape::Shaped;
use crate::page::status::Status;
use crate::page::{Entry, Page, PageId, Route, State, Time};
use crate::store::{Event, Result, Tx};

/// A page that has ended this many calls steps aside, in case the page is the cause.
const STRIKES_TO_STEP_ASIDE: u32 = 3;
/// A failed dial goes into the history of this many stored pages, and of every awaited one.
const STORED_PAGES_CHARGED: u32 = 100;

/// The most gateways that may relay one page.
const MAX_HOPS: usize = 8;

/// A transaction, with the settings and the time by which to act in it.
pub struct Desk<'a> {
    pub tx: &'a Tx<'a>,
    pub config: &'a Config,
    pub now: Time,
}

/// How a page's attempt failed.
#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Unreachable,
    LogonRefused,
    CallEnded,
    TryLater,
}

impl Desk<'_> {
    /// Takes back the pages that the last dispatcher had on its lines when it died.
    pub fn recover(&self) -> Result<()> {
        self.tx.hasten_timers(self.now, self.now + self.config.server.send_timeout)?;
        self.tx.hasten_polls(self.now)?;
        for mut entry in self.tx.sending()? {
            self.requeue(&mut entry)?;
            self.mark_unanswered(&mut entry, "the gateway stopped while the page was on the line")?;
        }
        Ok(())
    }

    /// Queues a page whose time on its route begins now.
    pub fn release(&self, entry: &mut Entry) -> Result<()> {
        self.arm_fallback(entry);
        self.requeue(entry)
    }

    /// Queues a page, unless it is a two-way one that must wait for its unit or has failed meanwhile.
    pub fn requeue(&self, entry: &mut Entry) -> Result<()> {
        let state = match self.tx.tracking(entry.id)? {
            Some(tracking) if tracking.status == Status::Failed => {
                return self.finish(entry, State::Failed, "reported as failed");
            }
            Some(_) if self.tx.unit(&entry.page.pager)?.offline => State::Offline,
            _ => State::Queued,
        };
        entry.progress.enter(state);
        self.tx.save(entry)
    }

    /// Brings a page to a final state, and its tag with it if it did not go.
    pub fn finish(&self, entry: &mut Entry, state: State, detail: &str) -> Result<()> {
        self.tx.finish(entry, state, detail, self.now)?;
        match self.tx.tracking(entry.id)?.filter(|_| state != State::Sent) {
            Some(tracking) => self.advance(entry, tracking, Status::Failed).map(drop),
            None => Ok(()),
        }
    }

    /// The gateways that have relayed a page, with this one added; unless it is among them already.
    pub fn via(&self, so_far: &str) -> Result<std::result::Result<String, String>> {
        let (own, hops) = (self.tx.gateway_id()?, so_far.split_whitespace());
        if hops.clone().any(|hop| hop == own) || hops.count() >= MAX_HOPS {
            return Ok(Err(
                "a relay loop: the page has come back to a gateway that sent it on".into()
            ));
        }
        Ok(Ok(format!("{so_far} {own}").trim().to_owned()))
    }

    /// The page's parts on `route`, or why it cannot go that way.
    pub fn shape(
        &self,
        entry: &Entry,
        route: &Route,
    ) -> Result<std::result::Result<Shaped, String>> {
        let Some(carrier) = self.config.carrier(&route.carrier) else {
            return Ok(Err(format!("carrier {} is no longer configured", route.carrier)));
        };
        if carrier.is_upstream() {
            // It is given the subject, and makes a tag, for itself.
            let page = Page { subject: None, ..entry.page.clone() };
            let via = self.via(&page.via)?;
            return Ok(via.and_then(|_| carrier.rules.shape(&page, &route.address, "")));
        }
        let tail = self.tx.tracking(entry.id)?.map(|tracking| tracking.asked.tail(tracking.tag));
        Ok(carrier.rules.shape(&entry.page, &route.address, &tail.unwrap_or_default()))
    }

    pub(super) fn mark_unanswered(&self, entry: &mut Entry, cause: &str) -> Result<()> {
        entry.progress.unanswered = true;
        self.tx.record(entry, Event::PossibleDuplicate, cause, self.now)
    }

    /// Marks the oldest page in the lane of `id` as being sent, and returns its next part.
    /// `None` if the page turns out not to suit the carrier, or to have others to wait for.
    pub fn claim(&self, id: PageId) -> Result<Option<Job>> {
        let chosen = self.tx.page(id)?;
        let mut entry = self.tx.lane(&chosen, State::Queued, self.now, 1)?.pop().unwrap_or(chosen);
        if self.yield_to_strays(&mut entry)? {
            return Ok(None);
        }
        let mut parts = entry.progress.parts_left.clone();
        if parts.is_empty() {
            match self.shape(&entry, &entry.progress.route)? {
                Ok(shaped) => (parts, entry.progress.truncated) = (shaped.parts, shaped.truncated),
                Err(cause) => {
                    return self.finish(&mut entry, State::Refused, &cause).map(|()| None);
                }
            }
        }
        entry.progress.enter(State::Sending);
        self.tx.save(&entry)?;
        // A carrier that hangs must leave the fallback its share of the sender's wait.
        let is_tap = self.config.is_tap(&entry.progress.route.carrier);
        let shares = if entry.progress.fallback_at.is_some() && !is_tap { 2 } else { 1 };
        let patience = entry.progress.deadline.map(|deadline| deadline.since(self.now) / shares);
        let tracking = self.tx.tracking(entry.id)?;
        let via = self.via(&entry.page.via)?.unwrap_or_default();
        let carrier = self.config.carrier(&entry.progress.route.carrier);
        let own_tag = carrier.map_or(Ok(None), |carrier| self.cannot_report(carrier))?.is_some();
        Ok(Some(Job {
            entry,
            tracking,
            via,
            own_tag,
            text: parts.remove(0),
            parts_left: parts,
            patience,
        }))
    }

    pub fn settle(&self, job: &Job, verdict: &Verdict) -> Result<()> {
        let Some(mut entry) = self.tx.find(job.entry.id)? else { return Ok(()) };
        self.wake_followers(&entry)?;
        if !matches!(verdict, Verdict::Later(_)) {
            self.retry_next(&entry)?;
        }
        // A sender that waited in vain has been told that the page may have gone out.
        let given_up = entry.progress.state != State::Sending;
        match verdict {
            Verdict::Accepted { words, cut, relayed } if job.parts_left.is_empty() => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left.clear();
                self.finish(&mut entry, State::Sent, words)?;
                self.handed_over(&mut entry, relayed.as_ref())
            }
            _ if given_up => Ok(()),
            Verdict::Accepted { words, cut, .. } => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left = job.parts_left.clone();
                self.requeue(&mut entry)?;
                self.tx.record(&mut entry, Event::PartSent, words, self.now)
            }
            Verdict::Refused(words) => self.finish(&mut entry, State::Refused, words),
            Verdict::Later(words) => self.charge(entry, Failure::TryLater, words),
        }
    }

    /// Takes back a page whose call ended under it.
    pub fn hand_back(&self, job: &Job, fault: &Fault, setback: Setback) -> Result<()> {
        let entry = self.tx.find(job.entry.id)?;
        let Some(mut entry) = entry.filter(|entry| entry.progress.state == State::Sending) else {
            return Ok(());
        };
        self.wake_followers(&entry)?;
        if fault.unanswered {
            self.mark_unanswered(&mut entry, &fault.cause)?;
        }
        match setback {
            Setback::None | Setback::ShutOut => self.requeue(&mut entry),
            Setback::Partial | Setback::Total => {
                self.charge(entry, Failure::CallEnded, &fault.cause)
            }
        }
    }

    /// Counts a call that never came up against the pages that were waiting for it.
    pub fn charge_queue(&self, carrier: &Carrier, fault: &Fault) -> Result<()> {
        let failure =
            if fault.blame == Blame::Logon { Failure::LogonRefused } else { Failure::Unreachable };
        let entries = self.tx.queued(&carrier.name, STORED_PAGES_CHARGED)?;
        entries.into_iter().try_for_each(|entry| self.charge(entry, failure, &fault.cause))
    }

    fn charge(&self, mut entry: Entry, failure: Failure, cause: &str) -> Result<()> {
        let progress = &mut entry.progress;
        progress.attempts += 1;
        progress.route_attempts += 1;
        progress.strikes += u32::from(matches!(failure, Failure::CallEnded | Failure::TryLater));
        progress.detail = cause.to_owned();
        self.tx.record(&mut entry, Event::AttemptFailed, cause, self.now)?;

        let progress = &entry.progress;
        let Some(carrier) = self.config.carrier(&progress.route.carrier) else {
            return self.requeue(&mut entry);
        };
        let spent = progress.route_attempts >= carrier.attempts || failure == Failure::LogonRefused;
        if spent && self.fall_back(&mut entry)? {
            return Ok(());
        }
        let progress = &entry.progress;
        if spent && progress.deadline.is_some() {
            entry.progress.enter(State::Stalled);
            return self.tx.save(&entry);
        }
        let delay = policy::backoff(carrier.retry, progress.strikes);
        let followed =
            || self.tx.lane(&entry, State::Queued, self.now, 1).map(|lane| !lane.is_empty());
        let delay = match failure {
            // Before a later page passes this one, it gets a second try.
            Failure::TryLater if progress.strikes == 1 && followed()? => None,
            Failure::TryLater => Some(delay),
            // Longer than the carrier's own backoff, or the page would be first in line again.
            Failure::CallEnded if progress.strikes >= STRIKES_TO_STEP_ASIDE => Some(2 * delay),
            _ => None,
        };
        let Some(delay) = delay else { return self.requeue(&mut entry) };
        entry.progress.sleep(State::Deferred, self.now + delay);
        self.tx.save(&entry)
    }

    /// Marks the pages of a call that ended in a rejection of one of them, unnamed.
    pub fn doubt(&self, pages: &[PageId], words: &str) -> Result<()> {
        for id in pages {
            if let Some(mut entry) = self.tx.find(*id)? {
                entry.progress.doubtful = true;
                self.tx.record(&mut entry, Event::Doubtful, words, self.now)?;
            }
        }
        Ok(())
    }
}
