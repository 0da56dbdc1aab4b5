//! How each serial line has been doing, and so which of them are worth trying. Pure.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::backoff::backoff;
use crate::carrier::Blame;
use crate::config::{Carrier, Line};

/// How often a line that another program has locked is tried.
const LOCK_RETRY: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, Default)]
struct LineState {
    failures: u32,
    /// It failed in a way that was its own fault, and is passed over until then.
    resting_until: Duration,
    locked_until: Duration,
}

#[derive(Clone, Debug, Default)]
pub struct Pool(BTreeMap<PathBuf, LineState>);

impl Pool {
    /// Takes over what an earlier dispatcher found out.
    pub fn restore(&mut self, device: &Path, failures: u32, resting_until: Duration) {
        self.0.insert(
            device.to_owned(),
            LineState { failures, resting_until, ..LineState::default() },
        );
    }

    pub fn worked(&mut self, device: &Path) {
        self.0.remove(device);
    }

    /// False if this is only a lock that has been there for the last few tries.
    pub fn failed(
        &mut self,
        device: &Path,
        carrier: &Carrier,
        blame: Blame,
        now: Duration,
    ) -> bool {
        let record = self.0.entry(device.to_owned()).or_default();
        if blame == Blame::Locked {
            let last = std::mem::replace(&mut record.locked_until, now + LOCK_RETRY);
            return last.is_zero() || last + 8 * LOCK_RETRY < now;
        }
        // Even for BUSY the next dial goes by another modem, in case this one's line is bad.
        record.failures += 1;
        if blame == Blame::Line {
            record.resting_until = now + backoff(carrier.retry, record.failures);
        }
        true
    }

    /// The best first. A resting line is passed over, unless they all are: then the carrier's
    /// backoff sets the pace.
    pub fn usable<'a>(&self, carrier: &'a Carrier, now: Duration) -> Vec<&'a Line> {
        let desperate = self.all_resting(carrier, now);
        let fit = |line: &&Line| {
            let record = self.record(line);
            record.locked_until <= now && (desperate || record.resting_until <= now)
        };
        let mut lines: Vec<&Line> = carrier.lines.iter().filter(fit).collect();
        lines.sort_by_key(|line| self.record(line).failures);
        lines
    }

    pub fn all_resting(&self, carrier: &Carrier, now: Duration) -> bool {
        carrier.lines.iter().all(|line| self.record(line).resting_until > now)
    }

    /// The times at which a carrier's lines may become usable.
    pub fn changes(&self, carrier: &Carrier) -> impl Iterator<Item = Duration> {
        carrier
            .lines
            .iter()
            .map(|line| self.record(line))
            .flat_map(|r| [r.resting_until, r.locked_until])
    }

    fn record(&self, line: &Line) -> LineState {
        self.0.get(&line.device).copied().unwrap_or_default()
    }
}
