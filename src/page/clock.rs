//! What time it is, on a box whose clock may start in 1970.
//!
//! While the system's clock is doubted, the gateway reckons: the latest time that it has seen, and
//! the time that is known to have gone by since. That is never later than the truth.

use std::time::Duration;

use super::Time;

/// The start of 2026, before any release.
pub const EARLIEST: Time = Time(1_767_225_600_000);
/// A clock that is out by less may only have drifted, or kept the wrong zone.
pub const FAR: Duration = Duration::from_secs(24 * 3600);
/// If a possible time is further behind than this, it is the time seen that was wrong.
const TOO_FAR: Duration = Duration::from_secs(5 * 365 * 24 * 3600);
/// A clock has stepped when it parts from the time since boot by more milliseconds than this.
pub const STEP: i64 = 2000;
/// How stale the time seen may grow, so that an idle gateway seldom writes.
const STALE: Duration = Duration::from_secs(600);

/// A look at the system's clocks.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub wall: Time,
    pub since_boot: Duration,
    /// This process has seen the wall clock step, so something is looking after it.
    pub was_set: bool,
}

/// What the queue remembers of the time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    pub seen: Time,
    /// At the moment of `seen`.
    pub since_boot: Duration,
    /// Every time from this one on is a reckoned one.
    pub doubted_since: Option<Time>,
    /// The sum of the leaps by which reckoned times have been corrected, in milliseconds.
    pub leapt: i64,
}

/// What a reading means for the queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tick {
    Steady,
    /// The time seen is to be brought up to date.
    Stale,
    Doubted,
    /// The doubt is over. What is dated `since` or later is out by `leap` milliseconds.
    Believed {
        since: Time,
        leap: i64,
    },
}

impl Clock {
    /// The time by which the queue's records and timers go.
    pub fn now(&self, reading: Reading) -> Time {
        if self.doubted_since.is_some() { self.reckon(reading) } else { reading.wall }
    }

    pub fn tick(&self, reading: Reading) -> Tick {
        let now = self.now(reading);
        let leap = reading.wall.0 - self.reckon(reading).0;
        match (self.doubted_since, self.believes(reading)) {
            (None, false) => Tick::Doubted,
            (Some(since), true) => Tick::Believed { since: since.min(reading.wall), leap },
            (None, true) if leap.abs() > STEP => Tick::Stale,
            _ if now.since(self.seen) > STALE || reading.since_boot < self.since_boot => {
                Tick::Stale
            }
            _ => Tick::Steady,
        }
    }

    /// After a restart, at least the time since boot has gone by.
    pub fn reckon(&self, reading: Reading) -> Time {
        self.seen + reading.since_boot.checked_sub(self.since_boot).unwrap_or(reading.since_boot)
    }

    /// The time seen may itself have been wrong, so a possible time is not doubted for ever.
    fn believes(&self, reading: Reading) -> bool {
        let behind = self.seen.since(reading.wall);
        let outlasted = self.doubted_since.is_some_and(|since| self.seen.since(since) > FAR);
        reading.wall >= EARLIEST
            && (behind <= FAR || behind > TOO_FAR || reading.was_set || outlasted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const JUNE: Time = Time(1_780_272_000_000);

    fn at(wall: Time, since_boot: u64) -> Reading {
        Reading { wall, since_boot: Duration::from_secs(since_boot), was_set: false }
    }

    #[test]
    fn a_clock_far_behind_is_doubted_unless_the_time_seen_is_the_likelier_fault() {
        let seen = |seen| Clock { seen, ..Clock::default() };
        assert_eq!(Clock::default().tick(at(Time(0), 0)), Tick::Doubted);
        assert_eq!(seen(JUNE).tick(at(JUNE - FAR * 2, 0)), Tick::Doubted);
        assert_eq!(seen(JUNE).tick(at(JUNE - FAR / 2, 0)), Tick::Stale);
        assert_eq!(seen(JUNE + TOO_FAR * 2).tick(at(JUNE, 0)), Tick::Stale);
        assert_eq!(
            seen(JUNE).tick(Reading { was_set: true, ..at(JUNE - FAR * 2, 0) }),
            Tick::Stale
        );
        assert_eq!(seen(JUNE).tick(Reading { was_set: true, ..at(Time(0), 0) }), Tick::Doubted);
    }

    #[test]
    fn the_doubt_of_a_possible_time_ends_after_a_day() {
        let clock = Clock { seen: JUNE + FAR * 2, doubted_since: Some(JUNE), ..Clock::default() };
        let (since, leap) = (JUNE - FAR * 28, -30 * 24 * 3_600_000);
        assert_eq!(clock.tick(at(since, 0)), Tick::Believed { since, leap });
        assert_eq!(clock.tick(at(Time(0), 0)), Tick::Steady);
    }

    #[test]
    fn reckoning_goes_on_through_a_restart() {
        let since_boot = Duration::from_secs(100);
        let clock = Clock { seen: JUNE, since_boot, doubted_since: Some(JUNE), leapt: 0 };
        assert_eq!(clock.now(at(Time(0), 130)).0, JUNE.0 + 30_000);
        assert_eq!(clock.now(at(Time(0), 20)).0, JUNE.0 + 20_000);
        assert_eq!(clock.tick(at(Time(0), 20)), Tick::Stale);
    }
}
