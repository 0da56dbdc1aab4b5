//! SIGHUP and SIGTERM.

use std::fs;

use rustix::process::Signal;

use crate::rig::*;

#[test]
fn sighup_reloads_a_good_file_and_keeps_the_old_for_a_bad_one() {
    let g = gateway().carrier("linger = 1h").start();
    let mut session = g.client();
    session.script(PAGE);
    g.edit(|text| text.replace("5551000", "5552000"));
    signal(g.pids()[0], Signal::HUP);
    g.await_log("call=1 closed");
    g.edit(|text| text.replace("5552000", "5553000") + "[nonsense");
    fs::rename(g.path("log"), g.path("log.1")).unwrap();
    signal(g.pids()[0], Signal::HUP);
    g.await_log("reload-refused");
    session.script(PAGE);
    assert_eq!(g.dialled(), ["5551000", "5552000"]);
}

#[test]
fn sigterm_finishes_the_block_and_withdraws_the_rest() {
    let mut g = gateway().start();
    g.terminal.fail(Step::Block, Mishap::Stall, 1);
    let (mut idle, mut on_the_line) = (g.client(), g.begin("PAGE 1 | MESS on the line"));
    g.await_stall();
    let mut waiting = g.begin("PAGE 2 | MESS waiting");
    g.script("LEVE 2 | PAGE 3 | MESS stored | SEND");
    let pid = g.pids()[0];
    signal(pid, Signal::TERM);
    idle.expect("421");
    waiting.expect("421");
    g.terminal.release();
    on_the_line.expect("250");
    on_the_line.expect("421");
    assert_eq!(g.exit_code(pid), Some(0));
    assert_eq!(g.terminal.record(|record| record.logoffs), 1);
    assert!(!crate::calls::lock_file(&g).exists());

    g.start_daemon();
    g.await_pages(2);
    assert_eq!(g.texts(), ["on the line", "stored"]);
}

#[test]
fn sigterm_ends_a_dial() {
    let g = gateway().start();
    g.terminal.fail(Step::Dial, Mishap::Silence, 1);
    g.script(&format!("LEVE 2 | {PAGE}"));
    eventually("the dial begins", || !g.dialled().is_empty());
    let pid = g.pids()[0];
    signal(pid, Signal::TERM);
    assert_eq!((g.exit_code(pid), g.states()), (Some(0), vec!["queued".into()]));
}

/// `env` is GNU's: a shell cannot block a signal, nor pass on an ignored SIGCHLD.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn signals_that_the_caller_ignored_or_blocked_are_reset() {
    let carrier = "[carrier sms]\ntype = program\ncommand = cp /proc/self/status $DIR/seen";
    for option in ["--ignore-signal", "--block-signal"] {
        let mut g = gateway().mode(Mode::Off).more(carrier).start();
        let file = g.path("snppd.conf");
        g.start_with(std::process::Command::new("env").args([option, BINARY, "-c"]).arg(file));
        g.script("PAGE 1@sms | MESS x | SEND");
        let seen = g.read("seen");
        for field in ["SigIgn:", "SigBlk:"] {
            let set = seen.lines().find_map(|line| line.strip_prefix(field)).unwrap().trim();
            let libcs_own = 0b11 << 31;
            assert_eq!(u64::from_str_radix(set, 16).unwrap() & !libcs_own, 0, "{option} {field}");
        }
        let pid = g.pids()[0];
        signal(pid, Signal::TERM);
        assert_eq!(g.exit_code(pid), Some(0));
    }
}
