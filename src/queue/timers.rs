//! What becomes of a page by the passing of time alone.

use std::time::Duration;

use super::transaction::Queue;
use crate::page::escalation::Trigger;
use crate::page::{Entry, State};
use crate::store::{Result, Timer};

/// The most pages that one timer moves in a turn, so that the lines are never kept waiting.
const BATCH: u32 = 200;
/// The longest sleep while a page waits for a time of day, since the clock may step meanwhile.
pub(super) const CLOCK_WATCH: Duration = Duration::from_secs(5);
/// The same while only an escalation waits, for a length of time.
const STEP_WATCH: Duration = Duration::from_secs(60);
const TIMERS: [Timer; 6] = [
    Timer::Expiry,
    Timer::Due(State::Held),
    Timer::Due(State::Escalating),
    Timer::Due(State::Limited),
    Timer::Due(State::Deferred),
    Timer::Fallback,
];
/// Between batches of old history, so that forgetting never crowds out sending.
const PRUNE_PAUSE: Duration = Duration::from_millis(100);

impl Queue<'_> {
    /// Returns how long until there is more to do.
    pub fn run_timers(&self) -> Result<Option<Duration>> {
        let mut more = false;
        for timer in TIMERS {
            let entries = self.tx.overdue(timer, self.now, BATCH)?;
            more |= entries.len() == BATCH as usize;
            for id in entries.iter().map(|entry| entry.id) {
                // One page's end may have been another's.
                let mut entry = self.tx.page(id)?;
                match timer {
                    _ if entry.progress.state.is_final() => {}
                    Timer::Expiry => self.expire(&mut entry)?,
                    _ if entry.page.route.is_escalation() => {
                        self.escalate(id, Trigger::Timer, "nobody answered")?
                    }
                    Timer::Due(State::Held) if self.admit(&mut entry)? => {
                        self.release(&mut entry)?
                    }
                    Timer::Due(State::Deferred) => self.wake_lane(id)?,
                    Timer::Due(State::Limited) => self.lift_limit(id)?,
                    Timer::Due(_) => {}
                    Timer::Fallback => self.fall_back_late(entry.id)?,
                }
            }
        }
        let unreported = self.tx.expired_tags(self.now, BATCH)?;
        more |= unreported.len() == BATCH as usize;
        for tracking in unreported {
            self.expire(&mut self.tx.page(tracking.page)?)?;
        }
        let next = if more { Some(self.now) } else { self.tx.next_timer(self.now)? };
        let next = next.map(|at| at.since(self.now).min(CLOCK_WATCH));
        let step = self.tx.next_step(self.now)?.map(|at| at.since(self.now).min(STEP_WATCH));
        Ok(next.into_iter().chain(step).chain(self.prune()?).min())
    }

    /// Forgets what is older than `keep`. Returns how long until there is more to forget.
    fn prune(&self) -> Result<Option<Duration>> {
        let keep = self.config.server.keep;
        let Some(oldest) = self.tx.oldest_kept()? else { return Ok(None) };
        if oldest + keep <= self.now {
            self.tx.prune(self.now - keep, BATCH)?;
            return Ok(Some(PRUNE_PAUSE));
        }
        Ok(Some((oldest + keep).since(self.now) + PRUNE_PAUSE))
    }

    pub(super) fn expire(&self, entry: &mut Entry) -> Result<()> {
        if entry.progress.state == State::Sent {
            return self.finish(entry, State::Expired, "its delivery was never reported");
        }
        if entry.page.route.is_escalation() {
            return self.finish(entry, State::Expired, "nobody answered before it expired");
        }
        if entry.progress.state == State::Stalled {
            let detail = entry.progress.detail.clone();
            return self.finish(entry, State::Failed, &detail);
        }
        let (state, what) = match entry.progress.deadline {
            Some(_) => (State::Failed, "timed out"),
            None => (State::Expired, "expired"),
        };
        let detail = self.explain(entry, what)?;
        self.finish(entry, state, &detail)
    }

    /// `what` happened to the page, followed by what had been holding it up.
    pub fn explain(&self, entry: &Entry, what: &str) -> Result<String> {
        let name = &entry.progress.route.carrier;
        let cause = match self.config.carrier(name) {
            None => Some(format!("carrier {name} is no longer configured")),
            Some(_) if entry.progress.state == State::Offline => {
                Some("the unit is offline".to_owned())
            }
            Some(_) if !entry.progress.detail.is_empty() => Some(entry.progress.detail.clone()),
            Some(_) => self.tx.health(name)?.trouble,
        };
        Ok(cause.map_or_else(
            || format!("{what} waiting for {name}"),
            |cause| format!("{what}: {cause}"),
        ))
    }
}
