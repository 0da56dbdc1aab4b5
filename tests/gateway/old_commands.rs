//! `qpage` and `snpp`

use std::io::Write;
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::relay::scripted;
use crate::rig::*;

const HELLO: &str = "220 Hello\r\n";
const MAIL: &str = "From ups@example.org Sun Dec 20 12:00:00 2026\nFrom: UPS <ups@example.org>\n\
    Reply-To: Desk <desk@example.org>\nSubject: =?utf-8?Q?On_battery?=\n\n12  minutes\nleft\n-- \nUs\n";

/// Runs `line`, whose words are parted by blanks and keep theirs as `_`. Returns stdout and stderr.
#[track_caller]
fn old(server: SocketAddr, line: &str, input: &str, code: i32) -> (String, String) {
    let line = line.replace("HOST", &server.to_string());
    let unjoin =
        |word: &str| if word.starts_with('/') { word.into() } else { word.replace('_', " ") };
    let mut words = line.split(' ').map(unjoin);
    let mut command = Command::new(env!("CARGO_BIN_EXE_snppd"));
    command.arg0(format!("/usr/bin/{}", words.next().unwrap())).args(words);
    command.env("SNPP_SERVER", server.to_string());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert_eq!(output.status.code(), Some(code), "{line}: {out}{err}");
    (out, err)
}

/// What a server with these answers hears.
#[track_caller]
fn heard(answers: &'static [(&str, &str)], line: &str, input: &str, code: i32) -> String {
    let (server, heard) = scripted(HELLO, answers);
    old(server, line, input, code);
    heard.lock().unwrap().join(" | ").replace(" | QUIT", "")
}

#[test]
fn each_known_caller_pages_in_silence() {
    let people =
        "[pager ann]\nid = 1\n[pager bob]\nid = 2\n[group notifygroup1]\nmembers = ann, bob";
    let g = gateway().more(people).start();
    let mailed = "UPS <ups@example.org> (Subj: On battery) 12 minutes left";
    let alert = "ALERT web/http: down (Mon Dec 21)";
    for (caller, line, input, pagers, text) in [
        ("OpenNMS", "qpage -p ann 111-17", "", "1", "111-17"),
        ("mon", "qpage -p ann ALERT_web/http:_down_(Mon_Dec_21)", "", "1", alert),
        ("mon -v", "qpage -p bob", "ALERT web/http:\n\tdown\n", "2", "ALERT web/http: down"),
        ("sendmail", "qpage -l0 -m -Pann -Pbob", MAIL, "1 2", mailed),
        ("an alias", "qpage -l 0 -m -p ann", MAIL, "1", mailed),
        ("SNMPTT", "qpage -f TRAP notifygroup1 link_down", "", "1 2", "link down"),
        ("Nagios", "qpage -s HOST 7", "\ndb1 is  DOWN\n", "7", "db1 is DOWN"),
        ("Sensu", "snpp -s HOST -m disk\nfull -n ann", "", "1", "disk full"),
        ("a web form", "snpp -s HOST -f www@example.org ann 9@metro", "a\n.\nb\n", "1 9", "a . b"),
    ] {
        let before = g.pages().len();
        assert_eq!(old(g.address, line, input, 0), Default::default(), "{caller}");
        let wanted: Vec<_> = pagers.split(' ').map(|id| format!("{id}: {text}")).collect();
        assert_eq!(g.pages()[before..], wanted, "{caller}");
    }
    assert_eq!(g.count("level = 0 AND caller = 'desk@example.org'"), 3);
    assert_eq!(g.count("caller = 'TRAP'"), 2);
    assert_eq!(g.count("caller = 'www@example.org'"), 2);
    assert_eq!(g.count("caller IS NULL"), 1);
    has(&old(g.address, "qpage -q10", "", 255).1, &["snppd import qpage"]);
}

