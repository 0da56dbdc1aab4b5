//! Gammu and smstools against the simulated cellular modem, and against snppd's PDUs.

use std::thread;
use std::time::Duration;

use snppd::sms::{self, Coding, Concat, Number, Pdu, Submit};

use crate::peers::{Spooler, gammu};
use crate::rig::*;

const PHONE: &str = "+15555550123";

/// Short and long, in both codings.
fn texts() -> Vec<String> {
    vec![
        r"db_1 @ 95%: {a} [b] ~|^\ 5€ £$ èÄñß ΔΩ".to_owned(),
        "Диск полон 🔥 db".to_owned(),
        format!("{}{{end}}", "load [5€] high, ".repeat(18)),
        format!("🔥{}🔥", "диск полон ".repeat(13)),
    ]
}

/// With an escape, and with a surrogate pair, just where the first part is full.
fn awkward_texts() -> Vec<String> {
    vec![format!("{}€ and the rest", "x".repeat(152)), format!("{}🔥 и прочее", "я".repeat(66))]
}

fn modems(count: usize) -> Gateway {
    gateway().mode(Mode::Off).cells(count, CellHabits::default()).start()
}

/// The DELIVER that a service centre makes of a SUBMIT. The address, the coding and the user data
/// stay as they are, so the sender's encoder meets the receiver's decoder with nothing between.
fn forwarded(submit: &str) -> String {
    let octet = |hex: &str| usize::from_str_radix(&hex[..2], 16).unwrap();
    let pdu = &submit[2 + 2 * octet(submit)..];
    let first = octet(pdu);
    let (address_to_coding, rest) = pdu[4..].split_at(8 + octet(&pdu[4..]).next_multiple_of(2));
    let data = &rest[[0, 14, 2, 14][first >> 3 & 3]..];
    format!("07915155550501F0{:02X}{address_to_coding}52103021436500{data}", first & 0x40 | 4)
}

/// What snppd reads when the parts of one message reach it.
fn decoded(submits: &[&str]) -> String {
    let mut contents = Vec::new();
    for (index, submit) in (1..).zip(submits) {
        let pdu = sms::decode(&forwarded(submit));
        let Ok(Pdu::Deliver(deliver)) = pdu else { panic!("{submit}: {pdu:?}") };
        assert_eq!(deliver.from.to_string(), PHONE);
        let place = deliver.part.map_or((1, 1), |part| (part.index, part.total.into()));
        assert_eq!(place, (index, submits.len()));
        contents.push(deliver.content);
    }
    sms::join(&contents).unwrap()
}

/// Puts into the modem what snppd would send for each text.
fn deliver_encoded(g: &Gateway, texts: &[String]) {
    for (reference, text) in (1..).zip(texts) {
        let parts = sms::split(text, "", 4).unwrap().parts;
        let total = parts.len() as u8;
        for (index, part) in (1..).zip(parts) {
            let submit = Submit {
                to: Number::parse(PHONE).unwrap(),
                text: part,
                coding: Coding::of(text),
                validity: Duration::from_secs(3600),
                part: (total > 1).then_some(Concat { reference, total, index }),
            };
            g.cell.deliver_pdu(0, &forwarded(&submit.encode().unwrap().1));
        }
    }
}

#[track_caller]
fn assert_same(mut found: Vec<String>, mut expected: Vec<String>) {
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}

fn on_the_phone(g: &Gateway) -> Vec<String> {
    let messages = g.cell.record(|record| record.messages.clone());
    assert!(messages.iter().all(|message| message.number == PHONE), "{messages:?}");
    messages.into_iter().map(|message| message.text).collect()
}

