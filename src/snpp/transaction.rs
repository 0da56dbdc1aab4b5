//! What a client has entered since the last SEND or RESEt. To clear it is to drop it.

use super::Reply;
use crate::page::{Level, Time, text};

/// The options that belong to one PAGEr.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub level: Option<Level>,
    pub hold: Option<Time>,
}

impl Options {
    fn or(self, other: &Options) -> Options {
        Options { level: self.level.or(other.level), hold: self.hold.or(other.hold) }
    }

    pub fn set_level(&mut self, argument: &str) -> Result<Reply, Reply> {
        let level = argument.parse().ok().and_then(Level::new);
        let level = level.ok_or_else(|| Reply::refused("Service level must be 0 to 11"))?;
        self.level = Some(level);
        Ok(Reply::ok(format!("Service level {} accepted", level.number())))
    }
}

/// A PAGEr as it was given. It is looked up again at SEND, when all its options are known.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipient {
    pub target: String,
    pub options: Options,
}

#[derive(Default)]
pub struct Transaction {
    pub recipients: Vec<Recipient>,
    /// Options that wait for the next PAGEr.
    pub options: Options,
    pub message: Option<String>,
    /// A PAGEr, MESSage or DATA was refused, so what is left must not leak into the next page.
    pub spoilt: bool,
}

impl Transaction {
    /// Binds the waiting options to a PAGEr, whether or not it is then accepted.
    pub fn bind(&mut self, argument: &str) -> Result<Recipient, Reply> {
        let options = std::mem::take(&mut self.options);
        match text::first_word(argument) {
            ("", _) => Err(Reply::refused("PAGEr needs a pager ID")),
            (target, "") => Ok(Recipient { target: target.to_owned(), options }),
            _ => Err(Reply::refused("Give one pager ID, without blanks, to each PAGEr")),
        }
    }

    pub fn expect_message(&self) -> Result<(), Reply> {
        match self.message {
            Some(_) => Err(Reply::new(503, "Message already entered; RESEt starts over")),
            None => Ok(()),
        }
    }

    pub fn set_message(&mut self, message: &str) -> Result<Reply, Reply> {
        self.expect_message()?;
        let message = text::clean(message);
        if message.is_empty() {
            return Err(Reply::refused("Message is empty"));
        }
        self.message = Some(message);
        Ok(Reply::ok("Message OK"))
    }

    /// The recipients at SEND: options that no PAGEr followed go to each that has none of its own.
    pub fn final_recipients(&self) -> impl Iterator<Item = Recipient> {
        self.recipients.iter().cloned().map(|recipient| Recipient {
            options: recipient.options.or(&self.options),
            ..recipient
        })
    }
}
