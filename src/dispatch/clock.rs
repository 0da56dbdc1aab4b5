//! The system's clocks, and the time that the queue makes of them.

use std::sync::OnceLock;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use crate::carrier::Verdict;
use crate::page::Time;
use crate::page::clock::{Clock, FAR, Reading, STEP, Tick};
use crate::queue::News;
use crate::store::{Result, Store};

/// What the system says, right or wrong. The queue goes by its own [`Clock`].
pub fn wall_clock() -> Time {
    jiff::Timestamp::now().into()
}

pub fn read_clocks() -> Reading {
    static FIRST_BOOT: OnceLock<Time> = OnceLock::new();
    let since_boot = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default();
    let wall = wall_clock();
    let boot = wall - since_boot;
    Reading { wall, since_boot, was_set: (boot.0 - FIRST_BOOT.get_or_init(|| boot).0).abs() > STEP }
}

/// For those who only look: it writes only when a doubt begins or ends.
pub fn queue_clock(store: &Store) -> Result<Clock> {
    let clock = store.read(|tx| tx.clock())?;
    match clock.tick(read_clocks()) {
        Tick::Steady | Tick::Stale => Ok(clock),
        Tick::Doubted | Tick::Believed { .. } => store.write(|tx| tx.keep_time(read_clocks())),
    }
}

pub fn queue_time(store: &Store) -> Result<Time> {
    Ok(queue_clock(store)?.now(read_clocks()))
}

/// A call dates what it sends and hears by the system's clock. A reply is matched to its question
/// by those times, so they are put into the queue's.
pub(super) fn redate(news: &mut News, store: &Store) {
    let times: Vec<&mut Time> = match news {
        News::Heard(_, heard) => heard.arrivals.iter_mut().map(|(_, came)| came).collect(),
        News::Answered(_, _, Verdict::Accepted { receipt: Some(it), .. }) => vec![&mut it.sent],
        _ => return,
    };
    let (clock, reading) = (queue_clock(store).unwrap_or_default(), read_clocks());
    for time in times {
        // If it is far, the clock has been set meanwhile.
        let age = Some(reading.wall.since(*time)).filter(|age| *age < FAR);
        *time = clock.now(reading) - age.unwrap_or_default();
    }
}
