//! A carrier that is another SNPP server. Each page has a connection of its own.

use std::time::Duration;

use super::client::{Client, Order};
use super::link::Trouble;
use super::{Blame, Call, Fault, Job, Relayed, Symptom, Verdict};
use crate::config::{Carrier, Upstream};
use crate::page::Level;
use crate::page::status::{Status, Ticket};
use crate::snpp::{Reply, outcome, twoway};

pub struct Relay {
    client: Client,
    send_timeout: Duration,
}

/// What asking after a relayed page brought.
#[derive(Clone, Debug, PartialEq)]
pub struct Polled {
    pub status: Option<Status>,
    /// The server will have no more to tell.
    pub last: bool,
}

impl From<Trouble> for Fault {
    fn from(trouble: Trouble) -> Fault {
        match trouble {
            Trouble::Unreachable(cause) => Fault::carrier(cause).showing(Symptom::NoHost),
            Trouble::Unanswered(cause) => Fault::carrier(cause).unanswered(true),
            Trouble::Login(reply) => Fault::new(Blame::Logon, format!("login refused: {reply}"))
                .showing(Symptom::Password),
            Trouble::Rejected(reply) => Fault::carrier(reply.to_string()),
        }
    }
}

impl Relay {
    pub fn open(carrier: &Carrier, upstream: &Upstream) -> Result<Relay, Fault> {
        let login = upstream.login.clone().map(|name| (name, carrier.password.clone()));
        let client = Client::connect(&upstream.host, login, carrier.timeout)?;
        Ok(Relay { client, send_timeout: upstream.send_timeout })
    }

    /// `None` if the server cannot say.
    pub fn ping(mut self, address: &str, via: String) -> Result<Option<Reply>, Fault> {
        self.client.via = via;
        let reply = self.client.ping(address)?;
        self.client.quit();
        Ok(reply.filter(|reply| matches!(reply.code, 550 | 554 | 750 | 820 | 821 | 920)))
    }

    pub fn poll(&mut self, ticket: &Ticket) -> Result<Polled, Fault> {
        let reply = self.client.status(ticket)?;
        let status = twoway::read_status(&reply);
        let concluded = status.is_some() && matches!(reply.code, 700..800 | 880..890);
        Ok(Polled { status, last: concluded || matches!(reply.code, 500 | 550) })
    }

    fn accepted(&self, reply: &Reply, job: &Job) -> Result<Verdict, Fault> {
        let (words, relayed) = match twoway::read_sent(reply).filter(|_| job.tracking.is_some()) {
            Some((status, ticket, words)) => {
                let ticket = Some(ticket).filter(|_| reply.code != 880);
                (format!("{} {words}", reply.code), Some(Relayed { status, ticket }))
            }
            None if reply.code == 250 => (reply.to_string(), None),
            None => {
                return Err(
                    Fault::carrier(format!("a garbled {} for SEND", reply.code)).unanswered(true)
                );
            }
        };
        Ok(Verdict::Accepted {
            cut: words.contains(outcome::TRUNCATED),
            words: self.client.hide(&words),
            relayed,
        })
    }
}

impl Call for Relay {
    fn send(&mut self, job: &Job) -> Result<Verdict, Fault> {
        let page = &job.entry.page;
        // Of a page in parts, the last is the one to be answered.
        let tracking = job.tracking.as_ref().filter(|_| job.parts_left.is_empty());
        let order = Order {
            pagers: vec![(job.entry.progress.route.address.clone(), page.pin.clone())],
            level: Some(page.level).filter(|level| *level != Level::NORMAL),
            alert: page.alert,
            coverage: page.coverage.clone(),
            hold: None,
            caller: page.caller.clone(),
            subject: page.subject.clone(),
            text: job.text.clone(),
            two_way: tracking.map(|tracking| tracking.asked.clone()),
            one_way_tail: tracking.map(|tracking| tracking.asked.tail(tracking.tag)),
        };
        self.client.via = job.via.clone();
        match self.client.submit(&order, job.deadline(), job.limit(self.send_timeout)) {
            Ok(reply) => self.accepted(&reply, job),
            Err(Trouble::Rejected(reply)) if reply.text.contains(outcome::MAY_HAVE_GONE) => {
                Err(Fault::carrier(reply.to_string()).unanswered(true))
            }
            Err(Trouble::Rejected(reply)) if matches!(reply.code, 550 | 552 | 700..800) => {
                Ok(Verdict::Refused(reply.to_string()))
            }
            Err(Trouble::Rejected(reply)) => Ok(Verdict::Later(reply.to_string())),
            Err(trouble) => Err(trouble.into()),
        }
    }

    fn close(self: Box<Self>) -> Option<String> {
        self.client.quit();
        None
    }
}
