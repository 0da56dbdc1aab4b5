//! Names, groups, duty hours, and who may page whom.

use crate::rig::*;

const PEOPLE: &str = "
    [pager Alice]\nid = 555-0001
    [pager bob]\nid = 5550002\npin = 7391
    [pager carol]\nid = 5550003\ncarrier = nation
    [pager digits]\nid = 5550004\ntype = numeric
    [pager beep]\nid = 5550005\ntype = tone
    [carrier nation]\nphone = 5552000\ncoverage = home:metro
    [group team]\nmembers = inner, alice, 9@nation
    [group inner]\nmembers = ALICE, bob";

/// Of "hunter2", by `openssl passwd -6`.
pub const HASH: &str = "$6$fixedsalt$F2d6DikUwKfyiOyDJWrC7eTlnodfKnLTsREe28BkMMIm.ekPehFwwGckz0zK2Es/iWJQprwgo0u81PDhPSqr8/";

fn reached(g: &Gateway, steps: &str) -> String {
    let before = g.count("1");
    g.script(&format!("{steps} | MESS 1 | SEND"));
    g.column(&format!("SELECT address || '@' || carrier FROM page WHERE id > {before}")).join(" ")
}

#[test]
fn every_way_to_address_a_pager() {
    let g = gateway().more(PEOPLE).start();
    for target in ["alice", "ALICE", "5550001", "(555)0001", "(555) 0001", "555.0001@Metro"] {
        assert_eq!(reached(&g, &format!("PAGE {target}")), "5550001@metro");
    }
    assert_eq!(reached(&g, "PAGE 5550003 | PAGE 5550003@metro"), "5550003@nation 5550003@metro");
    assert_eq!(reached(&g, "PAGE team | PAGE alice"), "5550001@metro 5550002@metro 9@nation");
    for target in ["dave", "1@mars", "@metro", "-rf@metro", "(555) 0009", "1 2 3"] {
        g.script(&format!("PAGE {target} -> 550"));
    }
}

#[test]
fn unlisted_ids_can_be_shut_out() {
    let g = gateway().server("default-carrier = none").carrier("unlisted-ids = no");
    let g = g.more("[carrier nation]\nphone = 1\n[pager a]\nid = 1\ncarrier = metro").start();
    g.script("PAGE 2 -> 550 | PAGE 2@metro -> 550 | PAGE 1 | PAGE 2@nation");
}

#[test]
fn numeric_and_tone_pagers() {
    let g = gateway().more(PEOPLE).start();
    g.script("PAGE digits | SUBJ Call | DATA -> 354 | 555-1212\n\n. | SEND");
    g.script("PAGE digits | MESS 45° | SEND -> 550 | PAGE alice | MESS \u{200b} | SEND -> 550");
    g.script("PAGE beep | SEND | PAGE beep | PAGE alice | SEND -> 503 | RESE");
    has(
        &g.script("PAGE digits | PAGE beep | MESS hello | SEND -> 550"),
        &["digits: a numeric pager"],
    );
    assert_eq!(g.pages(), ["5550004: 555-1212", "5550005: ", "5550005: "]);
}

#[test]
fn a_group_counts_as_its_members() {
    let g = gateway().server("max-recipients = 2").more(PEOPLE).start();
    g.script("PAGE team -> 552 | PAGE inner | PAGE alice | PAGE carol -> 552");
}

#[test]
fn duty_hours_are_local_and_judged_when_the_page_is_to_go() {
    let rota = "[group rota]\nmembers = alice Mon-Fri 08:00-17:00, carol Mon-Fri 17:00-08:00";
    let g = gateway().zone("XST-9").more(PEOPLE).more(rota).start();
    let today = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::UTC).date();
    let friday = today.nth_weekday(2, jiff::civil::Weekday::Friday).unwrap();
    let saturday = friday.tomorrow().unwrap();
    for (day, time, expected) in [
        (friday, "165900", "5550001@metro"),
        (friday, "170000", "5550003@nation"),
        (saturday, "075900", "5550003@nation"),
        (saturday, "080000", "5550001@metro 5550003@nation"),
    ] {
        assert_eq!(
            reached(&g, &format!("PAGE rota | HOLD {}{time}", day.strftime("%y%m%d"))),
            expected
        );
    }
}

