//! A call, failing at each of its steps in turn.

use std::fs;
use std::time::Duration;

use crate::rig::Mishap::*;
use crate::rig::*;

const SENT: [&str; 1] = ["5551212: disk full"];
const IMPATIENT: &str = "timeout = 500ms\nprompt-timeout = 100ms";

/// Each ends a call. The third column is what a sender is told if it always happens.
fn breakdowns() -> Vec<(Step, Mishap, &'static str)> {
    vec![
        (Step::Command, Say("\r\nERROR\r\n"), "ERROR for ATZ"),
        (Step::Dial, Say("\r\nBUSY\r\n"), "BUSY"),
        (Step::Dial, Say("\r\nRING\r\n\r\nNO ANSWER\r\n"), "NO ANSWER"),
        (Step::Dial, Say("\r\nNO DIAL TONE\r\n"), "NO DIALTONE"),
        (Step::Dial, HangUp, "NO CARRIER"),
        (Step::Dial, Silence, "no result"),
        (Step::Prompt, HangUp, "carrier lost"),
        (Step::Prompt, Chatter("welcome to the paging service "), "no ID="),
        (Step::Logon, Silence, "no answer to the logon"),
        (Step::Logon, HangUp, "carrier lost"),
        (Step::Logon, Say("\x06\r"), "no go-ahead"),
        (Step::Logon, Say("Closed for the night\r\x1b\x04\r"), "Closed for the night"),
        (Step::Block, Silence, "may have gone out"),
        (Step::Block, HangUp, "may have gone out"),
        (Step::Block, Chatter("111 Please wait\r"), "may have gone out"),
        (Step::Block, Say("x\x06y\r"), "may have gone out"),
        (Step::Block, Say("503 Too many errors\r\x1b\x04\r"), "503 Too many errors"),
    ]
}

pub fn each<T: Send>(cases: Vec<T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| cases.into_iter().for_each(|case| drop(scope.spawn(|| test(case)))));
}

#[test]
fn a_call_that_breaks_down_once_is_made_again() {
    each(breakdowns(), |(step, mishap, _)| {
        let g = gateway()
            .carrier(&format!("{IMPATIENT}\nattempts = 9"))
            .modem("dial-timeout = 1s")
            .start();
        g.terminal.fail(step, mishap.clone(), if step == Step::Command { 2 } else { 1 });
        g.script(PAGE);
        assert_eq!(g.pages(), SENT, "{step:?} {mishap:?}");
        assert_eq!(g.count("attempts > 0"), 1, "{step:?} {mishap:?}");
    });
}

#[test]
fn a_call_that_always_breaks_down_gives_554_and_the_page_never_goes() {
    each(breakdowns(), |(step, mishap, told)| {
        let g = gateway()
            .carrier(&format!("{IMPATIENT}\nattempts = 2"))
            .modem("dial-timeout = 1s")
            .start();
        g.terminal.fail(step, mishap, FOREVER);
        has(&g.script("PAGE 1 | MESS lost | SEND -> 554"), &[told, "0 of 1 sent"]);
        g.terminal.mend();
        g.script("LEVE 2 | PAGE 1 | MESS next | SEND");
        g.await_pages(1);
        assert_eq!(g.texts(), ["next"]);
    });
}

#[test]
fn a_terminals_oddities_need_no_second_call() {
    let oddities = vec![
        (Step::Command, Preface("\r\nRING\r\n"), 9),
        (Step::Command, Silence, 2),
        (Step::Prompt, Silence, 2),
        (Step::Prompt, Preface("\0\0~\x7f{ Welcome\r\n"), 1),
        (Step::Prompt, Preface("ID=\r\nID=\r\n"), 1),
        (Step::Logon, Say("\x15\r"), 2),
        (Step::Logon, Say("ID="), 1),
        (Step::Logon, Preface("111 Please wait\rNews of the day\r"), 1),
        (Step::Logon, Preface("508-555-0100 for help\r509 users today\r"), 1),
        (Step::Block, Say("514 Checksum\r\x15\r"), 3),
        (Step::Block, Preface("111 Please wait\r"), 1),
        (Step::Block, Preface("\x13\x11"), 1),
    ];
    each(oddities, |(step, mishap, times)| {
        let g = gateway().start();
        g.terminal.fail(step, mishap.clone(), times);
        g.script(PAGE);
        assert_eq!((g.pages(), g.calls()), (vec![SENT[0].to_owned()], 1), "{step:?} {mishap:?}");
    });
}

