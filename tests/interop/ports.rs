//! A port that keeps its old settings, as a UART does when it cannot do the new ones. Root can
//! make a pty do so.

use crate::rig::*;
use crate::succeed;

/// Bits of c_cflag.
const SPEED: u32 = libc::CBAUD | libc::CIBAUD;
const FLOW: u32 = libc::CRTSCTS;
const SLOW: &str = "tty0 has speed 9600 instead of 115200";

fn lock(g: &Gateway, name: &str, speed: u32, bits: u32) {
    let (port, request) = (g.path(name).display().to_string(), libc::TIOCSLCKTRMIOS);
    let perl = format!(r#"ioctl STDIN, {request}, $_ = pack "L4 x64", 0, 0, {bits}, 0 or die $!"#);
    succeed(&format!("stty -F {port} {speed} && perl -e '{perl}' <{port}"), b"");
}

#[test]
fn the_probe_fails_and_names_each_difference() {
    for link in [Link::Modem, Link::Wire] {
        let g = gateway().mode(Mode::Off).link(link).carrier("flow = rtscts").start();
        lock(&g, "tty0", 9600, SPEED | FLOW);
        let differences = format!("{SLOW}, flow none instead of rtscts\nThe port cannot");
        has(&g.run("check --probe", 69), &[&differences]);
    }
}

#[test]
fn the_probe_passes_a_speed_that_is_only_rounded() {
    let g = gateway().mode(Mode::Off).modem("speed = 115000").start();
    lock(&g, "tty0", 115_200, SPEED);
    g.run("check --probe", 0);
}

#[test]
fn a_modem_that_follows_the_speed_still_sends() {
    let g = gateway().start();
    lock(&g, "tty0", 9600, SPEED);
    g.script(PAGE);
    g.await_log("has=\"speed 9600 instead of 115200\"");
}

#[test]
fn a_page_that_fails_names_the_difference() {
    for (link, step) in [(Link::Modem, Step::Command), (Link::Wire, Step::Prompt)] {
        let g = gateway().link(link).carrier("attempts = 1\nprompt-timeout = 100ms").start();
        lock(&g, "tty0", 9600, SPEED);
        g.terminal.fail(step, Mishap::Silence, FOREVER);
        has(&g.script(&format!("{PAGE} -> 554")), &[SLOW]);
        has(&g.run("history 1", 0), &[SLOW]);
    }
}

#[test]
fn a_cellular_port_need_have_no_speed_but_one_that_has_is_checked() {
    let start = |bits| {
        let setup = gateway().mode(Mode::Off).link(Link::Tcp).cells(1, CellHabits::default());
        let g = setup.cell_modem("flow = rtscts").start();
        lock(&g, "cell0", 9600, bits);
        g
    };
    start(SPEED | FLOW).run("check --probe", 0);
    has(&start(FLOW).run("check --probe", 69), &["cell0 has flow none instead of rtscts"]);
}
