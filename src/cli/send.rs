//! `snppd send`: a client for any SNPP server, whose exit code is the outcome.

mod nagios;

use std::io::{self, Read};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use getopts::{Matches, Options};
use log::LevelFilter;

use super::{Command, Invocation, Outcome, say, usage, warn};
use crate::client::{Address, Client, ClientError, Outgoing, Recipients};
use crate::config::{self, Log};
use crate::dispatch::wall_clock;
use crate::page::escalation::Key;
use crate::page::status::{ReplyType, Ticket, TwoWay};
use crate::page::{Keyword, Secret, Span, text};
use crate::server::logging;
use crate::snpp::outcome::MAY_HAVE_GONE;
use crate::snpp::twoway::{self, Draft};
use crate::snpp::{self, MAX_MESSAGE, Reply};
use crate::sys::{self, Exit, Failure};

pub const COMMAND: Command = Command {
    usage: "send PAGER...",
    purpose: "send a page through any SNPP server; the exit code is the outcome",
    options,
    operands: 1..=usize::MAX,
    run,
};

const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
const SEND_TIMEOUT: Duration = Duration::from_secs(300);
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const TWO_WAY_OPTIONS: [&str; 7] =
    ["two-way", "reply-type", "choice", "ack-read", "no-queue", "expire", "wait"];

fn options(options: &mut Options) {
    options.optopt("s", "server", "instead of this machine's gateway", "HOST[:PORT]");
    options.optopt("m", "message", "instead of standard input", "TEXT");
    options.optopt("", "nagios", "or as the example nagios.cfg gives it", "MACRO");
    options.optopt("", "subject", "goes before the message", "TEXT");
    options.optopt("", "caller", "who the page is from", "TEXT");
    options.optopt("", "login", "with the password in SNPPD_PASSWORD", "NAME");
    options.optopt("", "password-file", "or in this file", "FILE");
    options.optopt("", "level", "0 is urgent; 2 to 11 are queued", "LEVEL");
    options.optopt("", "alert", "0 for a silent page", "0|1");
    options.optopt("", "coverage", "another area", "AREA");
    options.optopt("", "hold", "for 30m, or until YYMMDDHHMMSS", "TIME");
    options.optopt("", "key", "names the problem, so that it escalates once", "TEXT");
    options.optopt("", "resolve", "the problem with this key is over", "TEXT");
    options.optflag("", "two-way", "implied by the options below");
    options.optopt("", "reply-type", "yesno, simreply or text", "TYPE");
    options.optmulti("", "choice", "an answer to offer; may be repeated", "[CODE=]TEXT");
    options.optflag("", "ack-read", "ask to hear when it is read");
    options.optflag("", "no-queue", "now or not at all");
    options.optopt("", "expire", "how long to keep trying", "HOURS");
    options.optopt("", "wait", "for the final status, and print it", "DURATION");
}

/// The server, and how to get in.
struct Endpoint {
    host: String,
    login: Option<(String, Secret)>,
}

impl Endpoint {
    fn connect(&self) -> Result<Client, ClientError> {
        Client::connect(&self.host, self.login.clone(), COMMAND_TIMEOUT)
    }
}

