//! PAGEr and SEND: from a transaction to pages in the queue, and from their fate to a reply.

use std::collections::HashSet;

use super::session::{Handled, Session};
use crate::config::SendMode;
use crate::dispatch::{Refusal, Submission, wall_clock};
use crate::page::{Entry, Level, Page, Route};
use crate::snpp::{Reply, Transaction, outcome};

impl Session<'_> {
    pub(super) fn add_recipient(&mut self, argument: &str) -> Handled {
        let recipient = self.transaction.bind(argument)?;
        self.config.resolve(&recipient.target).map_err(Reply::refused)?;
        if !self.transaction.recipients.contains(&recipient) {
            let most = self.config.server.max_recipients;
            if self.transaction.recipients.len() >= most {
                return Err(Reply::new(552, format!("No more than {most} recipients")));
            }
            self.transaction.recipients.push(recipient);
        }
        Ok(Reply::ok("Pager ID accepted"))
    }

    pub(super) fn send(&mut self) -> Handled {
        let transaction = std::mem::take(&mut self.transaction);
        let pages = self.pages(&transaction)?;
        let missing = match &transaction.message {
            _ if pages.is_empty() => "a pager: give PAGEr",
            None => "a message: give MESSage or DATA",
            Some(_) => {
                return Ok(self.deliver(pages).map_or_else(|reply| reply, |e| self.report(&e)));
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
    fn pages(&self, transaction: &Transaction) -> Result<Vec<Page>, Reply> {
        let mut reached: HashSet<Route> = HashSet::new();
        let mut pages = Vec::new();
        for recipient in transaction.final_recipients() {
            let route = self.config.resolve(&recipient.target).map_err(Reply::refused)?;
            if reached.insert(route.clone()) {
                pages.push(Page {
                    pager: route.address.clone(),
                    route,
                    text: transaction.message.clone().unwrap_or_default(),
                    level: recipient.options.level.unwrap_or_default(),
                    hold: recipient.options.hold.filter(|hold| *hold > wall_clock()),
                    peer: self.client.name(),
                    ..Page::default()
                });
            }
        }
        Ok(pages)
    }

    fn deliver(&self, pages: Vec<Page>) -> Result<Vec<Entry>, Reply> {
        let always = self.config.server.send == SendMode::Queue;
        let submit = |page: Page| Submission {
            stored: always || page.hold.is_some() || page.level > Level::NORMAL,
            page,
        };
        let submissions: Vec<Submission> = pages.into_iter().map(submit).collect();
        let failed = |what: &str, error| {
            log::error!("session={} store-failed cause={:?}", self.id, format!("{error}"));
            Reply::failed(format!("{what}: {error}"))
        };
        let entries = self.queue.change(|desk| desk.admit(&submissions));
        let entries =
            entries.map_err(|error| failed("Nothing sent: cannot record the page", error))?;
        let entries = entries.map_err(|refusal| {
            let cause = match refusal {
                Refusal::QueueFull => "the queue is full",
                Refusal::DiskFull => {
                    "the disk is full; a page that is not queued or held can still go"
                }
                Refusal::TooFast => "over the rate limit of pages a minute from this address",
            };
            log::warn!("session={} not-queued cause={cause:?}", self.id);
            Reply::failed(format!("Nothing sent: {cause}"))
        })?;
        let entries = self.queue.await_verdicts(entries, || self.client.is_gone());
        entries
            .map_err(|error| failed("The page may have gone out: cannot read its outcome", error))
    }

    fn report(&self, entries: &[Entry]) -> Reply {
        let reply = outcome::reply(entries);
        if reply.code == 554 && self.queue.stop.is_set() {
            return Reply::fatal(format!("Gateway is shutting down; {}", reply.text));
        }
        reply
    }
}
