//! Time until the terminal has every page, against what the dial and the bytes take by themselves.

use std::thread;
use std::time::{Duration, Instant};

use crate::Report;
use crate::rig::*;

const DIAL: Duration = Duration::from_secs(5);
const BAUD: u32 = 1200;
const MODEMS: usize = 2;

/// The logon is 23 bytes, a block of 80 characters 95, and a verdict 20. The last verdict is not
/// waited for.
fn floor(pages: usize) -> f64 {
    let bytes = 23 + pages.div_ceil(MODEMS) * (95 + 20) - 20;
    DIAL.as_secs_f64() + bytes as f64 * 10.0 / f64::from(BAUD)
}

pub fn run(report: &mut Report) {
    for (what, mode, pages, most) in [
        ("one page", Mode::Daemon, 1, 1.05),
        ("40 senders, 20 ms apart", Mode::Daemon, 40, 1.03),
        ("40 senders, 20 ms apart, a process each", Mode::Nowait, 40, 1.03),
    ] {
        let habits = Habits { baud: BAUD, dial: DIAL, ..Habits::default() };
        let g = gateway().mode(mode).modems(MODEMS).modem("speed = 1200").habits(habits).start();
        let start = Instant::now();
        thread::scope(|scope| {
            for n in 0..pages {
                let (g, script) = (&g, format!("PAGE 55512{:02} | MESS {n:x<80} | SEND", n % 20));
                scope.spawn(move || g.script(&script));
                thread::sleep(Duration::from_millis(20));
            }
        });
        assert_eq!((g.pages().len(), g.calls()), (pages, pages.min(MODEMS)));
        let took = g.terminal.record(|record| record.pages.last().unwrap().at) - start;
        report.at_most(what, took.as_secs_f64() / floor(pages), "x line", most);
    }
}
