//! Clients that never read, trickle or flood get cut off, and hold up nobody else.

use std::io::Write;

use crate::rig::*;

#[test]
fn a_page_goes_out_while_others_misbehave() {
    let g = gateway().server("rate = 5").start();
    let mut tricklers: Vec<Client> = (0..20).map(|_| g.client()).collect();
    tricklers.iter_mut().for_each(|client| client.write(b"PAGE 1\nDATA\nx"));
    std::thread::scope(|scope| {
        let endless = |bytes: &'static [u8]| {
            let mut stream = g.client().stream.into_inner();
            scope.spawn(move || while stream.write_all(&bytes.repeat(1000)).is_ok() {})
        };
        let deaf = endless(b"HELP\n");
        let flooders =
            [b"x", &b"FROB\n"[..], b"\xff\xfa", b"MSTA 1 1\n", b"LOGI a b\n"].map(endless);
        g.script(PAGE);
        assert!(!deaf.is_finished(), "the page did not wait for it to be cut off");
        flooders.into_iter().for_each(|flooder| flooder.join().unwrap());
    });
    has(&g.read("log"), &["does not read", "Too much input", "Too many errors", "Illegal access"]);
    assert_eq!(g.pages().len(), 1);
}

#[test]
fn one_address_over_its_rate_does_not_stop_another() {
    use rustix::net::{AddressFamily, SocketType, bind, connect, socket};
    let g = gateway().server("rate = 3\nsend = queue").start();
    let flood = g.pipe(&b"PAGE 1\nMESS x\nSEND\n".repeat(50));
    assert_eq!(flood.matches("554").count(), 47);

    let other = socket(AddressFamily::INET, SocketType::STREAM, None).unwrap();
    bind(&other, &"127.0.0.2:0".parse::<std::net::SocketAddr>().unwrap()).unwrap();
    connect(&other, &g.address).unwrap();
    Client::on(other.into()).script(PAGE);
}

#[test]
fn a_log_that_nobody_reads_holds_up_nothing() {
    let g = gateway().mode(Mode::Off).server("log = stderr").start();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (_unread, log)) = (listener.local_addr().unwrap(), std::io::pipe().unwrap());
    g.spawn(g.command().arg("--inetd").stdin(std::os::fd::OwnedFd::from(listener)).stderr(log));
    let mut c = Client::connect(address);
    for _ in 0..2000 {
        c.script("PAGE nobody-by-this-rather-long-name -> 550 | RESE");
    }
    c.script(PAGE);
}
