//! Level 2's options, and the habits of the clients that use them.

use crate::rig::*;

const NATION: &str = "[carrier nation]\nphone = 5552000";

fn options(g: &Gateway) -> Vec<String> {
    g.column(
        "SELECT concat_ws(' ', address, carrier, level, 'alert=' || alert, iif(hold, 'held', NULL))
         FROM page ORDER BY id",
    )
}

#[test]
fn the_level_two_dialogue_of_rfc_1645_and_rfc_1861() {
    for protocol in ["protocol = rfc1645", "protocol = rfc1861"] {
        let g = gateway().server(protocol).carrier("coverage = 2:nation").more(NATION).start();
        g.script(
            "COVE 2 | PAGE 5551212 FOOBAR | HOLD 9401152300 -0600 | PAGE 5552323 XYZZY | \
             SUBJ Seattle Meeting | DATA -> 354 | \
             Please meet me tomorrow at\r\nthe Seattle office\r\n. | SEND | QUIT -> 221",
        );
        assert_eq!(
            g.texts(),
            ["Seattle Meeting: Please meet me tomorrow at the Seattle office"; 2]
        );
        assert_eq!(options(&g), ["5551212 nation 1", "5552323 metro 1"]);
        assert!(!g.read("log").contains("FOOBAR") && g.count("pin NOT NULL") == 0);
    }
}

#[test]
fn options_bind_to_the_next_pager_even_a_refused_one() {
    let g = gateway().start();
    let hold = in_seconds(3600);
    g.script(&format!(
        "LEVE 0 | ALER 0 | PAGE 1 | PAGE 2 | HOLD {hold} | PAGE x -> 550 | PAGE 3 | MESS x | SEND"
    ));
    assert_eq!(options(&g), ["1 metro 0 alert=0", "2 metro 1", "3 metro 1"]);
}

#[test]
fn options_given_last_go_to_every_recipient_without_its_own() {
    let g = gateway().carrier("coverage = wide:nation").more(NATION).start();
    let hold = in_seconds(3600);
    g.script(&format!(
        "LEVE 0 | PAGE 1 | PAGE 2 | MESS x | HOLD {hold} | COVE WIDE | ALER | LEVE 3 | SEND"
    ));
    g.script("PAGE 3 | MESS x | SEND | LEVE 4 | RESE | PAGE 4 | MESS x | SEND");
    let expected = ["1 nation 0 alert=1 held", "2 nation 3 alert=1 held", "3 metro 1", "4 metro 1"];
    assert_eq!(options(&g), expected);
}

#[test]
fn bad_options_get_550() {
    let g = gateway().start();
    for option in [
        "LEVE 12",
        "LEVE",
        "LEVE -1",
        "ALER 2",
        "COVE mars",
        "COVE",
        "HOLD soon",
        "SUBJ",
        "CALL",
        "LOGI",
    ] {
        g.script(&format!("{option} -> 550"));
    }
    g.script(&format!("HOLD {} -> 550", in_seconds(367 * 86400)));
}

#[test]
fn coverage_is_an_area_or_for_an_unlisted_id_a_carrier() {
    let g = gateway().more(NATION).more("[pager alice]\nid = 7").start();
    g.script("COVE nation | PAGE 1 | COVE nation | PAGE alice -> 550 | COVE metro | PAGE alice | MESS x | SEND");
    g.script("PAGE alice | MESS x | COVE nation | SEND -> 550 | SEND -> 503");
    assert_eq!(options(&g), ["1 nation 1", "7 metro 1"]);
}

#[test]
fn alert_subject_and_caller_reach_the_pager() {
    let g = gateway().carrier("alert-digit = 1\nsilent-digit = 4\nshow-caller = yes").start();
    g.script("ALER 1 | PAGE 10 | ALER 0 | PAGE 20 | PAGE 30 | SUBJ a | SUBJ db1 | CALL me@host | MESS x | SEND");
    assert_eq!(g.pages(), ["101: me@host: db1: x", "204: me@host: db1: x", "30: me@host: db1: x"]);

    let g = gateway().start();
    g.script("ALER 0 | PAGE 10 | CALL me | MESS x | SEND");
    assert_eq!((g.pages(), g.count("caller = 'me'")), (vec!["10: x".into()], 1));
}

