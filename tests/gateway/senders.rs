//! Senders as they are: some leave without listening, and some paste in what they were given.

use std::io::Write;
use std::net::{Shutdown, TcpStream};
use std::process::Command;

use crate::rig::*;

const NOTE: &str = "on-failure = sh -c 'echo $SNPPD_PAGER >> $DIR/out'";

#[test]
fn a_page_is_stored_if_its_failure_reaches_nobody() {
    for mode in [Mode::Daemon, Mode::Nowait] {
        // By its attempts, and by its time.
        for (server, carrier) in [("", "attempts = 1"), ("send-timeout = 1s", "attempts = 9999")] {
            let g =
                gateway().mode(mode).server(&format!("{server}\n{NOTE}")).carrier(carrier).start();
            g.terminal.fail(Step::Dial, Mishap::Stall, 1);
            g.terminal.fail(Step::Prompt, Mishap::HangUp, FOREVER);
            let mut client = g.begin("PAGE 1 | PAGE 2 | MESS x");
            client.write(b"QUIT\r\n");
            drop(client);
            g.await_stall();
            g.terminal.release();
            eventually("both are stored", || g.count("deadline IS NULL") == 2);
            g.terminal.mend();
            g.await_pages(2);
            assert_eq!(g.read("out"), "");
        }
    }
}

#[test]
fn a_sender_that_only_stopped_sending_is_told_and_its_page_never_goes() {
    for mode in [Mode::Daemon, Mode::Nowait] {
        let g = gateway().mode(mode).server(NOTE).carrier("attempts = 1").start();
        g.busy(1);
        assert_eq!(g.pipe(b"PAGE 1\nMESS x\nSEND\nQUIT\n"), "220 250 250 554 221");
        assert_eq!(g.states(), ["failed"]);

        // This one leaves on reading the failure, so it is the goodbye that meets a reset.
        g.busy(1);
        let mut client = Client::on(TcpStream::connect(g.address).unwrap());
        client.script("PAGE 2 | MESS x");
        client.stream.get_mut().write_all(b"SEND\r\nQUIT\r\n").unwrap();
        client.stream.get_ref().shutdown(Shutdown::Write).unwrap();
        client.expect("554");
        drop(client);
        eventually("both have failed", || g.read("out") == "1\n2\n");
        assert_eq!((g.states(), g.pages().len()), (vec!["failed".to_owned(); 2], 0));
    }
}

#[test]
fn a_blank_in_a_number_pages_no_stranger() {
    let g =
        gateway().more("[pager pat]\nid = 5557777\n[pager short]\nid = 42\npin = 9999999").start();
    for split in ["555 1212", "800 555-1212", "555-123 4567", "5551212 5551313", "555 1212@metro"] {
        has(&g.script(&format!("PAGE {split} -> 550")), &["blank"]);
    }
    g.script("PAGE 555 7777 | PAGE 55 577-77@metro | PAGE 5551313 1234 | PAGE 42 9999999 | MESS x | SEND");
    assert_eq!(g.pages(), ["5557777: x", "5551313: x", "42: x"]);
}

#[test]
fn numeric_parts_gain_no_digits() {
    let g = gateway().carrier("max-length = 10").more("[pager n]\nid = 1\ntype = numeric").start();
    g.script("PAGE n | MESS 1001920000020101234567 | SEND");
    assert_eq!(g.texts(), ["1001920000", "0201012345", "67"]);
}

#[test]
fn a_line_break_pasted_into_a_command_is_text() {
    let g = gateway().start();
    for (typed, expected) in [
        ("MESS Bed 12\nCall 5550123\r\nSEND\r\n", "Bed 12 Call 5550123"),
        ("MESS a\nPAGE 666\n\nReset it\nSend help\r\nSEND\r\n", "a PAGE 666 Reset it Send help"),
        ("MESS \nlate\r\0Quite so\r\nSEND\r\n", "late Quite so"),
        ("MESS mixed\nsend\n", "mixed"),
        ("SUBJ a\nPAGE 666\r\nMESS b\r\nSEND\r\n", "a PAGE 666: b"),
        ("SUBJ a\nMESS b\nSEND\r\n", "a: b"),
    ] {
        let replies = g.pipe(format!("PAGE 1\r\n{typed}").as_bytes());
        let commands = if typed.starts_with("SUBJ") { 4 } else { 3 };
        assert_eq!(replies, format!("220{}", " 250".repeat(commands)), "{typed:?}");
        assert_eq!(g.pages().pop().unwrap(), format!("1: {expected}"));
    }
    let long = format!("PAGE 1\r\nMESS {}\nPAGE 666\r\nSEND\r\n", "x".repeat(5000));
    assert_eq!(g.pipe(long.as_bytes()), "220 250 550 503");

    // One that waits for each reply gets it, and the rest of its text is still text.
    let mut client = g.client();
    client.script("PAGE 1");
    client.write(b"MESS slow\n");
    client.expect("250");
    client.script("Call me\r\nSEND");
    assert_eq!((g.pages().len(), g.texts().pop().unwrap()), (7, "slow Call me".into()));
}

#[test]
fn only_a_dot_that_arrives_alone_ends_data() {
    let g = gateway().start();
    let lookalikes: [&[u8]; 10] = [
        b"x\x08.\r\n",
        b".x\x7f\r\n",
        b"x\r\0.\r\n",
        b".\r\0",
        b".\n",
        b"\xff\xf1.\r\n",
        b"x\xff\xf8.\r\n",
        b". \r\n",
        b".\r\r\n",
        b".\xff\xfb\x01\r\n",
    ];
    for dot in lookalikes {
        let rest = b"SEND\r\nPAGE 666\r\nMESS forged\r\nSEND\r\n.\r\nSEND\r\n";
        let replies = g.pipe(&[b"PAGE 1\r\nDATA\r\nfull\r\n", dot, rest].concat());
        assert_eq!(replies, "220 250 354 250 250", "{}", dot.escape_ascii());
    }
    // A script, HylaFAX, telnet a key at a time, and telnet from a pipe.
    for (command, text) in
        [("\n", "\n"), ("\r\n", "\n"), ("\r\0", "\r\0"), ("\r\0\r\n", "\r\0\r\n")]
    {
        let typed = format!("PAGE 1{command}DATA{command}a{text}.{command}SEND{command}");
        assert_eq!(g.pipe(typed.as_bytes()), "220 250 354 250 250", "{typed:?}");
    }
    assert_eq!((g.count("pager = '1'"), g.count("1")), (14, 14));
}

#[test]
fn a_failed_sync_is_not_said_to_have_sent_nothing() {
    let mut g = gateway().mode(Mode::Off).start();
    let source = format!(
        "#include <errno.h>\n#include <unistd.h>\n\
         int fsync(int fd) {{ return access({:?}, F_OK) ? 0 : (errno = EIO, -1); }}\n\
         int fdatasync(int fd) {{ return fsync(fd); }}\n",
        g.path("broken")
    );
    std::fs::write(g.path("shim.c"), source).unwrap();
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o", "shim.so", "shim.c"]).current_dir(g.path(""));
    assert!(cc.status().unwrap().success());
    g.start_with(g.command().env("LD_PRELOAD", g.path("shim.so")));
    g.script(PAGE);
    std::fs::write(g.path("broken"), "").unwrap();
    for level in [1, 2] {
        has(&g.script(&format!("LEVE {level} | {PAGE} -> 554")), &["may have gone out"]);
    }
}
