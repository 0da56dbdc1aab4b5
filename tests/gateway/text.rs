//! What a message looks like when it reaches the terminal.

use crate::rig::*;

fn words(count: usize) -> String {
    (0..count).map(|n| format!("w{n:03}")).collect::<Vec<_>>().join(" ")
}

#[test]
fn any_text_arrives_as_plain_ascii() {
    let g = gateway().start();
    g.script("PAGE 1 | MESS Zoë’s café … 北京 | SEND");
    g.pipe(b"PAGE 1\nMESS Zo\xeb\x92s\nSEND\n");
    g.pipe(b"PAGE 1\nMESS a\x02\x03\x17\x1b\x04\x1e\x1a\rb +++ATH0\nSEND\n");
    assert_eq!(g.texts(), ["Zoe's cafe ... Bei Jing", "Zoe's", "a b ++ +ATH0"]);
}

#[test]
fn line_breaks_are_kept_if_the_carrier_can_show_them() {
    for (settings, expected) in
        [("", "a b"), ("newlines = keep", "a\nb"), ("newlines = keep\nescapes = no", "a b")]
    {
        let g = gateway().carrier(settings).start();
        g.script("PAGE 1 | DATA -> 354 | a\r\nb\r\n. | SEND");
        assert_eq!(g.texts(), [expected]);
    }
}

#[test]
fn a_long_page_takes_several_blocks() {
    for (settings, blocks) in [("max-length = 600", 3), ("max-length = 600\nblock-size = 100", 6)] {
        let g = gateway().carrier(settings).start();
        g.script(&format!("PAGE 1 | MESS {} | SEND", words(110)));
        assert_eq!(g.texts(), [words(110)]);
        assert_eq!(g.terminal.record(|record| record.blocks), blocks);
    }
}

#[test]
fn one_block_splits_the_page_instead() {
    let g = gateway().carrier("max-length = 600\none-block = yes").start();
    g.script(&format!("PAGE 5551212 | MESS {} | SEND", words(110)));
    assert_eq!((g.texts().len(), g.terminal.record(|record| record.blocks)), (3, 3));
}

#[test]
fn every_recipient_gets_every_part_in_order() {
    let g = gateway().carrier("max-length = 20").start();
    let reply = g.script(&format!("PAGE 1 | PAGE 2 | MESS {} | SEND", words(7)));
    assert!(!reply.contains("truncated"));
    let parts = ["1/3 w000 w001 w002", "2/3 w003 w004 w005", "3/3 w006"];
    assert_eq!(g.texts(), [parts, parts].concat());
}

#[test]
fn what_does_not_fit_is_truncated_or_refused() {
    let page = format!("PAGE 1 | MESS {} | SEND", words(50));
    let g = gateway().carrier("max-length = 20\nmax-parts = 2").start();
    has(&g.script(&page), &["truncated"]);
    assert_eq!(g.texts(), ["1/2 w000 w001 w002", "2/2 w003 w004..."]);

    let g = gateway().carrier("max-length = 20\ntoo-long = refuse").start();
    has(&g.script(&format!("{page} -> 550")), &["too long"]);
    assert_eq!(g.dialled(), [""; 0]);
}

#[test]
fn the_sender_hears_when_the_terminal_cuts_a_page() {
    let g = gateway().start();
    g.terminal.fail(Step::Block, Mishap::Preface("214 80 characters at most\r"), 1);
    has(&g.script(PAGE), &["truncated"]);
}

#[test]
fn a_national_charset_has_its_letters_and_shows_no_sign_as_a_letter() {
    let (de, se) = ("charset = iso646-de", "charset = ISO646-SE");
    for (settings, text, expected) in [
        (de, "§ÄÖÜäöüß Åé", r"@[\]{|}~ Ae"),
        (se, "¤ÄÖÅäöå‾ Üß", r"$[\]{|}~ Uss"),
        (de, r"a@b [\]{|}~ $^", "a(at)b (/)(/)- $^"),
        (se, r"a@b [\]{|}~ $^", "a@b (/)(/)~ $^"),
        ("charset = ascii", r"ä@ [\]{|}~", r"a@ [\]{|}~"),
        (de, "u\u{308}A\u{308}a\u{30a}e\u{308} ［ü］ ＋＋＋", "}[ae (}) ++ +"),
        (se, "u\u{308}A\u{308}a\u{30a}\u{212b}", "u[}]"),
        ("forbidden = ^~_", "_a^b~c＿d_", "a b c d"),
        ("forbidden = #;", "a#b;c", "a b c"),
        ("charset = iso646-de\nforbidden = ~(", "Maß~[ü]", "Mass  })"),
    ] {
        let g = gateway().carrier(settings).start();
        g.pipe(format!("PAGE 1\nMESS {text}\nSEND\n").as_bytes());
        assert_eq!(g.texts(), [expected], "{settings}");
    }
}

#[test]
fn the_alphabet_holds_for_all_of_a_message_and_for_nothing_else() {
    let settings = "charset = iso646-de\nforbidden = /._=\nmax-length = 20\nmax-parts = 2";
    let g = gateway()
        .carrier(settings)
        .more("[pager n]\nid = 9\ntype = numeric\n[pager t]\nid = 8\ntwo-way = yes")
        .start();
    g.script(&format!("PAGE a_@b@metro | MESS {} | SEND", "ä".repeat(20)));
    has(&g.pages()[0], &["a_@b"]);
    g.script("PAGE 1 | MESS @@@@ @@@ @@@ | SEND");
    g.script("2WAY | PAGE t -> 850 | MCRE 1 Tür | MESS x | SEND -> 8");
    let texts = g.texts();
    assert_eq!(texts[..3], [&"{".repeat(20), "1 2 (at)(at)(at)(at)", "2 2 (at)(at)(at)"]);
    has(&texts[3], &["x #", " 1 T}r"]);
    has(&g.script("PAGE n | MESS 12ü | SEND -> 550"), &["letters"]);
    has(&g.script("PAGE 1 | MESS _._ | SEND -> 550"), &["nothing"]);
}

#[test]
fn a_fallback_spells_the_page_in_its_own_alphabet() {
    let first = "[carrier first]\nhost = 127.0.0.1:1\ncharset = iso646-de\nforbidden = _\n\
                 attempts = 1\nfallback = metro\nsame-ids = yes";
    let g = gateway().carrier("charset = iso646-se").more(first).start();
    g.script("PAGE 1@first | MESS ü_å | SEND");
    assert_eq!(g.texts(), ["u_}"]);
}

#[test]
fn an_alphabet_that_cannot_be_is_an_error() {
    for (settings, cause) in [
        ("host = a:1\ncharset = utf-8", "not one of ascii, iso646-de, iso646-se"),
        ("host = a:1\nforbidden = ^ _", "no blanks"),
        ("host = a:1\nforbidden = ^7", "tags"),
        ("host = a:1\nforbidden = ß", "ASCII"),
        ("host = a:1\nforbidden =", "needs a value"),
        ("type = snpp\nhost = a\ncharset = ascii", "only a TAP carrier"),
        ("type = program\ncommand = true\nforbidden = _", "only a TAP carrier"),
    ] {
        let g = gateway().mode(Mode::Off).more(&format!("[carrier c]\n{settings}")).start();
        has(&g.run("check", 78), &[cause]);
    }
}