#[test]
fn a_hold_is_local_except_for_hylafaxs_ten_digits() {
    let g = gateway().zone("XST-5:30").start();
    let tomorrow = &in_seconds(86400)[..6];
    let mut c = g.client();
    has(&c.script(&format!("HOLD {tomorrow}1200")), &["12:00:00 +0530"]);
    has(&c.script(&format!("SITE HELP NOTIFY -> 500 | HOLD {tomorrow}1200")), &["12:00:00 +0000"]);
    has(&c.script(&format!("HOLD {tomorrow}120000")), &["12:00:00 +0530"]);
    c.script(&format!("HOLD {tomorrow}230000 +0030 | {PAGE}"));
    assert_eq!(g.column("SELECT time(hold / 1000, 'unixepoch') FROM page"), ["22:30:00"]);
}

#[test]
fn each_clients_habits() {
    let g = gateway().more(NATION).start();
    let past = &in_seconds(-60)[..12];
    for (client, typed, replies) in [
        (
            "HylaFAX",
            format!(
                "LOGI root\r\nSITE HELP NOTIFY\r\nLEVE 1\r\nHOLD {}\r\nPAGE 1\r\n\
                 SUBJ a\r\nSUBJ a\r\nDATA\r\n.x\n\r\n.\r\nSEND\r\n",
                &past[..10]
            ),
            "250 500 250 250 250 250 250 354 250 250",
        ),
        (
            "QuickPage",
            format!(
                "CALLerid me\r\nHOLDuntil {past}\r\nCOVErage nation\r\nLEVEl 0\r\nPAGEr 2\r\n\
                 DATA\r\n.x\r\n.\r\nSEND\r\nQUIT\r\n"
            ),
            "250 250 250 250 250 354 250 250 221",
        ),
        ("python-snpp", "PAGE 3 \r\nDATA \r\nx\r\n. \r\nSEND \r\n".into(), "250 354 250 250"),
        ("jSNPP", "ALER\nPAGE 4\nMESS x\nSEND\nQUIT\n".into(), "250 250 250 250 221"),
        (
            "sendpage",
            "CALL me@host\r\nPAGE 5550000\r\nMESS x\r\nSEND\r\n".into(),
            "250 250 250 550",
        ),
        ("snppsend", "PAGE 5\r\nMESS x\r\n\r\nSEND\r\nQUIT\r\n".into(), "250 250 250 221"),
        (
            "SNPPlib",
            format!("HOLD {past} 0100\r\nPAGE 6\r\nMESS x\r\nLEVE 0\r\nSEND\r\n"),
            "250 250 250 250 250",
        ),
    ] {
        assert_eq!(g.pipe(typed.as_bytes()), format!("220 {replies}"), "{client}");
    }
    assert_eq!(g.pages(), ["1: a: .x", "2: .x", "3: x", "4: x", "5: x", "6: x"]);
}

#[test]
fn one_read_gives_one_whole_reply_with_text() {
    use std::io::Read;
    let g = gateway().start();
    let mut c = g.client();
    for line in ["LOGI a", "SITE", "PAGE 1", "MESS x", "SEND", "RESE", "QUIT"] {
        c.write(format!("{line}\r\n").as_bytes());
        let mut reply = [0; 512];
        let length = c.stream.get_mut().read(&mut reply).unwrap();
        assert!(length > 6 && reply[3] == b' ' && reply[..length].ends_with(b"\r\n"), "{line}");
    }
}

#[test]
fn a_retry_for_one_recipient_is_no_resend_to_all() {
    let g = gateway().start();
    g.terminal.fail(Step::Block, Mishap::None, 1);
    g.terminal.fail(Step::Block, Mishap::Say("512 Later\r\x1e\r"), 1);
    g.script("PAGE 1 | PAGE 2 | PAGE 3 | MESS x | SEND");
    assert_eq!(g.pages(), ["1: x", "3: x", "2: x"]);
}

#[test]
fn splitting_for_one_carrier_does_not_spoil_the_text_for_the_next() {
    let g = gateway().carrier("max-length = 10").more(NATION).start();
    g.script("PAGE 1 | PAGE 2@nation | MESS first second | SEND");
    assert_eq!(g.pages(), ["1: 1/2 first", "1: 2/2 second", "2: first second"]);
}
