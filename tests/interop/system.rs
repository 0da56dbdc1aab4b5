//! What takes root to try: changing user, and a disk that is really full.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use crate::rig::*;
use crate::{shell, succeed};

/// As `run` sets them up.
pub const SNPPD: u32 = 44400;
const DIALOUT: u32 = 20;

/// Puts the binary where the account can run it, and the modem where only its group can use it.
pub fn open_to_the_account(g: &Gateway) {
    fs::set_permissions(g.path(""), Permissions::from_mode(0o755)).unwrap();
    succeed(&format!("cp {BINARY} {}", g.path("snppd").display()), b"");
    chown(g.path("tty0"), Some(0), Some(DIALOUT)).unwrap();
    fs::set_permissions(g.path("tty0"), Permissions::from_mode(0o660)).unwrap();
}

fn owners(g: &Gateway) -> Vec<u32> {
    let files = fs::read_dir(g.path("state")).unwrap().map(|entry| entry.unwrap().path());
    let mut owners: Vec<u32> =
        files.chain([g.path("state")]).map(|p| p.metadata().unwrap().uid()).collect();
    owners.dedup();
    owners
}

#[test]
fn user_drops_root_and_keeps_its_groups() {
    let mut g = gateway().mode(Mode::Off).server("user = snppd").start();
    open_to_the_account(&g);
    g.start_daemon();
    g.script(PAGE);
    let status = fs::read_to_string(format!("/proc/{}/status", g.pids()[0])).unwrap();
    has(&status, &["Uid:\t44400\t44400\t44400", "Groups:\t20 44400"]);
    assert_eq!((owners(&g), g.path("log").metadata().unwrap().uid()), (vec![SNPPD], SNPPD));
}

#[test]
fn a_command_run_as_root_becomes_the_owner_of_the_state() {
    let g = gateway().mode(Mode::Off).start();
    open_to_the_account(&g);
    fs::create_dir(g.path("state")).unwrap();
    chown(g.path("state"), Some(SNPPD), Some(SNPPD)).unwrap();
    g.run("run-queue", 0);
    assert!(g.path("state/snppd.db").exists());
    assert_eq!(owners(&g), [SNPPD]);
}

#[test]
fn the_probe_meets_the_permissions_of_the_gateways_user() {
    let g = gateway().mode(Mode::Off).server("user = snppd").start();
    open_to_the_account(&g);
    g.run("check --probe", 0);
    chown(g.path("tty0"), Some(0), Some(0)).unwrap();
    has(&g.run("check --probe", 69), &["Permission denied", "dialout"]);
}

#[test]
fn a_state_directory_that_is_not_ours_gives_421_with_the_cause() {
    let g = gateway().mode(Mode::Off).start();
    g.run("run-queue", 0);
    g.edit(|text| text.replace("[server]", "[server]\nuser = snppd"));
    open_to_the_account(&g);
    has(
        &String::from_utf8(g.output(&["--inetd"], "").stdout).unwrap(),
        &["421 ", "Permission denied"],
    );
}

#[test]
fn a_full_disk_lets_plain_pages_out_and_recovers() {
    for mode in [Mode::Daemon, Mode::Nowait] {
        let disk = tempfile::tempdir().unwrap();
        let at = disk.path().display();
        succeed(&format!("mount -t tmpfs -o size=8m none {at}"), b"");
        let server = format!("state-dir = {at}/state\nlock-dir = {at}");
        let g = gateway().mode(mode).server(&server).carrier("linger = 0").start();
        g.script(PAGE);
        eventually("all is quiet", || mode == Mode::Daemon || g.pids().is_empty());
        let fill =
            || assert!(!shell(&format!("cat /dev/zero >> {at}/filler"), b"").status.success());
        for _ in 0..30 {
            fill();
            g.script(PAGE);
        }
        g.script(&format!("LEVE 2 | {PAGE}"));
        g.await_pages(32);
        let reserve =
            fs::File::options().write(true).open(disk.path().join("state/reserve")).unwrap();
        reserve.set_len(14 * (64 << 10)).unwrap(); // whole pieces, as the gateway leaves it
        fill();
        has(
            &g.script(&format!("LEVE 2 | {PAGE} -> 554 | {PAGE} | LEVE 2 | {PAGE} -> 554")),
            &["disk is full"],
        );
        drop(reserve);

        fs::remove_file(disk.path().join("filler")).unwrap();
        g.script(&format!("LEVE 2 | {PAGE}"));
        g.await_pages(34);
        eventually("the reserve is back", || {
            disk.path().join("state/reserve").metadata().unwrap().len() == 2 << 20
        });
        drop(g);
        succeed(&format!("umount -l {at}"), b"");
    }
}
