//! The rules of an escalation: its state, what happened and the time go in, and moves come out.

use std::time::Duration;

use super::status::{Choice, ReplyType, Tracking, TwoWay, loosely};
use super::{State, Time, text};

/// In bytes.
pub const MAX_KEY: usize = 255;

/// What a sender says of the problem that its page is about.
#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Open(String),
    Resolve(String),
}

impl Key {
    /// A key as it is kept, or why it cannot be one.
    pub fn check(given: &str) -> Result<String, String> {
        let key = text::one_line(given).trim().to_owned();
        match key.len() {
            0 => Err("The key is empty".to_owned()),
            1..=MAX_KEY => Ok(key),
            _ => Err(format!("The key is longer than {MAX_KEY} bytes")),
        }
    }
}

/// What a person who was paged can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vote {
    Ack,
    Pass,
}

impl Vote {
    /// The question that every escalation asks.
    pub fn question() -> TwoWay {
        let choices = Choice::numbered(&["Ack", "Pass"]);
        TwoWay { reply_type: ReplyType::Multichoice, choices, ..TwoWay::default() }
    }

    pub fn parse(words: &str) -> Option<Vote> {
        match loosely(words).as_str() {
            "1" | "ack" | "01=ack" | "ok" | "yes" => Some(Vote::Ack),
            "2" | "pass" | "02=pass" | "no" => Some(Vote::Pass),
            _ => None,
        }
    }
}

/// What a SEND to an escalation came to.
#[derive(Clone, Debug)]
pub enum Escalated {
    Started(Tracking),
    /// One with that key is open, or was acknowledged a short while ago.
    Already(Tracking, State),
    /// `None` for a key that is not known.
    Resolved(Option<Tracking>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// Time has passed.
    Timer,
    /// Nobody in the step at this position is left to answer.
    Exhausted(u32),
    /// It is acknowledged, resolved, cancelled or expired.
    Close(State),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// Nobody is on duty at this position.
    Skip(u32),
    Start(u32),
    End(State),
}

/// A *position* counts the steps of all the rounds, from 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Chain {
    pub steps: u32,
    pub rounds: u32,
    pub wait: Duration,
    /// 0 until the first step starts.
    pub position: u32,
    /// When the next step starts, or the last has had its wait. `None` once it has ended.
    pub due: Option<Time>,
}

impl Chain {
    /// `on_duty` says whether the step at an index has anybody on duty.
    pub fn apply(
        &mut self,
        trigger: Trigger,
        on_duty: &dyn Fn(usize) -> bool,
        now: Time,
    ) -> Vec<Move> {
        let Some(due) = self.due else { return Vec::new() };
        let timed_out = match trigger {
            Trigger::Close(state) => return self.end(state),
            Trigger::Timer if due <= now => true,
            Trigger::Exhausted(position) if position == self.position && position > 0 => false,
            _ => return Vec::new(),
        };
        let anybody = (0..self.steps as usize).any(on_duty);
        let mut ahead = self.position + 1..=self.steps * self.rounds;
        let Some(next) = ahead.find(|position| !anybody || on_duty(self.index(*position))) else {
            // The last step has its whole wait, since anyone paged so far may still take it.
            return if timed_out { self.end(State::Failed) } else { Vec::new() };
        };
        let moves = (self.position + 1..next).map(Move::Skip).chain([Move::Start(next)]).collect();
        (self.position, self.due) = (next, Some(now + self.wait));
        moves
    }

    fn end(&mut self, state: State) -> Vec<Move> {
        self.due = None;
        vec![Move::End(state)]
    }

    pub fn index(&self, position: u32) -> usize {
        (position.saturating_sub(1) % self.steps) as usize
    }

    pub fn round(&self, position: u32) -> u32 {
        position.div_ceil(self.steps)
    }

    /// "step 2 of 3, round 1".
    pub fn describe(&self, position: u32) -> String {
        format!(
            "step {} of {}, round {}",
            self.index(position) + 1,
            self.steps,
            self.round(position)
        )
    }
}
