//! What a call's fortunes mean for its carrier: its backoff, its trouble and its pace.

use super::desk::Desk;
use super::policy::{self, Setback};
use crate::carrier::{Blame, Fault, Verdict};
use crate::config::Carrier;
use crate::store::{Pace, Result};

impl Desk<'_> {
    /// Only a terminal has shown anything by taking a call. The others show it with a page.
    pub(super) fn carrier_connected(&self, name: &str) -> Result<()> {
        if self.config.is_tap(name) { self.tx.reached(name, self.now) } else { Ok(()) }
    }

    pub(super) fn carrier_answered(&self, name: &str, verdict: &Verdict, pace: Pace) -> Result<()> {
        self.tx.change_health(name, |health| {
            (health.pace, health.streak) = (health.pace.blend(pace), 0);
            match verdict {
                // From a terminal "later" is about one pager; from the others it is how they fail.
                Verdict::Later(words) if !self.config.is_tap(name) => {
                    health.trouble = Some(words.clone())
                }
                _ => (health.trouble, health.reached_at) = (None, Some(self.now)),
            }
        })
    }

    pub(super) fn carrier_failed(
        &self,
        carrier: &Carrier,
        fault: &Fault,
        setback: Setback,
    ) -> Result<()> {
        if setback == Setback::None {
            return Ok(());
        }
        self.tx.change_health(&carrier.name, |health| {
            if setback != Setback::Partial {
                health.trouble = Some(fault.cause.clone());
            }
            if setback != Setback::ShutOut {
                health.streak = health.streak.saturating_add(1);
                let failures = if fault.blame == Blame::Logon { u32::MAX } else { health.streak };
                health.failed_at = self.now;
                health.retry_at = self.now + policy::backoff(carrier.retry, failures);
            }
        })
    }

    /// Spaces out the calls to a terminal that takes them and puts off every page. The pause does
    /// not grow, since the next page may be for a pager that it will take.
    pub(super) fn pause_carrier(&self, name: &str) -> Result<()> {
        let Some(carrier) = self.config.carrier(name).filter(|carrier| carrier.is_tap()) else {
            return Ok(());
        };
        self.tx.change_health(name, |health| {
            (health.failed_at, health.retry_at) = (self.now, self.now + carrier.retry)
        })
    }
}
