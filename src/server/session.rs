//! One client's session: read a command, carry it out, send its one reply.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::tz::TimeZone;

use super::connection::{Connection, End};
use super::down;
use crate::config::Config;
use crate::dispatch::{Gateway, queue_clock, read_clocks};
use crate::page::escalation::Key;
use crate::page::{PageId, text};
use crate::snpp::command::{self, MAX_LINE, Request, Verb};
use crate::snpp::hold::{self, Zones};
use crate::snpp::{
    Continuation, Data, Dialect, Ending, Input, InputLine, MAX_MESSAGE, Options, Reply, Transaction,
};

/// `Err` is the client's mistake, and counts towards `max-errors`. A page that failed is not one.
pub(super) type Handled = Result<Reply, Reply>;

pub(super) struct Session<'a> {
    pub id: u64,
    pub gateway: &'a Gateway,
    /// As of the current command.
    pub config: Arc<Config>,
    pub dialect: Dialect,
    pub client: Connection,
    pub login: Option<String>,
    /// Wrong logins and PINs.
    pub guesses: u32,
    hylafax: bool,
    /// The gateways that are relaying to us.
    pub via: String,
    pub transaction: Transaction,
    /// Set between DATA and its dot.
    data: Option<Data>,
    /// Set while a command's text runs on, with what it was answered if it has been.
    continuation: Option<(Continuation, Option<Handled>)>,
    /// A command that ended such a text, and waits for its turn.
    next_command: Option<InputLine>,
    /// Those of the last command.
    ending: Ending,
    padded: bool,
    /// The pages whose failure the next reply tells, to a client that may have left.
    pub untold: Vec<PageId>,
    errors: u32,
}

/// Why `client` may not have a session, if it may not.
pub fn refusal(gateway: &Gateway, client: &Connection) -> Option<Reply> {
    let config = gateway.config.refresh();
    let stranger = client.peer.filter(|peer| !config.server.allows(*peer));
    stranger
        .map(|peer| Reply::fatal(format!("Access denied for {peer}")))
        .or_else(|| while_down(&config))
}

fn while_down(config: &Config) -> Option<Reply> {
    down::reason(&config.server.state_dir)
        .map(|reason| Reply::fatal(format!("Gateway is down: {reason}")))
}

pub fn turn_away(mut client: Connection, reply: &Reply, dialect: Dialect) -> Connection {
    log::warn!("turned-away from={} why={:?}", client.name(), reply.text);
    let _ = client.write(&reply.render(dialect));
    client
}

/// Holds a session, and gives the client back to be closed.
pub fn serve(gateway: &Gateway, client: Connection) -> Connection {
    static SESSIONS: AtomicU64 = AtomicU64::new(1);
    let mut session = Session {
        id: SESSIONS.fetch_add(1, Ordering::Relaxed),
        gateway,
        config: gateway.config.current(),
        dialect: gateway.config.current().server.protocol,
        client,
        login: None,
        guesses: 0,
        hylafax: false,
        via: String::new(),
        transaction: Transaction::default(),
        data: None,
        continuation: None,
        next_command: None,
        ending: Ending::Lf,
        padded: false,
        untold: Vec::new(),
        errors: 0,
    };
    log::info!("session={} connected from={}", session.id, session.client.name());
    let why = session.run();
    log::info!("session={} closed why={why:?}", session.id);
    session.client
}

