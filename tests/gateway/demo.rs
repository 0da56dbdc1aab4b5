//! `snppd --demo`

use std::fs::File;
use std::process::Command;

use crate::rig::*;

#[test]
fn the_demo_shows_a_page_arriving() {
    let g = gateway().mode(Mode::Off).start();
    let mut demo = Command::new(BINARY);
    demo.args(["--demo", "--listen", "127.0.0.1:0"]).env("TMPDIR", g.path(""));
    g.spawn(demo.stdin(std::process::Stdio::null()).stdout(File::create(g.path("shown")).unwrap()));
    eventually("the welcome", || g.read("shown").contains("Ctrl-C"));
    let shown = g.read("shown");
    has(&shown, &["simulation", "| nc 127.0.0.1"]);
    let address = shown.split("listening on ").nth(1).unwrap().split(". ").next().unwrap();
    Client::connect(address.parse().unwrap()).script(PAGE);
    has(&g.read("shown"), &["5551212: disk full"]);
}