#[test]
fn every_dialect_over_every_link() {
    for link in [Link::Modem, Link::Wire, Link::Tcp] {
        for habits in [
            Habits { taciturn: true, terse: true, ..Habits::default() },
            Habits { line_end: Some("\n"), parity_bit: true, ..Habits::default() },
            Habits { line_end: Some("\r\n"), ..Habits::default() },
            Habits { line_end: Some("\n\r"), taciturn: true, ..Habits::default() },
        ] {
            let g = gateway().link(link).habits(habits).start();
            g.script(&format!("PAGE 5550000 | MESS x | SEND -> 550 | {PAGE}"));
            assert_eq!(g.pages(), SENT);
        }
    }
}

#[test]
fn response_codes_decide_between_550_and_554() {
    let answers = vec![
        ("\x1e\r", "550", 1),
        ("504 Tone only\r\x1e\r", "550", 1),
        ("517 80 at most\r\x1e\r", "550", 1),
        ("510 Bad ID=x\r\x1b\x04\r", "550", 1),
        ("512 Try later\r\x1e\r", "554", 3),
        ("516 Quota\r\x1e\r", "554", 3),
        ("514 Checksum\r\x15\r", "554", 12),
    ];
    each(answers, |(answer, code, blocks)| {
        let g = gateway().start();
        g.terminal.fail(Step::Block, Say(answer), FOREVER);
        let reply = g.script(&format!("PAGE 1 | MESS x | SEND -> {code}"));
        has(&reply, &[answer.split(['\r', '\x1e']).next().unwrap()]);
        assert!(!reply.contains("may have"), "{reply}");
        assert_eq!(g.terminal.record(|record| record.blocks), blocks, "{answer:?}");
    });
}

#[test]
fn a_wrong_password_is_not_redialled_or_logged() {
    let habits = Habits { password: Some("s3cret".into()), ..Habits::default() };
    let g = gateway().habits(habits.clone()).carrier("password = s3cret").start();
    g.terminal.fail(Step::Logon, Preface("PG1s3cret\r"), 1);
    g.script(PAGE);
    has(&g.read("log"), &["-> <ESC>PG1***<CR>", "<STX>5551212<CR>disk full<CR><ETX>"]);
    assert!(!g.read("log").contains("s3cret"));

    let g = gateway().habits(habits).carrier("password = wrong").start();
    has(&g.script(&format!("{PAGE} -> 554")), &["509"]);
    assert_eq!(g.dialled().len(), 1);
}

#[test]
fn a_lost_verdict_is_retried_and_marked() {
    let g = gateway().start();
    g.terminal.fail(Step::Block, HangUpAfterTaking, 1);
    has(&g.script(PAGE), &["may arrive twice"]);
    assert_eq!(g.pages().len(), 2);
    assert_eq!(
        g.column("SELECT kind FROM event"),
        ["possible-duplicate", "attempt-failed", "sent"]
    );
}

#[test]
fn parts_that_went_are_not_sent_again() {
    let g = gateway().carrier("max-length = 10").start();
    g.terminal.fail(Step::Block, None, 1);
    g.terminal.fail(Step::Block, HangUp, 1);
    g.script("PAGE 1 | MESS first second third | SEND");
    assert_eq!(g.texts(), ["1/3 first", "2/3 second", "3/3 third"]);
}

#[test]
fn a_stray_ack_is_not_taken_for_the_next_pages() {
    let g = gateway().start();
    g.terminal.fail(Step::Block, Say("\x06\r\x06\r"), 1);
    g.script(&format!("{PAGE} | PAGE 5550000 | MESS x | SEND -> 550"));
}

#[test]
fn a_terminals_page_limit_costs_no_attempt() {
    for limit in [Say("112 Page limit\r\x1b\x04\r"), HangUp] {
        let g = gateway().carrier("attempts = 1\nretry = 1h").start();
        for _ in 0..2 {
            g.terminal.fail(Step::Block, None, 1);
            g.terminal.fail(Step::Block, limit.clone(), 1);
        }
        g.script("PAGE 1 | PAGE 2 | PAGE 3 | MESS x | SEND");
        assert_eq!((g.pages().len(), g.calls()), (3, 3));
    }
}

