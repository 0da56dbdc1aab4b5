//! Short messages: what is split and encoded reads back the same.

use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use snppd::sms::{self, Coding, Concat, Number, Pdu, Submit};

use crate::checks;

fn text() -> impl Strategy<Value = String> {
    prop_oneof!["[a-c @\n\ré€{]{0,500}", "[a €ж👍`]{0,200}", "[a€]{100,170}", "(?s).{0,80}"]
}

/// A part of a text, a report, and a message on its way out.
const SAMPLES: [&[u8]; 3] = [
    b"\0\x44\x04\x81\x21\x43\0\0\x62\x21\x02\x21\x43\x65\0\x09\x05\0\x03\xCC\x02\x01\x90\x69",
    b"\0\x06\x2A\x04\x81\x21\x43\x62\x21\x02\x21\x43\x65\x0A\x62\x21\x02\x21\x53\0\0\x46",
    b"\0\x71\0\x04\x81\x21\x43\0\x08\xAA\x08\x05\0\x03\x01\x02\x01\x04\x36",
];

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_text_survives_the_trip(
        body in text(),
        tail in select(&["", " #123456", " #123456 01=Да 02=[No]"][..]),
        max_parts in 1..5usize,
        to in "\\+[0-9]{7,15}|[0-9]{3,20}",
        reference in 0..256u16,
        seconds in 0..63 * 7 * 86_400u64,
    ) {
        let whole = format!("{body}{tail}");
        let shaped = sms::split(&body, tail, max_parts).unwrap();
        let (total, joined) = (shaped.parts.len(), shaped.parts.concat());
        if shaped.truncated {
            let kept = joined.strip_suffix(&format!("...{tail}")).unwrap();
            assert!(total == max_parts && body.starts_with(kept));
            assert!(sms::split(&body, tail, 255).unwrap().parts.len() > max_parts);
        } else {
            assert!(total <= max_parts && joined == whole);
        }
        for (index, text) in (1..).zip(shaped.parts) {
            let sent = Submit {
                to: Number::parse(&to).unwrap(),
                text,
                coding: Coding::of(&whole),
                validity: Duration::from_secs(seconds),
                part: (total > 1).then_some(Concat { reference, total: total as u8, index }),
            };
            let (length, hex) = sent.encode().unwrap();
            assert_eq!(hex.len(), 2 + 2 * length);
            let Ok(Pdu::Submit(read)) = sms::decode(&hex) else { panic!("{hex}") };
            assert!(read.validity >= sent.validity);
            assert_eq!(Submit { validity: sent.validity, ..read }, sent);
            assert!(sms::decode(&hex[..hex.len() - 2]).is_err());
        }
    }

    #[test]
    fn a_number_is_the_same_in_each_spelling_and_in_no_other_country(
        code in select(&["1", "7", "27", "44", "49", "353", "420", "971"][..]),
        national in "[2-9][0-9]{7,10}",
        ways in [0..6usize, 0..6usize],
    ) {
        let fronts = ["+", "", "00", "011"].map(|exit| format!("{exit}{code}"));
        let spelt = |front: &str| Number::parse(&format!("{front}{national}")).unwrap();
        let [a, b] = ways.map(|way| fronts.get(way).map_or(&"0"[..way % 2], String::as_str)).map(spelt);
        assert!(a.is_same(&b) && a.ending() == b.ending(), "{a:?} {b:?}");
        assert!(!spelt(&fronts[0]).is_same(&spelt("+33")));
    }

    #[test]
    fn damaged_pdus(sample in select(&SAMPLES[..]), edits in prop::collection::vec(any::<(Index, u8)>(), 0..4)) {
        let mut bytes = sample.to_vec();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        (0..=bytes.len()).for_each(|end| checks::sms_pdus(&bytes[..end]));
    }
}
