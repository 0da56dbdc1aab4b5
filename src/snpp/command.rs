//! The command table, from which both parsing and HELP are made.

use super::Reply;
use crate::page::text;

/// The longest command line, without its line end.
pub const MAX_LINE: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Pager,
    Message,
    Data,
    Send,
    Reset,
    Help,
    Quit,
    Level,
    Hold,
}

struct Command {
    verb: Verb,
    /// Its first four letters decide.
    usage: &'static str,
    purpose: &'static str,
}

const fn command(verb: Verb, usage: &'static str, purpose: &'static str) -> Command {
    Command { verb, usage, purpose }
}

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    command(Verb::Pager,   "PAGEr id",        "who gets the page"),
    command(Verb::Message, "MESSage text",    "the message, on one line"),
    command(Verb::Data,    "DATA",            "a message of several lines; end with a lone ."),
    command(Verb::Send,    "SEND",            "send it; 250 means that the carrier took it"),
    command(Verb::Reset,   "RESEt",           "start over"),
    command(Verb::Help,    "HELP",            "this text"),
    command(Verb::Quit,    "QUIT",            "leave"),
    command(Verb::Level,   "LEVEl 0-11",      "0 goes first; 2 and up are queued, and retried"),
    command(Verb::Hold,    "HOLDuntil time",  "YYMMDDHHMMSS, and perhaps an offset: -0600"),
];

#[derive(Debug, PartialEq, Eq)]
pub enum Request<'a> {
    Command(Verb, &'a str),
    Unknown(&'a str),
    /// A browser, perhaps made to post SNPP commands here by some web page.
    Http,
}

pub fn parse(line: &str) -> Request<'_> {
    let (word, argument) = text::first_word(line.trim_start_matches('\u{feff}'));
    let key = word.get(..4).unwrap_or_default();
    match COMMANDS.iter().find(|command| command.usage[..4].eq_ignore_ascii_case(key)) {
        Some(command) => Request::Command(command.verb, argument),
        None if is_http(word, argument) => Request::Http,
        None => Request::Unknown(word),
    }
}

fn is_http(word: &str, argument: &str) -> bool {
    const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    let target = argument.starts_with('/') || argument.starts_with("http");
    (METHODS.contains(&word) && target)
        || argument.contains(" HTTP/")
        || word.eq_ignore_ascii_case("Host:")
}

pub fn help() -> Reply {
    let example = ["To send a page, type:", "  PAGE 5551212", "  MESS Call the office", "  SEND"];
    let mut lines = example.map(str::to_owned).to_vec();
    lines.push("Commands, of which four letters are enough:".to_owned());
    lines.extend(COMMANDS.iter().map(|c| format!("  {:<21} {}", c.usage, c.purpose)));
    Reply::ok("End of help").after(lines)
}
