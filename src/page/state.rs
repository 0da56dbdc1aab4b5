//! A page's states, and every move between them. snppd-internals(7) draws them.

use super::keywords;

keywords! {
    pub enum State {
        /// Waits for its HOLDuntil time.
        Held = "held",
        /// Waits for a line.
        Queued = "queued",
        /// Waits for its next try, or for an older page that is on a fallback's line.
        Deferred = "deferred",
        /// Waits for its two-way unit to come online.
        Offline = "offline",
        /// Has used up its attempts or its time. It fails if its sender can be told, or else is stored.
        Stalled = "stalled",
        /// Claimed by a call. Only the verdict or a crash gets it out of here unmarked.
        Sending = "sending",
        Sent = "sent",
        Refused = "refused",
        Failed = "failed",
        Expired = "expired",
        Cancelled = "cancelled",
    }
}

impl State {
    /// The states that a page can go on to. A new page is queued, or held.
    pub fn moves(self) -> &'static [State] {
        use State::*;
        match self {
            Held => &[Queued, Offline, Refused, Failed, Expired, Cancelled],
            Queued => {
                &[Sending, Deferred, Offline, Stalled, Sent, Refused, Failed, Expired, Cancelled]
            }
            Deferred => &[Queued, Offline, Stalled, Sent, Failed, Expired, Cancelled],
            Offline => &[Queued, Sent, Refused, Failed, Expired, Cancelled],
            Sending => &[Sent, Refused, Queued, Deferred, Offline, Stalled, Failed],
            Stalled => &[Failed, Queued, Offline, Sent, Cancelled],
            // By a report that it was not delivered, or for want of one that it was.
            Sent => &[Failed, Expired],
            // By a verdict that came after its sender had been told that it may have gone out.
            Failed | Expired | Cancelled => &[Sent],
            Refused => &[],
        }
    }

    pub fn is_final(self) -> bool {
        self.is_given_up() || matches!(self, State::Sent | State::Cancelled)
    }

    pub fn is_given_up(self) -> bool {
        matches!(self, State::Refused | State::Failed | State::Expired)
    }
}
