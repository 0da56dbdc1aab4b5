//! What becomes of a page by the passing of time alone.

use std::time::Duration;

use super::transaction::Queue;
use crate::page::{Entry, State};
use crate::store::{Result, Timer};

/// The most pages that one timer moves in a turn, so that the lines are never kept waiting.
const BATCH: u32 = 200;
/// The longest sleep while a page waits for a time of day, since the clock may step meanwhile.
const CLOCK_WATCH: Duration = Duration::from_secs(5);
/// Between batches of old history, so that forgetting never crowds out sending.
const PRUNE_PAUSE: Duration = Duration::from_millis(100);

impl Queue<'_> {
    /// Returns how long until there is more to do.
    pub fn run_timers(&self) -> Result<Option<Duration>> {
        let mut more = false;
        for timer in [Timer::Expiry, Timer::Held, Timer::Deferred, Timer::Fallback] {
            let entries = self.tx.overdue(timer, self.now, BATCH)?;
            more |= entries.len() == BATCH as usize;
            for mut entry in entries {
                match timer {
                    Timer::Expiry => self.expire(&mut entry)?,
                    Timer::Held => self.release(&mut entry)?,
                    Timer::Deferred => self.wake_lane(entry.id)?,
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
        Ok(next.into_iter().chain(self.prune()?).min())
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