fn run(invocation: &Invocation) -> Outcome {
    let matches = &invocation.matches;
    logging::start(invocation.log_level(LevelFilter::Off), Log::Stderr);
    let wait: Option<Span> = matches.opt_get("wait").map_err(usage)?;
    let host = matches
        .opt_str("server")
        .map_or_else(|| local_gateway(invocation), |s| config::with_port(&s));
    let server = Endpoint { host, login: login(matches)? };
    let mut page = page(matches)?;

    let (mut exit, mut ticket) = (None, None);
    while !page.pagers.is_empty() {
        let mut client = server.connect().map_err(|error| failure(error, &page.pagers))?;
        let sent = client.submit(&page, None, SEND_TIMEOUT);
        let Recipients { mut entered, refused, mut untried } =
            std::mem::take(&mut client.recipients);
        for ((pager, _), reply) in &refused {
            warn(&format!("{pager}: {reply}"));
            exit = Some(if reply.code == 550 { Exit::NoUser } else { exit_for(reply) });
        }
        match sent {
            Ok(reply) => {
                for verb in client.lacks().iter().filter(|verb| !["DATA", "SUBJ"].contains(verb)) {
                    warn(&format!("the server does not know {verb}, so the page went without it"));
                }
                if wait.is_some() && !twoway::is_concluded(&reply) {
                    ticket = twoway::read_sent(&reply).1;
                    if ticket.is_none() {
                        warn(
                            "the page went, but the server gave no tag by which to wait for a reply",
                        );
                        exit = Some(Exit::Protocol);
                    }
                }
                // The exit code is the page's, and not that of a full disk under standard output.
                let _ = say(&reply.to_string());
            }
            Err(_) if entered.is_empty() && untried.is_empty() => {}
            // Cut off for too many bad names: the rest get a session without them.
            Err(ClientError::Unreachable(_)) if !refused.is_empty() => {
                untried = [entered, untried].concat()
            }
            Err(error) => {
                // A server that took none of them will not take the rest.
                if entered.is_empty() {
                    entered.append(&mut untried);
                }
                let failure = failure(error, &entered);
                warn(&failure.cause);
                exit = Some(failure.exit);
            }
        }
        page.pagers = untried;
    }
    match wait.zip(ticket) {
        Some((wait, ticket)) => await_reply(&server, &ticket, wait),
        None => exit.map_or(Ok(()), |exit| Err(exit.because(""))),
    }
}

/// Where the configuration says that the gateway listens, if it can be read.
fn local_gateway(invocation: &Invocation) -> String {
    let listen = invocation.config().ok().and_then(|config| config.server.listen.first().copied());
    match listen {
        Some(SocketAddr::V4(any)) if any.ip().is_unspecified() => {
            format!("{}:{}", Ipv4Addr::LOCALHOST, any.port())
        }
        Some(SocketAddr::V6(any)) if any.ip().is_unspecified() => {
            format!("[{}]:{}", Ipv6Addr::LOCALHOST, any.port())
        }
        Some(address) => address.to_string(),
        None => config::with_port("127.0.0.1"),
    }
}

/// The password is never an argument, where any user could see it.
fn login(matches: &Matches) -> Result<Option<(String, Secret)>, Failure> {
    let Some(name) = matches.opt_str("login") else { return Ok(None) };
    let password = match matches.opt_str("password-file") {
        Some(file) => config::read_text(Path::new(&file), drop)
            .map_err(|error| Exit::NoInput.because(format!("{file}: {}", sys::cause(&error))))?,
        None => std::env::var("SNPPD_PASSWORD").unwrap_or_default(),
    };
    Ok(Some((name, Secret::new(password.lines().next().unwrap_or_default().trim()))))
}

/// What can be judged without the server is judged by the gateway's own rules, before anything is sent.
fn page(matches: &Matches) -> Result<Outgoing, Failure> {
    let misuse = |reply: Reply| usage(reply.text);
    if matches.opt_present("message") && matches.opt_present("nagios") {
        return Err(usage("--message and --nagios each give the whole message"));
    }
    let mut options = snpp::Options::default();
    matches.opt_str("level").map(|level| options.set_level(&level)).transpose().map_err(misuse)?;
    matches.opt_str("alert").map(|alert| options.set_alert(&alert)).transpose().map_err(misuse)?;
    let two_way = question(matches).map_err(misuse)?;
    if two_way.is_some() && matches.free.len() > 1 {
        return Err(usage("a two-way page goes to one pager"));
    }
    let pager = |word: &String| {
        let recipient = snpp::Recipient::parse(word, snpp::Options::default()).map_err(misuse)?;
        Ok((recipient.target, recipient.pin))
    };
    let after =
        |span: Span| (wall_clock() + span.0).timestamp().strftime("%y%m%d%H%M%S +0000").to_string();
    let given = |name| matches.opt_str(name).filter(|text| !text.trim().is_empty());
    let key = match (matches.opt_str("key"), matches.opt_str("resolve")) {
        (_, Some(key)) => Some(Key::check(&key).map(Key::Resolve)),
        (None, None) if matches.opt_present("nagios") => nagios::key().map(Ok),
        (key, None) => key.map(|key| Key::check(&key).map(Key::Open)),
    };
    Ok(Outgoing {
        key: key.transpose().map_err(usage)?,
        pagers: matches.free.iter().map(pager).collect::<Result<_, Failure>>()?,
        level: options.level,
        alert: options.alert,
        coverage: given("coverage"),
        hold: given("hold").map(|hold| hold.parse().map_or(hold, after)),
        caller: given("caller"),
        subject: given("subject"),
        text: message(matches)?,
        two_way,
        one_way_tail: None,
    })
}

