//! An SNPP client, for the upstream carrier and for `snppd send`.
//!
//! It asks for everything, and does without what a server turns out not to know. Version 1 servers
//! hang up on a command that they do not know, so it then calls again and leaves that one out.

use std::time::{Duration, Instant};

use super::link::{Link, Trouble};
use crate::page::status::{ReplyType, Ticket, TwoWay};
use crate::page::{Alert, Keyword, Level, Secret, text};
use crate::snpp::Reply;
use crate::snpp::command::MAX_LINE;

const TWO_WAY_VERBS: [&str; 5] = ["2WAY", "NOQU", "ACKR", "RTYP", "MCRE"];

/// One transaction.
#[derive(Clone, Debug, Default)]
pub struct Order {
    /// Each with its PIN.
    pub pagers: Vec<(String, Option<Secret>)>,
    pub level: Option<Level>,
    pub alert: Option<Alert>,
    pub coverage: Option<String>,
    pub hold: Option<String>,
    pub caller: Option<String>,
    pub subject: Option<String>,
    pub text: String,
    pub two_way: Option<TwoWay>,
    /// What to end the text with if the server cannot do two-way. Without it, that is a failure.
    pub one_way_tail: Option<String>,
}

pub struct Client {
    link: Link,
    login: Option<(String, Secret)>,
    /// The gateways that the page has been through, this one last. Empty if it starts here.
    pub via: String,
    /// The pagers of the last order that the server refused, by their place in it. The rest went on.
    pub passed_over: Vec<(usize, Reply)>,
    /// The commands that this server does not know.
    lacks: Vec<&'static str>,
}

impl Client {
    pub fn connect(
        host: &str,
        login: Option<(String, Secret)>,
        timeout: Duration,
    ) -> Result<Client, Trouble> {
        let link = Link::open(
            host,
            timeout,
            login.iter().map(|(_, password)| password.clone()).collect(),
        )?;
        let mut client =
            Client { link, login, via: String::new(), passed_over: Vec::new(), lacks: Vec::new() };
        client.persist(Client::log_in)?;
        Ok(client)
    }

    /// `words` without any password or PIN that the server has echoed.
    pub fn hide(&self, words: &str) -> String {
        self.link.hide(words)
    }

    /// Enters the order, and gives SEND unless it is past `deadline` by then. Returns the reply if
    /// it comes within `limit` and is a success.
    pub fn submit(
        &mut self,
        order: &Order,
        deadline: Option<Instant>,
        limit: Duration,
    ) -> Result<Reply, Trouble> {
        self.link.secrets.extend(order.pagers.iter().filter_map(|(_, pin)| pin.clone()));
        let end = Instant::now() + limit;
        self.persist(|client| client.enter(order))?;
        if deadline.map_or(end, |deadline| deadline.min(end)) <= Instant::now() {
            return Err(Trouble::Unreachable(self.link.blame("too slow")));
        }
        self.link.write("SEND")?;
        let reply =
            self.link.read(end.saturating_duration_since(Instant::now())).map_err(|trouble| {
                match trouble {
                    Trouble::Unreachable(cause) => Trouble::Unanswered(cause),
                    other => other,
                }
            })?;
        match reply.code {
            250 | 860 | 861 | 880 | 960 => Ok(reply),
            400..600 | 700..800 => Err(self.link.rejected(reply)),
            _ => Err(Trouble::Unanswered(
                self.link.blame(&format!("answered SEND with {}", reply.code)),
            )),
        }
    }

    /// `None` if the server has no PING.
    pub fn ping(&mut self, pager: &str) -> Result<Option<Reply>, Trouble> {
        self.persist(|client| {
            client.announce_via()?;
            client.try_command("PING", pager)
        })
    }

    pub fn status(&mut self, ticket: &Ticket) -> Result<Reply, Trouble> {
        self.link.secrets.push(ticket.code.clone());
        self.link.ask(&format!("MSTA {} {}", ticket.tag, ticket.code.expose()))
    }

    pub fn quit(mut self) {
        self.link.timeout = self.link.timeout.min(Duration::from_secs(1));
        let _ = self.link.ask("QUIT");
    }

    /// Runs `steps`, and again on a new connection for as long as that may be why the last one ended.
    fn persist<T>(
        &mut self,
        steps: impl Fn(&mut Client) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        let mut known = self.lacks.len();
        let mut result = steps(self);
        while matches!(result, Err(Trouble::Unreachable(_))) && self.lacks.len() > known {
            known = self.lacks.len();
            result = self.link.reopen().and_then(|()| self.log_in()).and_then(|()| steps(self));
        }
        result
    }

    fn log_in(&mut self) -> Result<(), Trouble> {
        let Some((name, password)) = &self.login else { return Ok(()) };
        match self.offer("LOGI", &format!("{name} {}", password.expose())) {
            Err(Trouble::Rejected(reply)) => Err(Trouble::Login(reply)),
            offered => offered.map(drop),
        }
    }

