//! The older versions of the protocol, each as its own document has it.

use crate::rig::*;

fn help(c: &mut Client, end: &str) -> String {
    let mut text = c.say("HELP");
    while !text.lines().last().unwrap().starts_with(end) {
        text = text + "\n" + &c.read();
    }
    text
}

#[test]
fn rfc_1645_has_no_level_three() {
    let g = gateway().server("protocol = rfc1645").start();
    let mut c = g.client();
    c.script("2WAY -> 500 | PING 1 -> 500 | MSTA 1 1 -> 500 | KTAG 1 1 -> 500 | LEVE 1");
    let help = help(&mut c, "250");
    assert!(help.contains("HOLDuntil") && !help.contains("2WAY"), "{help}");
}

#[test]
fn rfc_1568_has_six_commands_and_one_pager() {
    let g = gateway().server("protocol = rfc1568").start();
    let mut c = g.client();
    assert!(c.greeting.starts_with("220 ") && !help(&mut c, "250").contains("DATA"));
    c.script("PAGE 5551212 | PAGE 2 -> 503 | MESS Your network is hosed | SEND | QUIT -> 221");
    assert_eq!(g.pages(), ["5551212: Your network is hosed"]);
    for illegal in ["DATA", "LOGI a", "LEVE 1", "FROB"] {
        assert_eq!(g.pipe(format!("{illegal}\nRESE\n").as_bytes()), "220 421");
    }
}

#[test]
fn the_draft_of_1993_has_signs_for_codes() {
    let g = gateway().server("protocol = draft\nmax-sessions = 1").start();
    let mut c = g.client();
    assert!(!c.greeting.starts_with(['+', '-', '!', '2']));
    assert_eq!(c.read(), "+READY");
    assert!(g.client().greeting.starts_with('-'));
    c.script("PAGE 5551212 -> + | PAGE 2 -> ! | MESS Your network is hosed -> + | SEND -> +");
    c.script("PAGE 5550000 -> + | MESS x -> + | SEND -> ! | RESE -> + | SEND -> !");
    assert!(!help(&mut c, "+").contains("214"));
    c.script("DATA -> -");
    assert_eq!((c.read(), g.pages().len()), (String::new(), 1));
}
