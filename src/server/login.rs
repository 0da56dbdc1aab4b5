//! LOGIn, and what follows from it.

use std::thread;
use std::time::{Duration, Instant};

use super::session::{Handled, Session};
use crate::config::{Scope, User};
use crate::page::{Secret, text};
use crate::snpp::Reply;

/// A wrong guess is answered this long after it was made, however long it took to judge.
const GUESS_DELAY: Duration = Duration::from_secs(1);
const MAX_GUESSES: u32 = 3;

impl Session<'_> {
    #[inline(never)]
    pub(super) fn log_in(&mut self, argument: &str) -> Handled {
        let asked = Instant::now();
        let (name, password) = text::first_word(argument);
        self.login = None;
        match self.config.user(name) {
            Some(user) if user.accepts(&Secret::new(password)) => {
                log::info!("session={} login user={}", self.id, user.name);
                self.login = Some(user.name.clone());
                Ok(Reply::ok("Login accepted"))
            }
            _ if name.is_empty() => Err(Reply::refused("LOGIn needs a name")),
            // HylaFAX always announces its user this way, and gives up on anything but 250.
            None if password.is_empty() && self.config.server.anonymous => {
                Ok(Reply::ok("Going on as anonymous"))
            }
            _ => Err(self.wrong_guess("Wrong login or password", asked)),
        }
    }

    /// Neither RESEt nor a good login takes back a guess.
    pub(super) fn wrong_guess(&mut self, what: &str, asked: Instant) -> Reply {
        self.guesses += 1;
        // Not even the name is logged, since people type their password in its place.
        log::warn!("session={} wrong-guess from={} what={what:?}", self.id, self.client.name());
        thread::sleep(GUESS_DELAY.saturating_sub(asked.elapsed()));
        if self.guesses < MAX_GUESSES {
            Reply::refused(what)
        } else {
            Reply::fatal("Illegal access attempt")
        }
    }

    /// `None` for an anonymous client, as for one whose user a reload has removed.
    pub(super) fn user(&self) -> Option<&User> {
        self.config.user(self.login.as_deref()?)
    }

    pub(super) fn scope(&self) -> Result<&Scope, Reply> {
        match self.user() {
            Some(user) => Ok(&user.pagers),
            None if self.config.server.anonymous => Ok(&self.config.anonymous_pagers),
            None => Err(Reply::refused("Log in first, with LOGIn")),
        }
    }
}
