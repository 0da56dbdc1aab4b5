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
    let code = answer.codes().next();
    Some(match (answer.signal, code) {
        (Signal::Prompt | Signal::GoAhead | Signal::PleaseWait, _) => return None,
        (Signal::Ack, _) if answer.codes().any(|code| matches!(code, 212 | 214)) => Meaning::Cut,
        (Signal::Ack, _) => Meaning::Accepted,
        (Signal::Nak, _) => Meaning::Resend,
        (Signal::Rs, Some(112 | 113)) => Meaning::Limit,
        (Signal::Rs, Some(501..=503 | 506 | 512 | 514..=516)) => Meaning::Later,
        (Signal::Rs, _) => Meaning::Refused,
        (_, _) if answer.codes().any(is_permanent) => Meaning::Refused,
        (_, _) if answer.codes().any(|code| matches!(code, 211..=214)) => Meaning::Unanswered,
        (_, _) if answer.codes().any(|code| matches!(code, 112 | 113)) => Meaning::Limit,
        (_, _) if answer.codes().any(|code| code >= 500) => Meaning::NotTaken,
        (Signal::Disconnect | Signal::NoCarrier, _) => Meaning::Unanswered,
    })
}

fn is_permanent(code: u16) -> bool {
    matches!(code, 504 | 505 | 510 | 511 | 513 | 517)
}
