//! What an answer to a block means for its page and for the call.

use super::{Answer, Signal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Accepted,
    /// Accepted, but the terminal shortened it.
    Cut,
    Resend,
    Refused,
    /// The page may do another time.
    Later,
    /// The call has reached its limit of pages or time, and the page was not taken.
    Limit,
    /// The call is over, and the page was not taken.
    NotTaken,
    /// The call is over, and nothing says what became of the page.
    Unanswered,
}

/// `None` for an answer that is no verdict.
pub fn meaning(answer: &Answer) -> Option<Meaning> {
    let has = |wanted: fn(u16) -> bool| answer.codes().any(wanted);
    let taken = has(|code| matches!(code, 211..=214));
    let limit = has(|code| matches!(code, 112 | 113));
    let accepted =
        if has(|code| matches!(code, 212 | 214)) { Meaning::Cut } else { Meaning::Accepted };
    Some(match (answer.signal, answer.codes().find_map(against_the_page)) {
        (Signal::Prompt | Signal::GoAhead | Signal::PleaseWait, _) => return None,
        (Signal::Ack, _) if taken => accepted,
        (_, Some(meaning)) => meaning,
        (Signal::Ack, _) => accepted,
        (Signal::Nak, _) => Meaning::Resend,
        (Signal::Rs, _) => match answer.failure() {
            None if limit && taken => accepted,
            None if limit => Meaning::Limit,
            _ => rejection(answer),
        },
        // From here on the call is over, and only the text can tell.
        _ if taken => accepted,
        _ if limit => Meaning::Limit,
        _ if answer.failure().is_some() => Meaning::NotTaken,
        _ => Meaning::Unanswered,
    })
}

/// `Refused` or `Later`, for an answer that is known to turn a page down.
pub fn rejection(answer: &Answer) -> Meaning {
    answer.codes().find_map(against_the_page).unwrap_or(match answer.failure() {
        Some(501..=503 | 506 | 514 | 515) => Meaning::Later,
        _ => Meaning::Refused,
    })
}

/// The codes that settle a page whatever signal follows them.
fn against_the_page(code: u16) -> Option<Meaning> {
    match code {
        504 | 505 | 510 | 511 | 513 | 517 => Some(Meaning::Refused),
        512 | 516 => Some(Meaning::Later),
        _ => None,
    }
}