#[test]
fn a_terminal_that_turns_every_call_away_is_redialled_only_a_few_times_for_free() {
    let g = gateway().carrier("attempts = 1\nretry = 1h").start();
    g.terminal.fail(Step::Block, Say("113 Time limit\r\x1b\x04\r"), 3);
    g.script(PAGE);
    g.terminal.fail(Step::Block, Say("113 Time limit\r\x1b\x04\r"), FOREVER);
    has(&g.script(&format!("{PAGE} -> 554")), &["113"]);

    let g = gateway().server("send = queue").carrier("pages-per-call = 1\nretry = 1h").start();
    g.terminal.fail(Step::Block, Say("516 Quota\r\x1e\r"), FOREVER);
    g.script(&format!(
        "{}MESS x | SEND",
        (1..20).map(|n| format!("PAGE {n} | ")).collect::<String>()
    ));
    eventually("it backs off", || {
        g.column("SELECT name FROM carrier WHERE retry_at > 0").len() == 1
    });
    assert_eq!(g.calls(), 4);
}

#[test]
fn the_answer_to_a_repeated_logon_is_not_taken_for_a_verdict() {
    // It is answered while the gateway listens for it, or else only after the first block.
    let late = |answer| vec![Delay(Duration::from_millis(900)), Say(answer)];
    let cases =
        vec![(vec![], 1), (late("\x15\r"), 2), (late("\x1e\r"), 2), (late("\x06\r\x1b[p\r"), 2)];
    each(cases, |(answer, calls)| {
        let g = gateway().carrier("prompt-timeout = 300ms").start();
        g.terminal.fail(Step::Prompt, Preface("ID="), 1);
        g.terminal.fail(Step::Logon, Delay(Duration::from_millis(600)), 1);
        answer.into_iter().for_each(|mishap| g.terminal.fail(Step::Garbage, mishap, 1));
        g.script(
            "PAGE 1 | MESS x | SEND | PAGE 5550000 | MESS x | SEND -> 550 | PAGE 3 | MESS x | SEND",
        );
        assert!(g.calls() >= calls && g.pages().len() - 2 <= g.count("unanswered"));
    });
}

#[test]
fn late_reject_heeds_every_kind_of_ending() {
    let endings = vec![
        (Step::Block, Say("\x06\r511 Early\r\x1e\r"), "550", 0),
        (Step::Logoff, Preface("512 Not now\r\x1e\r"), "554", 0),
        (Step::Logoff, Silence, "554", 0),
        (Step::Logoff, HangUp, "250", 1),
    ];
    each(endings, |(step, mishap, code, doubtful)| {
        let g = gateway().carrier("late-reject = yes\ntimeout = 1s\nattempts = 1").start();
        g.terminal.fail(step, mishap, 1);
        g.script(&format!("{PAGE} -> {code}"));
        eventually("it is marked", || g.count("doubtful") == doubtful);
    });
}

#[test]
fn one_device_under_two_names_keeps_its_lock() {
    let other = "[carrier other]\ndevice = alias\nretry = 50ms";
    let g = gateway().link(Link::Wire).carrier("linger = 0").more(other).start();
    std::os::unix::fs::symlink("tty0", g.path("alias")).unwrap();
    g.terminal.fail(Step::Block, Stall, 1);
    let mut first = g.begin("PAGE 1 | MESS x");
    g.await_stall();
    let mut second = g.begin("PAGE 2@other | MESS x");
    g.await_log("is locked by");
    assert!(lock_file(&g).exists());
    g.terminal.release();
    first.expect("250");
    second.expect("250");
}

#[test]
fn a_late_rejection_marks_the_call_or_with_late_reject_refuses_the_page() {
    let g = gateway().carrier("linger = 0").start();
    g.terminal.fail(Step::Logoff, Preface("511 Bad after all\r\x1e\r"), 1);
    g.script("PAGE 1 | PAGE 2 | MESS x | SEND");
    eventually("both are doubtful", || g.count("doubtful") == 2);

    let g = gateway().carrier("late-reject = yes").start();
    g.terminal.fail(Step::Logoff, Preface("511 Bad after all\r\x1e\r"), 1);
    has(
        &g.script("PAGE 1 | PAGE 2 | MESS x | SEND -> 550"),
        &["1 of 2", "for 1: 511 Bad after all"],
    );
    assert_eq!(g.calls(), 2);
}

#[test]
fn a_terminal_that_does_not_hang_up_is_hung_up_on() {
    let habits = Habits { ignores_dtr: true, ..Habits::default() };
    let g = gateway().habits(habits).carrier("linger = 0\ntimeout = 1s").start();
    g.terminal.fail(Step::Logoff, Silence, 1);
    g.script(PAGE);
    eventually("ATH0", || g.terminal.record(|record| record.commands.contains(&"ATH0".into())));
    assert_eq!(g.terminal.record(|record| record.online), 0);
}

