//! An SNPP client, for the upstream carrier and for `snppd send`.
//!
//! It asks for everything, and does without what a server turns out not to know. Version 1 servers
//! hang up on a command that they do not know, so one that is hung up on twice is left out.

use std::time::{Duration, Instant};

use super::link::{Link, Trouble};
use crate::page::status::{ReplyType, Ticket, TwoWay};
use crate::page::{Alert, Keyword, Level, Secret, text};
use crate::snpp::command::MAX_LINE;
use crate::snpp::{Reply, outcome};

/// The wait for the reply to QUIT.
const GOODBYE: Duration = Duration::from_millis(500);
const TWO_WAY_VERBS: [&str; 5] = ["2WAY", "NOQU", "ACKR", "RTYP", "MCRE"];

/// A pager, with its PIN.
pub type Addressed = (String, Option<Secret>);

/// How an order's pagers fared at PAGEr. One that is refused does not hold up the others.
#[derive(Default)]
pub struct Roll {
    pub entered: Vec<Addressed>,
    pub refused: Vec<(Addressed, Reply)>,
    /// The server would take no more, or the session ended first.
    pub untried: Vec<Addressed>,
}

/// One transaction.
#[derive(Clone, Debug, Default)]
pub struct Order {
    pub pagers: Vec<Addressed>,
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
    /// Of the last order.
    pub roll: Roll,
    /// Whether the server took the last order as a two-way one.
    pub two_way: bool,
    logged_in: bool,
    lacks: Vec<&'static str>,
    /// Commands that have got 421 once, which may have been the server's own trouble.
    suspects: Vec<&'static str>,
    has_quit: bool,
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
        let mut client = Client {
            link,
            login,
            via: String::new(),
            roll: Roll::default(),
            two_way: false,
            logged_in: false,
            lacks: Vec::new(),
            suspects: Vec::new(),
            has_quit: false,
        };
        client.persist(Client::log_in)?;
        Ok(client)
    }

    /// `words` without any password or PIN that the server has echoed.
    pub fn hide(&self, words: &str) -> String {
        self.link.hide(words)
    }

    /// The commands that the server turned out not to know, and that were left out.
    pub fn lacks(&self) -> &[&'static str] {
        &self.lacks
    }

    /// Enters the order by `deadline`, gives SEND, and ends the session. Returns the reply if it
    /// comes within `limit` of the start and is a success.
    pub fn submit(
        &mut self,
        order: &Order,
        deadline: Option<Instant>,
        limit: Duration,
    ) -> Result<Reply, Trouble> {
        order.pagers.iter().for_each(|(pager, pin)| self.keep_pin_secret(pager, pin.as_ref()));
        let end = Instant::now() + limit;
        self.link.deadline = Some(deadline.map_or(end, |deadline| deadline.min(end)));
        let entered =
            self.persist(|client| client.enter(order)).and_then(|()| self.link.write("SEND"));
        self.link.deadline = None;
        self.link.awaits_ticket = self.two_way;
        let verdict = entered.and_then(|()| self.verdict(end));
        match (verdict, self.quit()) {
            // With a stray reply somewhere, that success was MESSage's, and this is SEND's.
            (Ok(_), Some(550 | 554)) => {
                Err(Trouble::Unanswered(self.link.blame("answered out of turn")))
            }
            (verdict, _) => verdict,
        }
    }

    fn verdict(&mut self, end: Instant) -> Result<Reply, Trouble> {
        let reply = match self.link.read(end.saturating_duration_since(Instant::now())) {
            Err(Trouble::Unreachable(cause)) => return Err(Trouble::Unanswered(cause)),
            read => read?,
        };
        match reply.code {
            250 | 860..890 | 960..970 => Ok(reply),
            400..600 | 700..800 if !reply.text.contains(outcome::MAY_HAVE_GONE) => {
                Err(Trouble::Rejected(Reply::new(reply.code, self.hide(&reply.text))))
            }
            800.. => Err(Trouble::Unanswered(
                self.link.blame(&format!("answered SEND with {}", reply.code)),
            )),
            _ => Err(Trouble::Unanswered(self.link.blame(&format!("said {reply}")))),
        }
    }

    /// `None` if the server has no PING.
    pub fn ping(&mut self, pager: &str, pin: Option<&Secret>) -> Result<Option<Reply>, Trouble> {
        self.keep_pin_secret(pager, pin);
        let reply = self.persist(|client| {
            client.announce_via()?;
            client.try_command("PING", &format!("{pager} {}", pin.map_or("", Secret::expose)))
        })?;
        Ok(reply.map(|reply| Reply::new(reply.code, self.hide(&reply.text))))
    }

    pub fn status(&mut self, ticket: &Ticket) -> Result<Reply, Trouble> {
        if !self.link.secrets.contains(&ticket.code) {
            self.link.secrets.push(ticket.code.clone());
        }
        let reply = self.link.ask(&format!("MSTA {} {}", ticket.tag, ticket.code.expose()))?;
        Ok(if reply.code < 700 { Reply::new(reply.code, self.hide(&reply.text)) } else { reply })
    }

    /// Returns the code of the reply, if one comes soon.
    pub fn quit(&mut self) -> Option<u16> {
        if std::mem::replace(&mut self.has_quit, true) {
            return None;
        }
        self.link.timeout = self.link.timeout.min(GOODBYE);
        self.link.ask("QUIT").ok().map(|reply| reply.code)
    }

    /// To star out a short PIN wherever it turned up would garble the words, and so give it away.
    fn keep_pin_secret(&mut self, pager: &str, pin: Option<&Secret>) {
        self.link.secrets.extend(pin.map(|pin| match pin.expose() {
            short if short.len() < 4 => Secret::new(format!("{pager} {short}")),
            _ => pin.clone(),
        }));
    }

    /// Runs `steps`, and again on a new connection for as long as the last may have been lost to a
    /// command that the server does not know.
    fn persist<T>(
        &mut self,
        steps: impl Fn(&mut Client) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        let learnt = |client: &Client| client.lacks.len() + client.suspects.len();
        let mut known = learnt(self);
        let mut result = steps(self);
        while matches!(result, Err(Trouble::Unreachable(_))) && learnt(self) > known {
            (known, self.logged_in) = (learnt(self), false);
            result = self.link.reopen().and_then(|()| self.log_in()).and_then(|()| steps(self));
        }
        result
    }

    fn log_in(&mut self) -> Result<(), Trouble> {
        let Some((name, password)) = self.login.clone().filter(|_| !self.logged_in) else {
            return Ok(());
        };
        match self.offer("LOGI", &format!("{name} {}", password.expose())) {
            Err(Trouble::Rejected(reply)) => Err(Trouble::Login(reply)),
            // 421 is also the RFC's answer to a wrong password.
            Err(Trouble::Unreachable(cause))
                if self.lacks.contains(&"LOGI") && !password.expose().is_empty() =>
            {
                Err(Trouble::Login(Reply::fatal(cause)))
            }
            offered => offered.map(|_| self.logged_in = true),
        }
    }

    /// XVIA is snppd's own. Whatever another server makes of it, the page can go on.
    fn announce_via(&mut self) -> Result<(), Trouble> {
        let via = self.via.clone();
        if via.is_empty() { Ok(()) } else { self.try_command("XVIA", &via).map(drop) }
    }

    fn enter(&mut self, order: &Order) -> Result<(), Trouble> {
        self.roll = Roll { untried: order.pagers.clone(), ..Roll::default() };
        self.announce_via()?;
        let mut message = order.text.clone();
        self.two_way =
            order.two_way.as_ref().map_or(Ok(false), |asked| self.begin_two_way(asked))?;
        if order.two_way.is_some() && !self.two_way {
            let unable =
                || Trouble::Rejected(Reply::refused("The server cannot do two-way paging"));
            message = format!("{message} {}", order.one_way_tail.as_ref().ok_or_else(unable)?);
        }
        self.enter_pagers(order)?;
        order.caller.iter().try_for_each(|caller| self.try_command("CALL", caller).map(drop))?;
        if let Some(subject) = &order.subject
            && !self.offer("SUBJ", subject)?
        {
            message = format!("{subject}: {message}");
        }
        self.enter_message(&message)
    }

    fn enter_pagers(&mut self, order: &Order) -> Result<(), Trouble> {
        let level = order.level.map(|level| level.number().to_string());
        let alert = order.alert.map(|alert| alert.word().to_owned());
        while let Some((pager, pin)) = self.roll.untried.first().cloned() {
            for (verb, value) in [("LEVE", &level), ("ALER", &alert), ("COVE", &order.coverage)] {
                value.iter().try_for_each(|value| self.offer(verb, value).map(drop))?;
            }
            // A page at the wrong time is not the page that was asked for.
            if let Some(hold) = &order.hold
                && !self.offer("HOLD", hold)?
            {
                return Err(Trouble::Rejected(Reply::new(500, "The server cannot hold a page")));
            }
            match self.require(&format!("PAGE {pager} {}", pin.as_ref().map_or("", Secret::expose)))
            {
                Ok(()) => self.roll.entered.push((pager, pin)),
                Err(Trouble::Rejected(Reply { code: 503 | 552, .. }))
                    if !self.roll.entered.is_empty() =>
                {
                    break;
                }
                Err(Trouble::Rejected(reply)) => self.roll.refused.push(((pager, pin), reply)),
                Err(trouble) => return Err(trouble),
            }
            self.roll.untried.remove(0);
        }
        match self.roll.refused.last() {
            Some((_, reply)) if self.roll.entered.is_empty() => {
                Err(Trouble::Rejected(reply.clone()))
            }
            _ => Ok(()),
        }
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
                self.logged_in = false;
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
        if reply.code == 421 {
            let again = self.suspects.contains(&verb);
            (if again { &mut self.lacks } else { &mut self.suspects }).push(verb);
            return Err(self.link.rejected(reply));
        }
        // RFC 1568 has 502 where its successors have 500; for MCREsponse it means a duplicate.
        if reply.code == 500 || (reply.code == 502 && verb != "MCRE") {
            self.lacks.push(verb);
            return Ok(None);
        }
        Ok(Some(reply))
    }
}
