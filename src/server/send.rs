//! PAGEr and SEND: from a transaction to pages in the queue, and from their fate to a reply.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::time::Instant;

use super::session::{Handled, Session};
use crate::config::{Denial, SendMode, WeekTime};
use crate::page::escalation::{Escalated, Key};
use crate::page::status::{Status, Tracking, TwoWay};
use crate::page::{Level, Page, PagerType, Route, State};
use crate::queue::{Overload, Submission, Submitted};
use crate::snpp::twoway::{self, Draft};
use crate::snpp::{Recipient, Reply, Transaction, outcome};
use crate::store;

impl Session<'_> {
    pub(super) fn add_recipient(&mut self, argument: &str) -> Handled {
        let recipient = self.transaction.bind(argument)?;
        if self.dialect.is_version_one() && !self.transaction.recipients.is_empty() {
            return Err(Reply::new(503, "Pager already entered; RESEt starts over"));
        }
        let pages = self.resolve(&recipient)?;
        let reply = match self.transaction.two_way {
            Some(_) => self.select_unit(&recipient, &pages)?,
            None => Reply::ok("Pager ID accepted"),
        };
        let routes = pages.into_iter().map(|page| page.route);
        self.transaction.add(recipient, routes, self.config.server.max_recipients)?;
        Ok(reply)
    }

    /// Duty hours are judged for the time at which the page is to go.
    pub(super) fn resolve(&mut self, recipient: &Recipient) -> Result<Vec<Page>, Reply> {
        let (asked, hold) = (Instant::now(), recipient.options.hold.unwrap_or_default());
        let when = LazyCell::new(|| WeekTime::at(hold.max(self.gateway.now())));
        self.config.resolve(recipient, self.scope()?, &|| *when).map_err(|denial| match denial {
            Denial::WrongPin => self.wrong_guess("Wrong pager ID or PIN", asked),
            Denial::Other(cause) => Reply::refused(cause),
        })
    }

    #[inline(never)]
    pub(super) fn send(&mut self) -> Handled {
        let transaction = std::mem::take(&mut self.transaction);
        let pages = self.pages(&transaction)?;
        let needs_text = pages.iter().any(|page| page.pager_type != PagerType::Tone);
        let draft = transaction.two_way.as_ref();
        let missing = match &transaction.message {
            _ if pages.is_empty() => "a pager: give PAGEr",
            None if needs_text => "a message: give MESSage",
            _ if draft.is_some_and(Draft::lacks_choices) && !pages[0].route.is_escalation() => {
                "choices: give MCREsponse"
            }
            _ => {
                let two_way = draft
                    .map(|draft| self.question(draft, &pages, transaction.key.as_ref()))
                    .transpose()?;
                return Ok(self
                    .deliver(pages, two_way, transaction.key)
                    .unwrap_or_else(|failure| failure));
            }
        };
        if transaction.spoilt {
            let text = format!("Nothing sent, for want of {missing}; start over");
            return Err(Reply::new(503, text));
        }
        self.transaction = transaction;
        Err(Reply::new(503, format!("Nothing sent yet, for want of {missing}")))
    }

    /// A page for each pager that the transaction reaches: of several ways, by the most urgent.
    fn pages(&mut self, transaction: &Transaction) -> Result<Vec<Page>, Reply> {
        let mut places: HashMap<Route, usize> = HashMap::new();
        let mut pages: Vec<Page> = Vec::new();
        for recipient in transaction.final_recipients() {
            let resolved = self.resolve(&recipient).map_err(|reply| {
                Reply::new(
                    reply.code,
                    format!("Nothing sent, because of {}: {}", recipient.target, reply.text),
                )
            })?;
            for page in resolved {
                let page = self.complete(page, transaction);
                let place = *places.entry(page.route.clone()).or_insert(pages.len());
                match pages.get_mut(place) {
                    Some(other) if (page.hold, page.level) < (other.hold, other.level) => {
                        *other = page
                    }
                    Some(_) => {}
                    None => pages.push(page),
                }
            }
        }
        Ok(pages)
    }

    fn complete(&self, page: Page, transaction: &Transaction) -> Page {
        Page {
            text: transaction.message.clone().unwrap_or_default(),
            subject: transaction.subject.clone(),
            caller: transaction.caller.clone(),
            hold: page.hold.filter(|hold| *hold > self.gateway.now()),
            peer: self.client.name(),
            login: self.user().map(|user| user.name.clone()),
            via: self.via.clone(),
            ..page
        }
    }

    fn deliver(
        &mut self,
        pages: Vec<Page>,
        two_way: Option<TwoWay>,
        key: Option<Key>,
    ) -> Result<Reply, Reply> {
        let may_queue = !two_way.as_ref().is_some_and(|asked| asked.no_queue);
        let mode = self.user().and_then(|user| user.send).unwrap_or(self.config.server.send);
        let submission = |page: Page| Submission {
            stored: may_queue
                && (mode == SendMode::Queue || page.hold.is_some() || page.level > Level::NORMAL),
            two_way: two_way.clone(),
            key: key.clone(),
            page,
        };
        let submissions: Vec<Submission> = pages.into_iter().map(submission).collect();
        let admitted = self.gateway.write(|queue| queue.submit(&submissions));
        let admitted = admitted.map_err(|error| match error {
            store::Error::Unsynced(_) => self.outcome_unknown(&error),
            _ => self.store_failed("Nothing sent", &error),
        })?;
        let Submitted { pages, escalations } =
            admitted.map_err(|refusal| self.not_admitted(refusal))?;
        if let (
            Some(_),
            [escalated @ (Escalated::Started(tracking) | Escalated::Already(tracking, _))],
        ) = (&two_way, &escalations[..])
        {
            let queued = Tracking { status: Status::Queued, ..tracking.clone() };
            return Ok(twoway::sent(&queued, Some(outcome::for_escalation(escalated))));
        }
        let entries = self.gateway.await_verdicts(pages, || self.client.is_gone());
        let entries = entries.map_err(|error| self.outcome_unknown(&error))?;
        let stalled = entries.iter().filter(|entry| entry.progress.state == State::Stalled);
        self.untold = stalled.map(|entry| entry.id).collect();
        if !self.untold.is_empty() && !self.client.has_finished() {
            self.conclude(true);
        }
        let reply = outcome::reply(&entries, &escalations);
        match (reply.code, &entries[..]) {
            (250, [entry]) if two_way.is_some() => self.two_way_outcome(entry),
            (554, _) if self.gateway.stop.is_set() => {
                Ok(Reply::fatal(format!("Gateway is shutting down; {}", reply.text)))
            }
            _ => Ok(reply),
        }
    }

    /// If this fails, so do the pages, when their time is up.
    pub(super) fn conclude(&mut self, told: bool) {
        let ids = std::mem::take(&mut self.untold);
        if let Err(error) = self.gateway.write(|queue| queue.conclude(&ids, told)) {
            self.store_failed("Failed", &error);
        }
    }

    pub(super) fn store_failed(&self, consequence: &str, error: &store::Error) -> Reply {
        log::error!("session={} store-failed cause={:?}", self.id, error.to_string());
        Reply::failed(format!("{consequence}: the queue cannot be used: {error}"))
    }

    pub(super) fn outcome_unknown(&self, error: &store::Error) -> Reply {
        self.store_failed(&format!("The page {}", outcome::MAY_HAVE_GONE), error)
    }

    fn not_admitted(&self, refusal: Overload) -> Reply {
        let cause = match refusal {
            Overload::QueueFull => "the queue is full",
            Overload::DiskFull => {
                "the disk is full; a page that is not queued or held can still go"
            }
            Overload::TooFast => "over the rate limit of pages a minute from this address",
        };
        log::warn!("session={} not-queued cause={cause:?}", self.id);
        Reply::failed(format!("Nothing sent: {cause}"))
    }
}
