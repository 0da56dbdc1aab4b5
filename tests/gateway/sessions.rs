//! Level 1, the way lines are read, and the limits on a session.

use std::io::Write;
use std::net::TcpStream;

use crate::rig::*;

#[test]
fn the_level_one_dialogue_of_the_rfc() {
    let g = gateway().start();
    let mut c = g.client();
    assert!(c.greeting.starts_with("220 "));
    c.script("PAGE 5551212 | MESS Your network is hosed | SEND");
    assert_eq!(g.pages(), ["5551212: Your network is hosed"]);
    c.script("QUIT -> 221");
    assert_eq!(c.read(), "");
}

#[test]
fn case_is_ignored_and_four_letters_decide() {
    let g = gateway().start();
    g.script("pager 555-1212 | MeSSage x | PAG 1 -> 500 | SEND now -> 500 | send ");
    assert_eq!(g.pages(), ["5551212: x"]);
}

#[test]
fn help_gives_an_example_that_works() {
    let g = gateway().start();
    let mut c = g.client();
    let mut lines = vec![c.say("HELP")];
    while lines.last().unwrap().starts_with("214 ") {
        lines.push(c.read());
    }
    assert!(lines.last().unwrap().starts_with("250 "));
    c.script(&lines[1..4].iter().map(|line| line[4..].trim()).collect::<Vec<_>>().join(" | "));
    assert_eq!(g.pages().len(), 1);
}

#[test]
fn an_incomplete_send_keeps_what_a_person_has_typed() {
    let g = gateway().start();
    g.script("SEND -> 503 | PAGE 1 | SEND -> 503 | MESS a | MESS b -> 503 | DATA -> 503 | SEND");
    assert_eq!(g.pages(), ["1: a"]);
}

#[test]
fn nothing_leaks_from_one_page_into_the_next() {
    let long = format!("MESS {} -> 550", "x".repeat(5000));
    let g = gateway().start();
    for first in [
        "PAGE 1 | MESS old | RESE",
        "PAGE 1 | MESS old | SEND now -> 500",
        &format!("LEVE 5 | PAGE {} -> 550", "1".repeat(5000)),
        "PAGE nobody -> 550 | MESS old | SEND -> 503",
        "PAGE 1 | MESS -> 550 | SEND -> 503",
        "PAGE 1 | DATA -> 354 | . -> 550 | SEND -> 503",
        "PAGE 5550000 | MESS old | SEND -> 550",
        &format!("PAGE 1 | {long} | SEND -> 503"),
    ] {
        g.script(&format!("{first} | PAGE 2 | MESS new | SEND | SEND -> 503"));
    }
    assert_eq!(g.pages(), ["2: new"; 8]);
    assert_eq!(g.count("level != 1"), 0);
}

#[test]
fn a_refusal_names_the_pager_and_the_others_are_paged_once() {
    let g = gateway().start();
    let reply = g.script("PAGE 1 | PAGE 5550000 | PAGE 2 | PAGE 1 | MESS x | SEND -> 550");
    has(&reply, &["2 of 3 sent", "5550000: 511 No such subscriber"]);
    assert_eq!(g.pages(), ["1: x", "2: x"]);
}

#[test]
fn data_undoubles_dots() {
    let g = gateway().start();
    g.script("PAGE 1 | DATA -> 354 | a\r\n..b\n.c\r\n\r\nSEND\r\n. | SEND");
    assert_eq!(g.texts(), ["a .b .c SEND"]);
}

#[test]
fn what_netcat_and_telnet_send() {
    let g = gateway().start();
    assert_eq!(g.pipe(b"page 1 \n\nmess x\nsend"), "220 250 250 250");
    assert_eq!(g.pipe(b"\xef\xbb\xbfPAGE 1\r\nMESS x\r\nSEND\r\n"), "220 250 250 250");
    let telnet = b"\xff\xfd\x03\xff\xfb\x18PAGE 2\x7f1\r\0\r\nMESS y\x08x\r\0SEND\r\n";
    assert_eq!(g.pipe(telnet), "220 250 250 250");
    assert_eq!(g.pages(), ["1: x"; 3]);
}

#[test]
fn input_that_ends_before_send_sends_nothing() {
    let g = gateway().start();
    assert_eq!(g.pipe(b"PAGE 1\nMESS x\n"), "220 250 250");
    assert_eq!(g.pipe(b"PAGE 1\nDATA\nx\nSEND\n"), "220 250 354");
    assert_eq!(g.pipe(b"PAGE 1\nMESS x\n\xff\xf4\xff\xfd\x06SEND\n"), "220 250 250 221");
    assert_eq!(g.pipe(b"PAGE 1\nMESS x\n\x04SEND\n"), "220 250 250 221");
    assert_eq!(g.count("1"), 0);
}