#[test]
fn qpage_binds_options_to_the_pagers_after_them() {
    let of = |line| heard(&[], line, "", 0);
    assert_eq!(
        of("qpage -f me -l0 -c x -p 1,2 -p 3 -l 1 -p 4 a"),
        "LEVE 0 | COVE x | PAGE 1 | LEVE 0 | COVE x | PAGE 2 | PAGE 3 | PAGE 4 | CALL me | MESS a | SEND"
    );
    assert_eq!(
        of("qpage -f  -l2 -P 1/2 -p 3 -p :4: a"),
        "LEVE 2 | PAGE 1 | LEVE 2 | PAGE 2 | LEVE 2 | PAGE 3 | PAGE 4 | MESS a | SEND"
    );
    assert_eq!(
        of("qpage 1 a -f  b -t 261224180000_-0500 -- -5"),
        "HOLD 261224230000 +0000 | PAGE 1 | MESS a b -5 | SEND"
    );
}

#[test]
fn qpage_skips_a_refused_pager_and_its_options_reach_no_other() {
    let line = "qpage -f  -p 1 -l0 -c mars -p 2 -p 3 a";
    assert_eq!(
        heard(&[("COVE", "550 No\r\n")], line, "", 0),
        "PAGE 1 | LEVE 0 | COVE mars | RESE | PAGE 1 | PAGE 3 | MESS a | SEND"
    );
    let g = gateway().start();
    has(&old(g.address, line, "", 0).1, &["2 was skipped"]);
    has(&old(g.address, "qpage -a +1 -p nobody -a 500101000000 -p 5 -p 4 b", "", 0).1, &["nobody"]);
    assert_eq!(g.pages(), ["1: a", "3: a", "4: b"]);
    assert_eq!(g.count("level = 0"), 0);
    old(g.address, "qpage -c mars -p 1 -p nobody a", "", 1);
    assert_eq!(
        heard(&[("HOLD", "500 What?\r\n")], "qpage -f  -a +5 -p 1 -p 2 a", "", 0)
            .split_once(" | ")
            .unwrap()
            .1,
        "PAGE 2 | MESS a | SEND"
    );
}

#[test]
fn a_refused_caller_only_warns_and_a_refused_data_falls_back() {
    let (server, heard) = scripted(HELLO, &[("CALL", "550 Who?\r\n"), ("DATA", "554 No\r\n")]);
    has(&old(server, "snpp -s HOST -f me 1", "a\nb", 0).1, &["550 Who?"]);
    assert_eq!(heard.lock().unwrap()[..5], ["PAGE 1", "CALL me", "DATA", "MESS a b", "SEND"]);
}

#[test]
fn no_text_is_taken_for_a_command() {
    let g = gateway().start();
    old(g.address, "qpage -f a\r\nPAGE_8 -p 1 b\r\nPAGE_9\r\nSEND", "", 0);
    old(g.address, "qpage -p 2", "c\n..\n.d\n.\r\nPAGE 9\nSEND\n", 0);
    old(g.address, "snpp -s HOST 3", "e\r\n.\r\nPAGE 9\r\nSEND\r\n", 0);
    old(g.address, "qpage -p 4\r\nMESS_x\r\nSEND f", "", 1);
    old(g.address, "qpage -c x\r\nPAGE_9 -p 5 f", "", 1);
    assert_eq!(g.pages(), ["1: b PAGE 9 SEND", "2: c .. .d", "3: e . PAGE 9 SEND"]);
}

#[test]
fn a_mails_sender_cannot_overrun_a_line() {
    for field in ["From", "Reply-To"] {
        let mail = format!("{field}: {}@example.org\n\ntext", "a".repeat(3000));
        let said = heard(&[], "qpage -m -p 1", &mail, 0);
        let call = said.split(" | ").find(|line| line.starts_with("CALL")).unwrap();
        assert_eq!(call, format!("CALL {}...", "a".repeat(247)));
    }
}

#[test]
fn qpage_exits_255_for_all_else() {
    let g = gateway().start();
    for misuse in [
        "qpage",
        "qpage -p 1",
        "qpage -p 1 -l0 a",
        "qpage -P 1 -a +5 a",
        "qpage -p 1 -5",
        "qpage -l 12 1 a",
        "qpage -a noon 1 a",
        "qpage -p , a",
        "qpage -C x 1 a",
        "qpage -q-1",
        "qpage -Q -p 1",
        "qpage 5550000 a",
    ] {
        let (out, err) = old(g.address, misuse, " \n", 255);
        assert!(out.is_empty() && err.starts_with("qpage: "), "{misuse}: {out}{err}");
    }
    has(&old(g.address, "qpage -h 1 a", "", 255).0, &["usage"]);
    for unquoted in ["qpage -p 1 rsync -v failed", "qpage 1 rsync -v failed"] {
        has(&old(g.address, unquoted, "", 255).1, &["no page"]);
    }
    assert!(g.pages().is_empty());
    heard(&[("PAGE", "421 Bye\r\n")], "qpage 1 a", "", 255);
    g.kill();
    has(&old(g.address, "qpage 1 a", "", 255).1, &["cannot connect"]);
}

