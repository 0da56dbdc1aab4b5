//! The database file, and files that are not fit to be it.

use std::fs;

use crate::rig::*;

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
