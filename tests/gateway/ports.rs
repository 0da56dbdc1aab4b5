//! The settings of a serial port. Those that a port refuses take root, and are in tests/interop.

use std::os::fd::OwnedFd;

use rustix::fs::{Mode as Permissions, OFlags, open};
use rustix::termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr};

use crate::rig::*;

/// As after `stty -hupcl`.
fn without_hupcl(g: &Gateway, name: &str) -> OwnedFd {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let port = open(g.path(name), flags, Permissions::empty()).unwrap();
    let mut termios = tcgetattr(&port).unwrap();
    termios.control_modes -= ControlModes::HUPCL;
    tcsetattr(&port, OptionalActions::Now, &termios).unwrap();
    port
}

fn has_hupcl(port: &OwnedFd) -> bool {
    tcgetattr(port).unwrap().control_modes.contains(ControlModes::HUPCL)
}

#[test]
fn a_gateway_killed_while_it_dials_leaves_the_port_set_to_hang_up() {
    for hangup in ["hangup = dtr", "hangup = escape"] {
        let g = gateway().modem(hangup).start();
        let port = without_hupcl(&g, "tty0");
        g.terminal.fail(Step::Dial, Mishap::Silence, 1);
        let _sender = g.begin("PAGE 5551212 | MESS disk full");
        g.await_log("-> ATDT");
        g.kill();
        assert!(has_hupcl(&port), "{hangup}");
    }
}

#[test]
fn wires_and_cellular_modems_keep_their_hupcl() {
    let g = gateway().mode(Mode::Off).link(Link::Wire).cells(1, CellHabits::default()).start();
    let ports = ["tty0", "cell0"].map(|name| without_hupcl(&g, name));
    g.run("check --probe", 0);
    assert_eq!(ports.each_ref().map(has_hupcl), [false; 2]);
}

#[test]
fn a_pty_takes_any_settings_without_remark() {
    for settings in [
        "format = 7E1",
        "format = 7O1\nflow = rtscts\nspeed = 14400",
        "format = 8N1\nflow = none\nspeed = 921600",
    ] {
        let g = gateway().mode(Mode::Off).modem(settings).start();
        let said = g.run("check --probe", 0);
        assert!(!said.contains("instead of"), "{said}");
    }
}