fn question(matches: &Matches) -> Result<Option<TwoWay>, Reply> {
    if !TWO_WAY_OPTIONS.iter().any(|name| matches.opt_present(name)) {
        return Ok(None);
    }
    let (mut draft, choices) = (Draft::default(), matches.opt_strs("choice"));
    let implied = (!choices.is_empty()).then(|| ReplyType::Multichoice.word().to_owned());
    matches
        .opt_str("reply-type")
        .or(implied)
        .map(|word| draft.set_reply_type(&word, None))
        .transpose()?;
    for (number, choice) in (1..).zip(choices) {
        let coded =
            choice.split_once('=').filter(|(code, _)| code.len() <= 4 && !code.contains(' '));
        draft.add_choice(
            &coded.map_or(format!("{number:02} {choice}"), |(code, text)| format!("{code} {text}")),
        )?;
    }
    matches.opt_str("expire").map(|hours| draft.set_expiry(&hours)).transpose()?;
    let (ack_read, no_queue) = (matches.opt_present("ack-read"), matches.opt_present("no-queue"));
    Ok(Some(TwoWay { ack_read, no_queue, ..draft.asked }))
}

/// Too much output from a failing job is no reason for nobody to hear of it.
fn message(matches: &Matches) -> io::Result<String> {
    const MOST: usize = MAX_MESSAGE - 1024;
    let mut bytes = matches.opt_str("message").unwrap_or_default().into_bytes();
    if let Some(output_macro) = matches.opt_str("nagios") {
        bytes = nagios::message(&output_macro).into_bytes();
    } else if !matches.opt_present("message") {
        io::stdin().take(snpp::MAX_INPUT as u64).read_to_end(&mut bytes)?;
    }
    let whole = text::decode_file(&bytes);
    if whole.len() <= MOST {
        return Ok(whole);
    }
    warn("the message was truncated to 63 KiB");
    Ok(text::clip(&whole, whole.char_indices().take_while(|(at, _)| *at < MOST).count()))
}

fn await_reply(server: &Endpoint, ticket: &Ticket, wait: Span) -> Outcome {
    let deadline = Instant::now() + wait.0;
    let (mut client, mut last) = (None, String::new());
    loop {
        // A gateway that is being restarted still has the tag.
        let asked = client.take().map_or_else(|| server.connect(), Ok).and_then(|mut connected| {
            let reply = connected.status(ticket)?;
            client = Some(connected).filter(|_| reply.code != 421);
            Ok(reply)
        });
        match asked {
            Ok(reply @ Reply { code: 880..890, .. }) => return say(&reply.to_string()),
            Ok(reply) if twoway::is_last_word(&reply) => {
                return Err(exit_for(&reply).because(reply.to_string()));
            }
            Ok(reply) => last = reply.to_string(),
            Err(error) if last.is_empty() => last = failure(error, &[]).cause,
            Err(_) => {}
        }
        let Some(left) = deadline.checked_duration_since(Instant::now()) else {
            return Err(Exit::TryLater.because(format!("no final status within {wait}: {last}")));
        };
        thread::sleep(left.min(POLL_INTERVAL));
    }
}

fn exit_for(reply: &Reply) -> Exit {
    match reply.code {
        421 | 554 | 700..800 => Exit::TryLater,
        500 => Exit::Protocol,
        _ => Exit::Data,
    }
}

fn failure(error: ClientError, pagers: &[Address]) -> Failure {
    let (exit, cause) = match error {
        ClientError::Unreachable(cause) => (Exit::Unavailable, cause),
        ClientError::Unanswered(cause) => {
            (Exit::TryLater, format!("{cause}; the page {MAY_HAVE_GONE}"))
        }
        ClientError::Login(reply) => (Exit::Permission, reply.to_string()),
        ClientError::Rejected(reply) => (exit_for(&reply), reply.to_string()),
    };
    let names: Vec<&str> = pagers.iter().map(|(pager, _)| pager.as_str()).collect();
    exit.because(if names.is_empty() { cause } else { format!("{}: {cause}", names.join(", ")) })
}
