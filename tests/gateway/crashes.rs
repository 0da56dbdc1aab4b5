//! kill -9.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::ledger::Ledger;
use crate::rig::*;
use crate::seeded::Seeded;

#[test]
fn only_the_part_on_the_line_is_repeated_and_it_is_marked() {
    let g = gateway().carrier("max-length = 10").start();
    g.terminal.fail(Step::Block, Mishap::None, 2);
    g.terminal.fail(Step::Block, Mishap::Stall, 1);
    g.script("LEVE 2 | PAGE 1 | MESS done | SEND | LEVE 2 | PAGE 1 | MESS first second | SEND");
    g.await_stall();
    g.kill();
    eventually("the call drops", || g.terminal.record(|record| record.online) == 0);
    g.run("run-queue", 0);
    assert_eq!(g.texts(), ["done", "1/2 first", "2/2 second"]);
    assert_eq!(g.column("SELECT text FROM page WHERE unanswered"), ["first second"]);
}

#[test]
fn a_waiting_page_does_not_go_out_long_after_a_crash() {
    let g = gateway().start();
    g.busy(FOREVER);
    g.terminal.fail(Step::Command, Mishap::Stall, 1);
    let _sender = g.begin("PAGE 1 | MESS x");
    g.kill();
    g.terminal.mend();
    g.terminal.release();
    let an_hour_ago = "UPDATE page SET deadline = deadline - 3600000, expires = expires - 3600000";
    g.database().execute(an_hour_ago, ()).unwrap();
    g.run("run-queue", 0);
    assert_eq!((g.states(), g.pages().len()), (vec!["failed".into()], 0));
}

#[test]
fn attempts_are_remembered() {
    let mut g = gateway().carrier("retry = 1h").start();
    g.busy(1);
    g.script(&format!("LEVE 2 | {PAGE}"));
    eventually("the first attempt", || g.count("attempts = 1") == 1);
    g.restart();
    g.run("run-queue", 0);
    assert_eq!((g.count("attempts = 1"), g.dialled().len()), (1, 1));
}

#[test]
fn random_kills_lose_no_acknowledged_page() {
    const KILLS: usize = 25;
    let g = gateway().mode(Mode::Nowait).link(Link::Tcp).server("rate = off");
    let g = g
        .carrier("linger = 0\nmax-calls = 2")
        .habits(Habits { baud: 57_600, ..Habits::default() })
        .start();
    let (ledger, done) = (Ledger::default(), AtomicBool::new(false));
    thread::scope(|scope| {
        for sender in 0..3 {
            let (g, ledger, done) = (&g, &ledger, &done);
            scope.spawn(move || {
                let mut random = Seeded(sender);
                while !done.load(Ordering::SeqCst) {
                    ledger.send(g.address, sender, &mut random);
                }
            });
        }
        let mut random = Seeded(1861);
        for _ in 0..KILLS {
            let before = ledger.len();
            eventually("pages flow", || ledger.len() > before + 2);
            // The moment of the kill is the test's input; nothing waits on it.
            thread::sleep(Duration::from_micros(random.below(20_000)));
            let pids = g.pids();
            let victims = if random.below(3) == 0 { pids.len() } else { 1 };
            pids.into_iter().take(victims).for_each(|pid| signal(pid, Signal::KILL));
        }
        done.store(true, Ordering::SeqCst);
    });
    g.kill();
    g.run("run-queue", 0);
    let account = ledger.account(&g);
    assert!(account.acknowledged > KILLS && account.repeats <= 2 * KILLS, "{account:?}");
}
