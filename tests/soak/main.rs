//! `make soak`: the release binary for minutes, on faulty lines, and through a thousand kills.

#[path = "../gateway/ledger.rs"]
mod ledger;
#[path = "../gateway/rig.rs"]
mod rig;
#[path = "../gateway/seeded.rs"]
mod seeded;

use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use ledger::Ledger;
use rig::*;
use rustix::process::Signal;
use seeded::Seeded;

const SENDERS: u64 = 6;
const MODEMS: usize = 2;
const KILLS: usize = 500;

fn site(mode: Mode) -> Gateway {
    let habits = Habits { baud: 115_200, ..Habits::default() };
    let carrier =
        "linger = 20ms\ntimeout = 300ms\nprompt-timeout = 200ms\nattempts = 2\npages-per-call = 50";
    let setup = gateway().mode(mode).modems(MODEMS).habits(habits).server("rate = off");
    setup.modem("command-timeout = 300ms").carrier(carrier).start()
}

/// Keeps senders and line faults coming while `work` runs.
fn under_load(g: &Gateway, ledger: &Ledger, seed: u64, work: impl FnOnce()) {
    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        for sender in 0..SENDERS {
            scope.spawn(move || {
                let mut random = Seeded(seed * SENDERS + sender);
                while !done.load(Ordering::SeqCst) {
                    ledger.send(g.address, sender, &mut random);
                    thread::sleep(Duration::from_millis(random.below(60)));
                }
            });
        }
        scope.spawn(move || {
            let faults = [
                (Step::Dial, Mishap::Say("\r\nBUSY\r\n")),
                (Step::Logon, Mishap::HangUp),
                (Step::Block, Mishap::Say("514 Checksum\r\x15\r")),
                (Step::Block, Mishap::Say("512 Later\r\x1e\r")),
                (Step::Block, Mishap::Say("511 Unknown\r\x1e\r")),
                (Step::Block, Mishap::Silence),
                (Step::Block, Mishap::HangUp),
                (Step::Block, Mishap::HangUpAfterTaking),
            ];
            let mut random = Seeded(seed);
            while !done.load(Ordering::SeqCst) {
                let (step, mishap) = faults[random.below(faults.len() as u64) as usize].clone();
                g.terminal.fail(step, mishap, 1 + random.below(2) as usize);
                thread::sleep(Duration::from_millis(random.below(1000)));
            }
        });
        work();
        done.store(true, Ordering::SeqCst);
    });
    g.terminal.mend();
}

fn endurance() {
    let (g, ledger) = (site(Mode::Daemon), Ledger::default());
    let pid = g.pids()[0];
    let mut samples = Vec::new();
    for round in 0..6 {
        under_load(&g, &ledger, round, || thread::sleep(Duration::from_secs(30)));
        eventually("the queue drains", || g.count("expires NOT NULL") == 0);
        thread::sleep(Duration::from_secs(2));
        let descriptors = std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
        let (kilobytes, threads) = (proc_status(pid, "VmRSS"), proc_status(pid, "Threads"));
        println!(
            "{:6} pages: {kilobytes} kB resident, {threads} threads, {descriptors} descriptors",
            ledger.len()
        );
        samples.push((kilobytes, threads, descriptors));
    }
    // The first rounds fill SQLite's cache.
    let (settled, last) = (samples[2], samples[5]);
    assert!(
        last.0 <= settled.0 + 256 && (last.1, last.2) == (samples[0].1, samples[0].2),
        "it grows"
    );
    println!("no kills: {:?}", ledger.account(&g));
}

/// `restart` starts the gateway again, where a connection will not.
fn kills(what: &str, g: &Gateway, restart: impl Fn()) {
    let (ledger, start) = (Ledger::default(), Instant::now());
    let mut random = Seeded(1861);
    under_load(g, &ledger, 9, || {
        for _ in 0..KILLS {
            thread::sleep(Duration::from_millis(random.below(300)));
            let mut pids = Vec::new();
            eventually("there is a process to kill", || {
                pids = g.pids();
                !pids.is_empty()
            });
            // The oldest is most often the dispatcher.
            pids.truncate(if random.below(4) == 0 { pids.len() } else { 1 });
            pids.iter().for_each(|pid| signal(*pid, Signal::KILL));
            pids.iter().for_each(|pid| _ = g.exit_code(*pid));
            restart();
        }
    });
    g.kill();
    g.run("run-queue", 0);
    println!("{KILLS} kills of {what} in {:.0?}: {:?}", start.elapsed(), ledger.account(g));
}

fn main() {
    endurance();
    kills("a process for each connection", &site(Mode::Nowait), || ());

    // The socket is ours, so that it stays the same, and stays open, from one life to the next.
    let (mut g, listener) = (site(Mode::Off), TcpListener::bind("127.0.0.1:0").unwrap());
    g.address = listener.local_addr().unwrap();
    let start = || {
        _ = g.spawn(g.command().arg("--inetd").stdin(OwnedFd::from(listener.try_clone().unwrap())))
    };
    start();
    kills("one process for all", &g, start);
}
