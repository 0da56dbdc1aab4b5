//! From a connection to the go-ahead.

use super::{Answer, CR, ESC, LOGOFF, RESENDS, Signal};

/// The specification's n1 is 3, but some terminals are slower than that.
const KNOCKS: u32 = 6;
/// After this many, a silent terminal on a wire is taken to be logged on from last time.
const SILENT_KNOCKS: u32 = 3;

/// How long to wait for the next answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// TAP's t1.
    Brief,
    /// TAP's t3.
    Full,
    /// The wait that was running goes on, so that chatter cannot prolong it.
    Remaining,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Move {
    /// Send the bytes, if any, and wait.
    Wait(Vec<u8>, Patience),
    Done,
    Failed(Setback, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setback {
    NoPrompt,
    /// The terminal prompted, but made nothing of the logon.
    NotUnderstood,
    /// It hung up on the logon without a code that says why.
    Dismissed,
    /// Calling again would get the same answer.
    Denied,
}

fn failed(setback: Setback, cause: &str) -> Move {
    Move::Failed(setback, cause.to_owned())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Knocking,
    LogonSent,
    /// `ID=` came after the logon: a request to repeat it, or a late answer to an earlier CR.
    Prompted,
    Accepted,
}

pub struct Logon {
    request: Vec<u8>,
    /// A wired terminal may still be logged on from last time.
    wired: bool,
    stage: Stage,
    knocks: u32,
    logons: u32,
    logged_off: bool,
    goodbye_due: bool,
    /// The logon was repeated for an `ID=` that may not have been asking for it.
    repeated: bool,
}

impl Logon {
    pub fn new(password: &str, wired: bool) -> Logon {
        let request = [&[ESC], b"PG1".as_slice(), password.as_bytes(), &[CR]].concat();
        Logon {
            request,
            wired,
            stage: Stage::Knocking,
            knocks: 0,
            logons: 0,
            logged_off: false,
            goodbye_due: false,
            repeated: false,
        }
    }

    /// Whether the terminal may have been sent one logon more than it has answered.
    pub fn may_owe_answer(&self) -> bool {
        self.repeated
    }

    /// The first move, and the move after a wait that ran out.
    pub fn silence(&mut self) -> Move {
        match self.stage {
            Stage::Knocking => self.knock(self.knocks == SILENT_KNOCKS),
            Stage::Prompted => {
                self.repeated = true;
                self.log_on()
            }
            Stage::LogonSent => failed(Setback::NotUnderstood, "no answer to the logon"),
            Stage::Accepted => failed(Setback::NotUnderstood, "no go-ahead after the logon"),
        }
    }

    pub fn heard(&mut self, answer: &Answer) -> Move {
        let knocking = self.stage == Stage::Knocking;
        let welcome = matches!(answer.signal, Signal::Ack | Signal::GoAhead | Signal::PleaseWait);
        if !knocking && !welcome && answer.codes().any(|code| matches!(code, 507..=509)) {
            return failed(Setback::Denied, &format!("logon refused: {}", answer.words("")));
        }
        let hung_up = if knocking { Setback::NoPrompt } else { Setback::Dismissed };
        match (answer.signal, self.stage) {
            (Signal::Missing, _) => self.silence(),
            (Signal::NoCarrier, _) => failed(
                hung_up,
                if knocking {
                    "carrier lost with no ID= from the terminal"
                } else {
                    "carrier lost during the logon"
                },
            ),
            (Signal::Prompt, Stage::Knocking) => self.log_on(),
            (Signal::Nak | Signal::Rs, Stage::Knocking) if self.wired => self.knock(true),
            // The goodbye to our own EOT may come after a late prompt.
            (Signal::Disconnect, _)
                if self.wired && (std::mem::take(&mut self.goodbye_due) || knocking) =>
            {
                self.knock(false)
            }
            (Signal::Disconnect, _) => {
                failed(hung_up, &format!("logon refused: {}", answer.words("the terminal hung up")))
            }
            (Signal::GoAhead, _) if !knocking => Move::Done,
            (Signal::Prompt, Stage::LogonSent) => self.wait(Stage::Prompted, Patience::Brief),
            (Signal::Nak, Stage::LogonSent | Stage::Prompted) => self.log_on(),
            (Signal::Ack, Stage::LogonSent | Stage::Prompted) => {
                self.wait(Stage::Accepted, Patience::Full)
            }
            (_, stage) => self.wait(stage, Patience::Remaining),
        }
    }

    fn wait(&mut self, stage: Stage, patience: Patience) -> Move {
        self.stage = stage;
        Move::Wait(Vec::new(), patience)
    }

    fn knock(&mut self, seems_logged_on: bool) -> Move {
        (self.stage, self.knocks) = (Stage::Knocking, self.knocks + 1);
        match self.knocks {
            ..=KNOCKS if self.wired && seems_logged_on && !self.logged_off => {
                (self.logged_off, self.goodbye_due) = (true, true);
                Move::Wait(LOGOFF.to_vec(), Patience::Brief)
            }
            ..=KNOCKS => Move::Wait(vec![CR], Patience::Brief),
            _ => failed(Setback::NoPrompt, "no ID= from the terminal"),
        }
    }

    fn log_on(&mut self) -> Move {
        if self.logons > RESENDS {
            return failed(
                Setback::NotUnderstood,
                "logon refused: the terminal keeps asking again",
            );
        }
        self.logons += 1;
        self.stage = Stage::LogonSent;
        Move::Wait(self.request.clone(), Patience::Full)
    }
}
