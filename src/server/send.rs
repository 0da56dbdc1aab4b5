//! PAGEr and SEND: from a transaction to pages in the queue, and from their fate to a reply.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::time::Instant;

use jiff::tz::TimeZone;

use super::session::{Handled, Session};
use crate::config::{Denial, SendMode, WeekTime};
use crate::dispatch::{Refusal, Submission, wall_clock};
use crate::page::{Entry, Level, Page, PagerType, Route};
use crate::snpp::{Recipient, Reply, Transaction, outcome};
use crate::store;

impl Session<'_> {
    pub(super) fn add_recipient(&mut self, argument: &str) -> Handled {
        let recipient = self.transaction.bind(argument)?;
        if self.dialect.is_version_one() && !self.transaction.recipients.is_empty() {
            return Err(Reply::new(503, "Pager already entered; RESEt starts over"));
        }
        let pages = self.resolve(&recipient)?;
        let routes = pages.into_iter().map(|page| page.route);
        self.transaction.add(recipient, routes, self.config.server.max_recipients)?;
        Ok(Reply::ok("Pager ID accepted"))
    }

    /// Duty hours are judged for the time at which the page is to go.
    pub(super) fn resolve(&mut self, recipient: &Recipient) -> Result<Vec<Page>, Reply> {
        let (asked, now) = (Instant::now(), wall_clock());
        let due = recipient.options.hold.map_or(now, |hold| hold.max(now));
        let when =
            LazyCell::new(|| WeekTime::from(TimeZone::system().to_datetime(due.timestamp())));
        self.config.resolve(recipient, self.scope()?, &|| *when).map_err(|denial| match denial {
            Denial::WrongPin => self.wrong_guess("Wrong pager ID or PIN", asked),
            Denial::Other(cause) => Reply::refused(cause),
        })
    }

    pub(super) fn send(&mut self) -> Handled {
        let transaction = std::mem::take(&mut self.transaction);
        let pages = self.pages(&transaction)?;
        let needs_text = pages.iter().any(|page| page.pager_type != PagerType::Tone);
        let missing = match &transaction.message {
            _ if pages.is_empty() => "a pager: give PAGEr",
            None if needs_text => "a message: give MESSage",
            _ => {
                return Ok(self
                    .deliver(pages)
                    .map_or_else(|reply| reply, |sent| self.report(&sent)));
            }
        };
        if transaction.spoilt {
            return Err(Reply::new(
                503,
                format!("Nothing sent, for want of {missing}; start over"),
            ));
        }
        self.transaction = transaction;
        Err(Reply::new(503, format!("Nothing sent yet, for want of {missing}")))
    }

    /// A page for each pager that the transaction reaches, however many ways it does.
    fn pages(&mut self, transaction: &Transaction) -> Result<Vec<Page>, Reply> {
        let mut reached: HashSet<Route> = HashSet::new();
        let mut pages = Vec::new();
        for recipient in transaction.final_recipients() {
            let new = self
                .resolve(&recipient)?
                .into_iter()
                .filter(|page| reached.insert(page.route.clone()));
            pages.extend(new.map(|page| Page {
                text: transaction.message.clone().unwrap_or_default(),
                subject: transaction.subject.clone(),
                caller: transaction.caller.clone(),
                hold: page.hold.filter(|hold| *hold > wall_clock()),
                peer: self.client.name(),
                login: self.user().map(|user| user.name.clone()),
                ..page
            }));
        }
        Ok(pages)
    }

    fn deliver(&self, pages: Vec<Page>) -> Result<Vec<Entry>, Reply> {
        let mode = self.user().and_then(|user| user.send).unwrap_or(self.config.server.send);
        let submit = |page: Page| Submission {
            stored: mode == SendMode::Queue || page.hold.is_some() || page.level > Level::NORMAL,
            page,
        };
        let submissions: Vec<Submission> = pages.into_iter().map(submit).collect();
        let admitted = self.queue.change(|desk| desk.admit(&submissions));
        let admitted = admitted.map_err(|error| self.store_failed("Nothing sent", &error))?;
        let entries = admitted.map_err(|refusal| self.not_admitted(refusal))?;
        let entries = self.queue.await_verdicts(entries, || self.client.is_gone());
        entries.map_err(|error| self.store_failed("The page may have gone out", &error))
    }

    pub(super) fn store_failed(&self, consequence: &str, error: &store::Error) -> Reply {
        log::error!("session={} store-failed cause={:?}", self.id, error.to_string());
        Reply::failed(format!("{consequence}: the queue cannot be used: {error}"))
    }

    fn not_admitted(&self, refusal: Refusal) -> Reply {
        let cause = match refusal {
            Refusal::QueueFull => "the queue is full",
            Refusal::DiskFull => "the disk is full; a page that is not queued or held can still go",
            Refusal::TooFast => "over the rate limit of pages a minute from this address",
        };
        log::warn!("session={} not-queued cause={cause:?}", self.id);
        Reply::failed(format!("Nothing sent: {cause}"))
    }

    fn report(&self, entries: &[Entry]) -> Reply {
        let reply = outcome::reply(entries);
        if reply.code == 554 && self.queue.stop.is_set() {
            return Reply::fatal(format!("Gateway is shutting down; {}", reply.text));
        }
        reply
    }
}
