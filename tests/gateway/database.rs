//! The database file, and files that are not fit to be it.

use std::fs;

use crate::rig::*;
use crate::twoway::{SHIRLEY, status};

#[test]
fn every_page_and_outcome_is_recorded() {
    let g = gateway().start();
    g.script("PAGE 1 | PAGE 5550000 | MESS '); DROP TABLE page; -- | SEND -> 550");
    assert_eq!(g.column("PRAGMA journal_mode"), ["wal"]);
    assert_eq!(
        g.column("SELECT state || ' ' || detail FROM page WHERE text LIKE '%DROP TABLE%'"),
        ["sent 211 Page accepted", "refused 511 No such subscriber"]
    );
}

#[test]
fn a_newer_foreign_or_corrupt_file_is_refused_untouched() {
    let sql = |sql: &'static str| move |g: &Gateway| g.database().execute_batch(sql).unwrap();
    let scribble = |range: std::ops::Range<usize>| {
        move |g: &Gateway| {
            let mut bytes = fs::read(g.path("state/snppd.db")).unwrap();
            bytes[range.clone()].fill(0x55);
            fs::write(g.path("state/snppd.db"), bytes).unwrap();
        }
    };
    let cases = [
        (&sql("PRAGMA user_version = 99") as &dyn Fn(&Gateway), "newer"),
        (&sql("PRAGMA application_id = 7"), "not snppd's"),
        (&scribble(0..4096), "corrupt"),
        (&scribble(4096..16384), "corrupt"),
    ];
    for (damage, cause) in cases {
        let g = gateway().start();
        g.script(PAGE);
        g.kill();
        g.database().execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
        damage(&g);
        let before = fs::read(g.path("state/snppd.db")).unwrap();
        has(&g.run("-v", 74), &["snppd.db", cause, "untouched"]);
        assert!(fs::read(g.path("state/snppd.db")).unwrap() == before);
    }
}

#[test]
fn a_database_in_format_1_opens_whole() {
    let mut g = gateway().mode(Mode::Off).more(SHIRLEY).start();
    fs::create_dir(g.path("state")).unwrap();
    let db = g.database();
    // The dump has its tables in alphabetical order.
    db.pragma_update(None, "foreign_keys", false).unwrap();
    db.execute_batch(include_str!("format-1.sql")).unwrap();
    drop(db);

    g.start_daemon();
    eventually("the stored page goes", || g.count("state = 'sent'") == 3);
    assert_eq!(g.pages(), ["3: db1: stored"]);
    assert_eq!(g.states(), ["sent", "refused", "sent", "held", "sent"]);
    has(&g.run("history 2", 0), &["over and done", "511 No such subscriber"]);
    has(&g.run("history 5", 0), &["BUSY on dialling"]);
    g.script("2WAY | NOQU | PAGE shirley -> 750");
    g.run("report 509096 reply busy", 0);
    assert_eq!(status(&g, "861 509096 780760085"), "888 3 02 Busy");
}