#[test]
fn qpage_goes_on_to_the_next_server_and_shows_the_dialogue() {
    let g = gateway().more("[pager ann]\nid = 1\npin = 7391").start();
    let down = scripted("421 Down\r\n", &[]).0;
    let line = format!("qpage -s {down}:{} 2 a", g.address);
    assert_eq!(old(down, &line, "", 0), Default::default());
    let (out, _) = old(g.address, "qpage -d -i -p ann_7391 b", "", 0);
    assert!(out.contains("-> MESS b") && !out.contains(" 7391"), "{out}");
    has(&old(down, "qpage -v", "", 0).0, &["snppd"]);
    assert_eq!(g.pages(), ["2: a", "1: b"]);
}

#[test]
fn qpage_lists_and_runs_the_queue() {
    let g = gateway().start();
    old(g.address, "qpage -a +100 1 later", "", 0);
    g.kill();
    let file = g.path("snppd.conf").display().to_string();
    has(&old(g.address, &format!("qpage -Q -C {file}"), "", 0).0, &["later"]);
    g.database().execute("UPDATE page SET hold = created, due = created", []).unwrap();
    old(g.address, &format!("qpage -C {file} -q0"), "", 0);
    assert_eq!(g.pages(), ["1: later"]);
}

#[test]
fn snpp_exits_with_the_last_digits_of_the_reply() {
    let cases: [(&[_], _); 9] = [
        (&[("PAGE 1", "550 Unknown\r\n")], 0),
        (&[("PAGE", "550 Unknown\r\n")], 3),
        (&[("MESS", "550 Too long\r\n")], 3),
        (&[("PAGE", "421 Bye\r\n")], 21),
        (&[("SEND", "close")], 21),
        (&[("SEND", "550 No\r\n")], 50),
        (&[("SEND", "554 Busy\r\n")], 54),
        (&[("SEND", "554 It may have gone out\r\n")], 54),
        (&[("SEND", "500 What?\r\n")], 100),
    ];
    for (answers, code) in cases {
        heard(answers, "snpp -s HOST -m a 1 2", "", code);
    }
    let g = gateway().start();
    for misuse in ["snpp", "snpp -h 1", "snpp -x 1", "snpp -s HOST -m a"] {
        assert_eq!(old(g.address, misuse, "", 255).0, "");
    }
    g.kill();
    old(g.address, "snpp -s HOST -m a 1", "", libc::ECONNREFUSED);
}

#[test]
fn snpp_reads_its_file_its_operands_and_its_message_as_sendpage_does() {
    assert_eq!(
        heard(&[], "snpp -s HOST -f me -n -m 0 a,b -m", "x", 0),
        "PAGE a,b | PAGE -m | MESS x | SEND"
    );
    assert_eq!(heard(&[], "snpp -s HOST -n -m 0 1", "", 0), "PAGE 1 | MESS 0 | SEND");
    has(&heard(&[], "snpp -s HOST -m a 1", "", 0), &["| CALL ", "@"]);

    let g = gateway().start();
    let lines =
        format!("\u{feff}server:127.0.0.1:1\r\nserver: {}\r\n#server:127.0.0.1:1\r\n", g.address);
    std::fs::write(g.path("snpp.conf"), lines).unwrap();
    let file = g.path("snpp.conf").display().to_string();
    has(&old(g.address, &format!("snpp -d -C {file} -m a 1"), "", 0).1, &["-> MESS a"]);
    has(
        &old(g.address, &format!("snpp -C {file}.not -s HOST -m b 1"), "", 0).1,
        &["snpp.conf.not"],
    );
    assert_eq!(g.pages(), ["1: a", "1: b"]);
}