#[test]
fn gammu_sends_what_snppd_decodes() {
    let texts = [texts(), awkward_texts()].concat();
    // Gammu takes seconds to start, so each text has a modem of its own.
    let g = modems(texts.len());
    let send = |modem: usize, text: &str| {
        let device = g.path(&format!("cell{modem}"));
        let mut message = vec!["TEXT", PHONE, "-autolen", "999", "-textutf8", text];
        message.extend((Coding::of(text) == Coding::Ucs2).then_some("-unicode"));
        gammu(&device, &[&["sendsms"], &message[..]].concat());
        let shown = gammu(&device, &[&["displaysms"], &message[..]].concat());
        let lines = shown.lines().filter(|line| line.starts_with("Whole PDU"));
        let pdus: Vec<&str> = lines.map(|line| line.rsplit(' ').next().unwrap()).collect();
        assert_eq!(decoded(&pdus), text, "{shown}");
    };
    thread::scope(|scope| {
        for (modem, text) in texts.iter().enumerate() {
            scope.spawn(move || send(modem, text));
        }
    });
    assert_same(on_the_phone(&g), texts);
}

#[test]
fn gammu_receives_what_snppd_encodes() {
    let (g, texts) = (modems(1), [texts(), awkward_texts()].concat());
    deliver_encoded(&g, &texts);
    let shown = gammu(&g.path("cell0"), &["geteachsms"]);
    for text in &texts {
        has(&shown, &[&format!("\n\n{text}\n")]);
    }
    assert_eq!(shown.matches(&format!("\"{PHONE}\"")).count(), texts.len(), "{shown}");
}

/// It converts no surrogate pair from or to UTF-8, so UCS-2 goes in and out of its files as it is.
fn smstools(g: &Gateway) -> Spooler {
    let global = "delaytime = 1\nincoming_utf8 = yes\nstore_sent_pdu = 3";
    Spooler::smstools(&[g.path("cell0")], global, "incoming = yes")
}

/// The headers and the body of one of smstools' files, if it has been written that far.
fn sections(file: &[u8]) -> Option<(String, &[u8])> {
    let end = file.windows(2).position(|pair| pair == b"\n\n")?;
    Some((String::from_utf8_lossy(&file[..end]).into_owned(), &file[end + 2..]))
}

#[test]
fn smstools_sends_what_snppd_decodes() {
    let g = modems(1);
    let smsd = smstools(&g);
    for (n, text) in texts().iter().enumerate() {
        let (alphabet, body) = match Coding::of(text) {
            Coding::Gsm => ("UTF-8", text.clone().into_bytes()),
            Coding::Ucs2 => ("UCS2", text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        };
        let headers = format!("To: {}\nAlphabet: {alphabet}\n\n", &PHONE[1..]);
        smsd.spool(&format!("text{n}"), &[headers.into_bytes(), body].concat());
    }
    let sent = || -> Vec<String> {
        smsd.files("sent").iter().filter_map(|file| Some(sections(file)?.0)).collect()
    };
    eventually("smstools has sent them", || sent().len() == texts().len());
    assert_same(on_the_phone(&g), texts());
    let read = |headers: &String| {
        decoded(&headers.lines().filter_map(|line| line.strip_prefix("PDU: ")).collect::<Vec<_>>())
    };
    assert_same(sent().iter().map(read).collect(), texts());
}

#[test]
fn smstools_receives_what_snppd_encodes() {
    let (g, texts) = (modems(1), [texts(), awkward_texts()].concat());
    deliver_encoded(&g, &texts);
    let smsd = smstools(&g);
    // It deletes a part before it writes the file, and has done with both when it next looks.
    eventually("smstools empties the modem", || g.cell.stored() == 0);
    let commands = || g.cell.record(|record| record.commands.len());
    let before = commands();
    eventually("smstools looks again", || commands() > before);
    let read = |file: &Vec<u8>| {
        let (headers, body) = sections(file)?;
        has(&headers, &[&format!("From: {}\n", &PHONE[1..])]);
        if !headers.contains("Alphabet: UCS2") {
            return Some(String::from_utf8(body.to_vec()).unwrap());
        }
        let units: Vec<u16> = body.chunks(2).map(|u| u16::from_be_bytes([u[0], u[1]])).collect();
        Some(String::from_utf16(&units).unwrap())
    };
    assert_same(smsd.files("in").iter().filter_map(read).collect(), texts);
}