    /// XVIA is snppd's own. Whatever another server makes of it, the page can go on.
    fn announce_via(&mut self) -> Result<(), Trouble> {
        let via = self.via.clone();
        if via.is_empty() { Ok(()) } else { self.try_command("XVIA", &via).map(drop) }
    }

    fn enter(&mut self, order: &Order) -> Result<(), Trouble> {
        self.announce_via()?;
        let mut message = order.text.clone();
        if let Some(asked) = &order.two_way
            && !self.begin_two_way(asked)?
        {
            let unable =
                || Trouble::Rejected(Reply::refused("The server cannot do two-way paging"));
            message = format!("{message} {}", order.one_way_tail.as_ref().ok_or_else(unable)?);
        }
        self.passed_over.clear();
        for (index, (pager, pin)) in order.pagers.iter().enumerate() {
            let level = order.level.map(|level| level.number().to_string());
            let alert = order.alert.map(|alert| alert.word().to_owned());
            for (verb, value) in [("LEVE", &level), ("ALER", &alert), ("COVE", &order.coverage)] {
                value.iter().try_for_each(|value| self.offer(verb, value).map(drop))?;
            }
            // A page at the wrong time is not the page that was asked for.
            order.hold.iter().try_for_each(|hold| self.require(&format!("HOLD {hold}")))?;
            match self.require(&format!("PAGE {pager} {}", pin.as_ref().map_or("", Secret::expose)))
            {
                Err(Trouble::Rejected(reply)) => self.passed_over.push((index, reply)),
                entered => entered?,
            }
        }
        if let Some((_, reply)) = self.passed_over.get(order.pagers.len().saturating_sub(1)) {
            return Err(Trouble::Rejected(reply.clone()));
        }
        order.caller.iter().try_for_each(|caller| self.try_command("CALL", caller).map(drop))?;
        if let Some(subject) = &order.subject
            && !self.offer("SUBJ", subject)?
        {
            message = format!("{subject}: {message}");
        }
        self.enter_message(&message)
    }

    /// False if the server lacks some of it; the transaction is then a plain one.
    fn begin_two_way(&mut self, asked: &TwoWay) -> Result<bool, Trouble> {
        if TWO_WAY_VERBS.iter().any(|verb| self.lacks.contains(verb)) || !self.offer("2WAY", "")? {
            return Ok(false);
        }
        let mut wishes: Vec<(&str, String)> = Vec::new();
        wishes.extend(asked.no_queue.then(|| ("NOQU", String::new())));
        wishes.extend(asked.ack_read.then(|| ("ACKR", "1".to_owned())));
        if asked.reply_type != ReplyType::None {
            wishes.push(("RTYP", asked.reply_type.word().to_owned()));
        }
        if asked.reply_type == ReplyType::Multichoice {
            wishes.extend(asked.choices.iter().map(|c| ("MCRE", format!("{} {}", c.code, c.text))));
        }
        for (verb, argument) in wishes {
            if !self.offer(verb, &argument)? {
                self.require("RESE")?;
                return self.log_in().map(|()| false);
            }
        }
        let hours = asked.expiry.map(|expiry| expiry.as_secs().div_ceil(3600).to_string());
        hours.iter().try_for_each(|hours| self.try_command("EXPT", hours).map(drop)).map(|()| true)
    }

    fn enter_message(&mut self, message: &str) -> Result<(), Trouble> {
        let message = text::clean(message);
        if message.is_empty() {
            return Ok(());
        }
        let needs_data = message.contains('\n') || message.len() + "MESS ".len() > MAX_LINE;
        if !(needs_data && self.offer("DATA", "")?) {
            return self.require(&format!("MESS {message}"));
        }
        for line in message.lines() {
            self.link.write(&format!("{}{line}", if line.starts_with('.') { "." } else { "" }))?;
        }
        self.require(".")
    }

    fn require(&mut self, line: &str) -> Result<(), Trouble> {
        match self.link.ask(line)? {
            Reply { code: 250 | 850 | 950, .. } => Ok(()),
            reply => Err(self.link.rejected(reply)),
        }
    }

    /// False if the server does not know the command.
    fn offer(&mut self, verb: &'static str, argument: &str) -> Result<bool, Trouble> {
        match self.try_command(verb, argument)? {
            Some(reply) if reply.code != if verb == "DATA" { 354 } else { 250 } => {
                Err(self.link.rejected(reply))
            }
            reply => Ok(reply.is_some()),
        }
    }

    fn try_command(
        &mut self,
        verb: &'static str,
        argument: &str,
    ) -> Result<Option<Reply>, Trouble> {
        if self.lacks.contains(&verb) {
            return Ok(None);
        }
        let reply = self.link.ask(&format!("{verb} {argument}"))?;
        // RFC 1568 has 502 where its successors have 500; for MCREsponse it means a duplicate.
        if matches!(reply.code, 421 | 500) || (reply.code == 502 && verb != "MCRE") {
            self.lacks.push(verb);
            return if reply.code == 421 { Err(self.link.rejected(reply)) } else { Ok(None) };
        }
        Ok(Some(reply))
    }
}