impl Session<'_> {
    /// Returns why the session ended.
    fn run(&mut self) -> String {
        let mut reply = Reply::new(220, &self.config.server.banner);
        loop {
            let written = self.client.write(&reply.render(self.dialect));
            if !self.untold.is_empty() {
                self.conclude(written.is_ok() && !self.client.missed_reply());
            }
            if written.is_err() {
                return "the client does not read".to_owned();
            }
            if reply.ends_session() {
                return reply.text;
            }
            reply = match self.next_reply() {
                Ok(handled) => self.count_errors(handled),
                Err(End::Closed) => return "end of input".to_owned(),
                Err(End::Idle) => Reply::fatal("Timeout, goodbye"),
                Err(End::Flood) => Reply::fatal("Too much input, goodbye"),
                Err(End::Stopping) => Reply::fatal("Gateway is shutting down, goodbye"),
            };
        }
    }

    fn count_errors(&mut self, handled: Handled) -> Reply {
        self.errors = if handled.is_ok() { 0 } else { self.errors + 1 };
        match handled {
            Err(reply) if self.errors >= self.config.server.max_errors && !reply.ends_session() => {
                Reply::fatal(format!("Too many errors, goodbye: {}", reply.text))
            }
            Ok(reply) | Err(reply) => reply,
        }
    }

    /// Reads until something calls for a reply.
    fn next_reply(&mut self) -> Result<Handled, End> {
        loop {
            if let Some(handled) = self.answer_early() {
                return Ok(handled);
            }
            let in_text = self.data.is_some() || self.continuation.is_some();
            let limit = if in_text { MAX_MESSAGE + 1 } else { MAX_LINE };
            let input = match self.next_command.take() {
                Some(line) => Input::Line(line),
                None => {
                    self.client.read(limit, self.config.server.idle_timeout, &self.gateway.stop)?
                }
            };
            self.config = self.gateway.config.current();
            let Input::Line(line) = input else {
                return Ok(Ok(Reply::new(221, "Interrupted, goodbye")));
            };
            let handled = match &mut self.data {
                Some(data) => data.push(&line).map(|message| self.end_data(message)),
                None if in_text => self.continue_text(line),
                None if line.bytes.is_empty() => None,
                None => self.command_line(&line),
            };
            if let Some(handled) = handled {
                return Ok(handled);
            }
        }
    }

    fn command_line(&mut self, line: &InputLine) -> Option<Handled> {
        let words = text::decode(&line.bytes);
        let request = command::parse(&words, self.dialect);
        if let Request::Command(verb, argument) = request
            && let Some(text) = Continuation::begin(verb, argument, line, self.ending)
        {
            let refused = line.cut.then(|| self.command(request, false));
            self.continuation = Some((text, refused.clone()));
            return refused;
        }
        (self.ending, self.padded) = (line.ending, line.padded);
        Some(self.command(request, !line.cut))
    }

    /// A client that mixes its line ends may be waiting for the reply to a text that seems to run on.
    fn answer_early(&mut self) -> Option<Handled> {
        let (text, None) = self.continuation.as_ref()? else { return None };
        let so_far = text.so_far().ok().filter(|words| !words.trim().is_empty())?;
        let verb = self.client.has_paused().then_some(text.verb)?;
        let handled = self.command(Request::Command(verb, &so_far), true);
        self.continuation.as_mut()?.1.insert(handled).clone().into()
    }

    fn continue_text(&mut self, line: InputLine) -> Option<Handled> {
        let (mut text, answer) = self.continuation.take()?;
        if text.yields_to(&line) {
            self.next_command = Some(line);
        } else {
            text.push(&line);
            if Continuation::goes_on(&line) {
                self.continuation = Some((text, answer));
                return None;
            }
        }
        match (&answer, text.verb) {
            (Some(Err(_)), _) => return None,
            (Some(Ok(_)), Verb::Message) => self.transaction.message = None,
            _ => {}
        }
        let whole = text.so_far().inspect_err(|_| self.transaction.spoilt = true);
        let handled =
            whole.and_then(|words| self.command(Request::Command(text.verb, &words), true));
        answer.is_none().then_some(handled)
    }

    fn command(&mut self, request: Request<'_>, whole: bool) -> Handled {
        while_down(&self.config).map_or(Ok(()), Err)?;
        self.drop_abandoned(&request);
        let handled = match request {
            Request::Http => Err(Reply::fatal("This is a paging gateway, not a web server")),
            _ if !whole => Err(Reply::refused("Line is longer than 4 KiB; DATA takes long text")),
            // The word is not repeated: it may be a password typed on a line of its own.
            Request::Unknown => Err(Reply::illegal(self.dialect, "Unknown command: see HELP")),
            Request::Command(verb, argument) => self.carry_out(verb, argument),
        };
        if let (Request::Command(Verb::Pager | Verb::Message | Verb::Data, _), Err(reply)) =
            (request, &handled)
        {
            self.transaction.spoilt = true;
            if matches!(request, Request::Command(Verb::Pager, _)) {
                self.transaction.options = Options::default();
            }
            log::info!("session={} refused reply={:?}", self.id, reply.text);
        }
        handled
    }

    /// After a SEND that was not understood, a person gives SEND again, but a script goes on to its
    /// next page, and the last must not leak into that.
    fn drop_abandoned(&mut self, request: &Request<'_>) {
        let transaction = &mut self.transaction;
        match request {
            Request::Command(Verb::Send, argument) if !argument.is_empty() => {
                transaction.missent =
                    !transaction.recipients.is_empty() && transaction.message.is_some();
            }
            Request::Command(Verb::Send | Verb::Help, _) => {}
            Request::Command(..) if transaction.missent => *transaction = Transaction::default(),
            _ => {}
        }
    }

    /// The larger commands are `inline(never)`: a session keeps every page of stack that it has
    /// touched, and their frames would otherwise count for all commands.
    fn carry_out(&mut self, verb: Verb, argument: &str) -> Handled {
        match verb {
            Verb::Pager => self.add_recipient(argument),
            Verb::Message => self.transaction.set_message(argument),
            Verb::Data => {
                self.transaction.expect_message()?;
                self.data = Some(Data::new(self.ending, self.padded));
                Ok(Reply::new(354, "Type the message; end with a line holding only a dot"))
            }
            // "Send help" in a stray line of text must not send anything.
            Verb::Send if !argument.is_empty() => {
                Err(Reply::illegal(self.dialect, "SEND takes no arguments"))
            }
            Verb::Send => self.send(),
            Verb::Reset => {
                (self.transaction, self.login) = (Transaction::default(), None);
                Ok(Reply::ok("Reset OK"))
            }
            Verb::Help => Ok(command::help(self.dialect)),
            Verb::Quit => Ok(Reply::new(221, "OK, goodbye")),
            Verb::Level => self.transaction.options.set_level(argument),
            Verb::Login => self.log_in(argument),
            Verb::Subject => self.transaction.set_subject(argument),
            Verb::Caller => self.transaction.set_caller(argument),
            Verb::Key => self.transaction.set_key(Key::Open, argument),
            Verb::Resolve => self.transaction.set_key(Key::Resolve, argument),
            Verb::Alert => self.transaction.options.set_alert(argument),
            Verb::Coverage if self.config.knows_area(argument) => {
                self.transaction.options.coverage = Some(argument.to_owned());
                Ok(Reply::ok("Coverage selected"))
            }
            Verb::Coverage => {
                Err(Reply::refused(format!("Unknown area {}", text::quote(argument))))
            }
            Verb::TwoWay => self.begin_two_way(),
            Verb::Ping => self.ping(argument),
            Verb::Expiry => self.draft()?.set_expiry(argument),
            Verb::NoQueue => self.forbid_queueing(),
            Verb::AckRead => self.draft()?.set_ack_read(argument),
            Verb::ReplyType => self.set_reply_type(argument),
            Verb::Choice => self.add_choice(argument),
            Verb::Status => self.message_status(argument),
            Verb::KillTag => self.kill_tag(argument),
            Verb::Report => self.take_report(argument),
            Verb::Via => {
                self.via = text::clip(&text::one_line(argument), 200);
                Ok(Reply::ok("Noted"))
            }
            Verb::Site => {
                self.hylafax |= text::first_word(argument).0.eq_ignore_ascii_case("HELP");
                Err(Reply::new(500, "SITE is not implemented"))
            }
            Verb::Hold => {
                let zones = Zones { local: TimeZone::system(), ten_digits_are_utc: self.hylafax };
                let clock = queue_clock(&self.gateway.store).unwrap_or_default();
                let reading = read_clocks();
                let (time, reply) = match clock.doubted_since {
                    None => hold::parse(argument, zones, reading.wall),
                    Some(_) => {
                        hold::parse_in_doubt(argument, zones, clock.now(reading), reading.wall)
                    }
                }?;
                self.transaction.options.hold = Some(time);
                Ok(reply)
            }
        }
    }

    fn end_data(&mut self, message: Result<String, Reply>) -> Handled {
        self.data = None;
        let handled = message.and_then(|message| self.transaction.set_message(&message));
        self.transaction.spoilt |= handled.is_err();
        handled
    }
}