#[test]
fn commands_are_carried_out_for_a_client_that_has_gone() {
    let g = gateway().start();
    let mut stream = TcpStream::connect(g.address).unwrap();
    stream.write_all(b"PAGE 1\nMESS a\nSEND\nPAGE 1\nMESS b\nSEND\n").unwrap();
    drop(stream);
    g.await_pages(2);
    assert_eq!(g.texts(), ["a", "b"]);
}

#[test]
fn a_web_page_cannot_post_commands() {
    let g = gateway().start();
    for target in ["/".to_owned(), "/x".repeat(3000)] {
        let request =
            format!("POST {target} HTTP/1.1\r\nHost: a\r\n\r\nPAGE 1\r\nMESS x\r\nSEND\r\n");
        assert_eq!(g.pipe(request.as_bytes()), "220 421");
    }
    g.script("PAGE 1 | MESS GET / HTTP/1.1 | SEND");
    assert_eq!(g.texts(), ["GET / HTTP/1.1"]);
}

#[test]
fn sizes_are_limited_exactly() {
    let g = gateway().start();
    let x = |count| "x".repeat(count);
    g.script(&format!("MESS {} -> 550 | MESS {}", x(4092), x(4091)));
    g.script(&format!("DATA -> 354 | {}\r\n. -> 550 | DATA -> 354 | {}\r\n.", x(65537), x(65536)));
    g.script(&format!("DATA -> 354 | {}. -> 550 | {PAGE}", "0123456789\r\n".repeat(7000)));
    for endless in [x(1 << 21), "\n".repeat(1 << 21)] {
        assert_eq!(g.pipe(endless.as_bytes()), "220 421");
    }
    assert_eq!(g.pipe(format!("DATA\n{}", "x\n".repeat(1 << 20)).as_bytes()), "220 354 421");
}

#[test]
fn errors_count_in_a_row_and_failed_pages_do_not() {
    let g = gateway().server("max-errors = 3").start();
    let mut c = g.client();
    c.script("A -> 500 | B -> 500 | PAGE 5550000 | MESS x | A -> 500 | B -> 500 | SEND -> 550");
    c.script("A -> 500 | SEND -> 503 | C -> 421");
    assert_eq!(c.read(), "");
}

#[test]
fn recipients_and_sessions_are_limited() {
    let g = gateway().server("max-recipients = 2\nmax-sessions = 2").start();
    let (mut first, _second) = (g.client(), g.client());
    assert!(g.client().greeting.starts_with("421 "));
    first.script("PAGE 1 | PAGE 2 | PAGE 2 | PAGE 3 -> 552 | MESS x | SEND | QUIT -> 221");
    assert_eq!(g.pages(), ["1: x", "2: x"]);
    eventually("the seat is free", || g.client().greeting.starts_with("220 "));
}

#[test]
fn no_trickle_defeats_the_idle_timeout() {
    let g = gateway().server("idle-timeout = 500ms").start();
    for (start, drip) in [("RESE", ""), ("RESE", "x"), ("RESE", "\n"), ("DATA -> 354", "x\n")] {
        let mut c = g.client();
        c.script(start);
        let closed = g.read("log").matches("Timeout").count();
        eventually("the session times out", || {
            c.write(drip.as_bytes());
            g.read("log").matches("Timeout").count() > closed
        });
        c.expect("421 ");
    }
}

#[test]
fn allow_holds_for_ipv4_and_ipv6() {
    let g = gateway().server("allow = 192.0.2.0/24, ::1").start();
    assert!(g.client().greeting.starts_with("421 "));
    if std::net::TcpListener::bind("[::1]:0").is_err() {
        return eprintln!("this machine has no IPv6 loopback: only IPv4 was tried");
    }
    gateway().server("listen = [::1]:0").start().script(PAGE);
    let g = gateway().server("listen = [::1]:0\nallow = 127.0.0.1").start();
    assert!(g.client().greeting.starts_with("421 "));
}

#[test]
fn a_crowd_that_connects_at_once_is_served() {
    let g = gateway().start();
    let streams: Vec<_> = (0..100).map(|_| TcpStream::connect(g.address).unwrap()).collect();
    for (n, mut stream) in streams.iter().enumerate() {
        write!(stream, "PAGE {n}\nMESS x\nSEND\n").unwrap();
    }
    g.await_pages(100);
}
