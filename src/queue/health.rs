//! What a call's fortunes mean for its carrier: its backoff, its trouble and its pace.

use std::path::Path;

use super::desk::Desk;
use super::policy::{self, Setback};
use crate::carrier::{Blame, Fault, Verdict};
use crate::config::Carrier;
use crate::page::Entry;
use crate::store::{Event, Pace, Result, line_record, report_record};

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

    pub(super) fn line_failed(
        &self,
        device: &Path,
        carrier: &Carrier,
        fault: &Fault,
    ) -> Result<()> {
        self.tx.change_health(&line_record(device), |health| {
            health.streak = health.streak.saturating_add(1);
            (health.trouble, health.failed_at) = (Some(fault.cause.clone()), self.now);
            health.retry_at = self.now + policy::backoff(carrier.retry, health.streak);
        })
    }

    /// Why the carrier's server cannot tell what becomes of a two-way page, if it has shown that.
    pub fn cannot_report(&self, carrier: &Carrier) -> Result<Option<String>> {
        carrier.server().map_or(Ok(None), |host| Ok(self.tx.health(&report_record(host))?.trouble))
    }

    /// The question in `entry` can never be answered. Later ones will go with our own tag.
    pub(super) fn note_cannot_report(&self, entry: &mut Entry, cause: &str) -> Result<()> {
        let carrier = self.config.carrier(&entry.progress.route.carrier);
        if let Some(host) = carrier.and_then(Carrier::server) {
            self.tx.change_health(&report_record(host), |health| {
                health.trouble = Some(cause.to_owned())
            })?;
        }
        self.tx.record(
            entry,
            Event::Untracked,
            &format!("the server cannot report: {cause}"),
            self.now,
        )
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