#[test]
fn a_pin_is_needed_however_the_pager_is_addressed() {
    let g = gateway().more(PEOPLE).start();
    for way in
        ["PAGE bob", "PAGE 555-0002", "PAGE 5550002@metro", "COVE home | PAGE 5550002@nation"]
    {
        g.script(&format!("{way} -> 550 | {way} 7391"));
    }
    g.script("PAGE 5550002@nation | MESS x | COVE home | SEND -> 550");
    g.script("PAGE bob 7392 -> 550 | PAGE bob 739 -> 550 | RESE | PAGE bob 73910 -> 421");
    assert!(!g.read("log").contains(" 739"));
}

#[test]
fn a_pin_is_needed_on_the_carriers_that_a_pager_roams_to() {
    let g = gateway().carrier("coverage = 2:nation").more(PEOPLE).start();
    g.script("PAGE 5550002@nation -> 550 | PAGE 5550002@nation 7391");
}

#[test]
fn of_several_ways_to_one_pager_the_most_urgent_counts() {
    let g = gateway().more(PEOPLE).start();
    g.script(&format!(
        "HOLD {} | PAGE inner | LEVE 0 | PAGE alice | MESS x | SEND",
        in_seconds(3600)
    ));
    assert_eq!(
        (g.pages(), g.states()),
        (vec!["5550001: x".into()], vec!["sent".into(), "held".into()])
    );
}

#[test]
fn logins_last_through_send_and_guessing_ends_the_session() {
    let user = format!("[user Nagios]\npassword = {HASH}");
    let g = gateway().server("anonymous = no").more(&user).start();
    let mut c = g.client();
    c.script(&format!("PAGE 1 -> 550 | LOGI guest -> 550 | LOGI nagios hunter2 | {PAGE} | {PAGE}"));
    c.script("RESE | PAGE 1 -> 550 | LOGI nagios -> 550");
    let asked = std::time::Instant::now();
    c.script("LOGI hunter2 nagios -> 421");
    assert!(asked.elapsed().as_millis() >= 1000);
    assert_eq!(g.count("login = 'nagios'"), 2);
    assert!(!g.read("log").contains("hunter2"));
}

#[test]
fn whom_each_may_page() {
    let user = format!("[user ops]\npassword = {HASH}\npagers = team\nsend = queue");
    let g = gateway().server("anonymous-pagers = alice").more(PEOPLE).more(&user).start();
    g.script("LOGI guest | PAGE 5550001 | PAGE carol -> 550 | PAGE 1 -> 550 | PAGE inner -> 550");
    let reply = g.script(
        "LOGI ops hunter2 | PAGE inner | PAGE 9@nation | PAGE carol -> 550 | MESS x | SEND",
    );
    has(&reply, &["queued"]);
    g.script("LOGI ops hunter2 | PAGE team | MESS x | LOGI guest | SEND -> 550");
}

#[test]
fn passwd_makes_a_hash_that_logs_in() {
    let mut g = gateway().mode(Mode::Off).start();
    let hash = || String::from_utf8(g.output(&["passwd"], "pass wörd\r\n").stdout).unwrap();
    let (first, second) = (hash(), hash());
    assert!(first.starts_with("$6$") && first != second);
    assert_eq!(g.output(&["passwd"], "\n").status.code(), Some(65));
    g.edit(|text| text + &format!("[user a]\npassword = {first}"));
    g.start_daemon();
    g.script("LOGI a pass wörd");
}

#[test]
fn mistakes_in_the_directory_are_reported_with_their_lines() {
    let g = gateway().mode(Mode::Off).start();
    g.edit(|_| {
        "[carrier metro]\nhost = a:1\n[pager alice]\nid = 1\n[group a]\nmembers = b, alcie\n\
         [group b]\nmembers = a, alice Funday\n[group Alice]\nmembers = a\n[user u]\npassword = hunter2\npassword: hunter2=="
            .into()
    });
    let said = g.run("check", 78);
    has(&said, &[":6: members: there is no pager or group 'alcie'; did you mean 'alice'?"]);
    has(
        &said,
        &[":8: members: a cycle", ":8: members: 'funday'", ":9: this name", ":12: password"],
    );
    assert!(!said.contains("hunter2"));
}

#[test]
fn a_deep_and_tangled_directory_is_no_trouble() {
    let group = |n: usize| format!("[group g{n}]\nmembers = g{0}, g{0}\n", n + 1);
    let groups: String = (0..10_000).map(group).collect();
    let g = gateway().more(&groups).more("[pager g10000]\nid = 7").start();
    assert_eq!(reached(&g, "PAGE g0"), "7@metro");
}
