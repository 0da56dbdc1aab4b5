//! The two-way status model.

use proptest::prelude::*;
use proptest::sample::select;
use snppd::page::Keyword;
use snppd::page::status::{Choice, ReplyType, Report, Status, TwoWay};

fn question() -> impl Strategy<Value = TwoWay> {
    (any::<bool>(), select(ReplyType::WORDS)).prop_map(|(ack_read, (reply_type, _))| TwoWay {
        ack_read,
        reply_type,
        choices: Choice::numbered(&["Yes", "No"]),
        ..TwoWay::default()
    })
}

fn report() -> impl Strategy<Value = Report> {
    let reply = select(&["01", "no", "maybe", ""][..]).prop_map(|text| Report::Reply(text.into()));
    prop_oneof![Just(Report::Delivered), Just(Report::Read), Just(Report::Failed), reply]
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn no_run_of_reports_moves_a_status_back_or_changes_a_final_one(
        asked in question(),
        reports in prop::collection::vec(report(), 0..12),
    ) {
        // The tiers of RFC 1861, section 4.6.9.
        let tier = |code: u16| [96, 86, 87].iter().position(|tens| *tens == code / 10).unwrap_or(3);
        let mut status = Status::Queued;
        for (n, report) in reports.iter().enumerate() {
            let heard = |status: &Status| asked.interpret(report).and_then(|to| asked.advance(status, to));
            if let Ok(Some(next)) = heard(&status) {
                prop_assert!(tier(asked.describe(&next).0) > tier(asked.describe(&status).0));
                status = next;
                prop_assert_eq!(heard(&status), Ok(None), "a repeat is old news");
            }
            let told = |kind: fn(&Report) -> bool| reports[..=n].iter().any(kind);
            match asked.describe(&status).0 {
                888 | 889 => prop_assert!(told(|report| matches!(report, Report::Reply(_)))),
                870 | 881 => prop_assert!(told(|report| *report == Report::Read)),
                780 => prop_assert!(told(|report| *report == Report::Failed)),
                _ => {}
            }
        }
    }
}