#[test]
fn a_line_left_online_by_a_crash_is_recovered() {
    for link in [Link::Modem, Link::Wire] {
        let habits = Habits { ignores_dtr: true, ..Habits::default() };
        let mut g =
            gateway().link(link).habits(habits).carrier("linger = 1h\nattempts = 1").start();
        g.script(PAGE);
        g.restart();
        g.script(PAGE);
        assert_eq!(g.calls(), 2);
    }
}

#[test]
fn an_xoff_in_the_noise_does_not_block_the_port() {
    let g = gateway().carrier(IMPATIENT).start();
    g.terminal.fail(Step::Prompt, Preface("\x13"), 1);
    g.script(PAGE);

    let habits = Habits { parity_bit: true, ..Habits::default() };
    let g =
        gateway().habits(habits).carrier(&format!("{IMPATIENT}\nsoftware-parity = yes")).start();
    g.terminal.fail(Step::Prompt, Preface("\x13"), 1);
    g.script(PAGE);
    assert_eq!(g.count("attempts = 1"), 1, "an XOFF with its parity bit stops the line too");
}

#[test]
fn a_modem_that_is_missing_dead_or_unplugged_is_passed_over() {
    let g = gateway().modems(2).carrier("attempts = 1\nretry = 1h").start();
    fs::remove_file(g.path("tty0")).unwrap();
    g.script(PAGE);

    for (step, mishap, times) in
        [(Step::Command, Silence, 5), (Step::Dial, Vanish, 1), (Step::Block, Vanish, 1)]
    {
        let g = gateway().modems(2).carrier("attempts = 1\nretry = 1h").start();
        g.terminal.fail(step, mishap, times);
        g.script(PAGE);
        assert_eq!(g.pages(), SENT);
    }
}

#[test]
fn an_unplugged_modem_is_used_again_when_it_is_back() {
    let g = gateway().start();
    fs::remove_file(g.path("tty0")).unwrap();
    has(&g.script(&format!("{PAGE} -> 554")), &["tty0", "No such file"]);
    g.terminal.modem(&g.path("tty0")).unwrap();
    g.script(PAGE);
}

pub fn lock_file(g: &Gateway) -> std::path::PathBuf {
    let device = g.path("tty0").canonicalize().unwrap();
    g.path(&format!("LCK..{}", device.file_name().unwrap().display()))
}

#[test]
fn the_uucp_lock_is_held_for_the_call_alone() {
    let g = gateway().carrier("linger = 0").start();
    fs::write(lock_file(&g), format!("{:10}\n", i32::MAX)).unwrap();
    g.terminal.fail(Step::Block, Stall, 1);
    let mut c = g.begin("PAGE 1 | MESS x");
    g.await_stall();
    assert_eq!(fs::read_to_string(lock_file(&g)).unwrap(), format!("{:10}\n", g.pids()[0]));
    g.terminal.release();
    c.expect("250");
    eventually("the lock goes", || !lock_file(&g).exists());
}

#[test]
fn another_programs_lock_is_waited_for() {
    let g = gateway().server("send-timeout = 2s").carrier("attempts = 1").start();
    fs::write(lock_file(&g), format!("{:10}\n", std::process::id())).unwrap();
    has(
        &g.script(&format!("{PAGE} -> 554")),
        &[&format!("locked by process {}", std::process::id())],
    );
    let mut c = g.begin("PAGE 1 | MESS x");
    assert_eq!(g.terminal.record(|record| record.commands.len()), 0);
    fs::remove_file(lock_file(&g)).unwrap();
    c.expect("250");
}

#[test]
fn modem_and_carrier_settings_reach_the_line() {
    let carrier = "init = AT&Q0\ndial = ATDP9,\nsoftware-parity = yes";
    let g = gateway().modem("init = AT&F").carrier(carrier).start();
    g.script(PAGE);
    let commands = g.terminal.record(|record| record.commands.clone());
    assert_eq!(commands, ["AT&F", "AT&Q0", "ATDP9,5551000"]);
    assert!(g.terminal.record(|record| record.parity_bits) > 0);
}

#[test]
fn a_page_on_the_line_at_the_deadline_still_gets_its_verdict() {
    let g = gateway().server("send-timeout = 1s").start();
    g.terminal.fail(Step::Block, Delay(Duration::from_millis(1500)), 1);
    g.script(PAGE);
}
