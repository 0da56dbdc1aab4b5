//! The command line: one table of commands, and a file for each.

mod check;
mod control;
mod demo;
mod import;
mod pages;
mod passwd;
mod probe;
mod report;
mod run_queue;
mod send;
mod serve;
mod status;
mod table;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use getopts::{Matches, Options, ParsingStyle};
use log::LevelFilter;

use crate::config::{Config, Live, Log};
use crate::dispatch::Queue;
use crate::page::{PageId, text};
use crate::server::{self, identity, logging};
use crate::store::Store;
use crate::sys::{Exit, Failure};

const DEFAULT_FILE: &str = "/etc/snppd.conf";

type Outcome = Result<(), Failure>;

struct Command {
    /// The name, and then the operands.
    usage: &'static str,
    purpose: &'static str,
    options: fn(&mut Options),
    operands: std::ops::RangeInclusive<usize>,
    run: fn(&Invocation) -> Outcome,
}

const COMMANDS: &[Command] = &[
    check::COMMAND,
    send::COMMAND,
    status::COMMAND,
    pages::QUEUE,
    pages::HISTORY,
    control::CANCEL,
    run_queue::COMMAND,
    control::DOWN,
    control::UP,
    report::REPORT,
    report::UNIT,
    passwd::COMMAND,
    import::COMMAND,
];

fn no_options(_: &mut Options) {}

/// For operands that end in somebody else's text, which may look like an option.
fn options_first(options: &mut Options) {
    options.parsing_style(ParsingStyle::StopAtFirstFree);
}

/// What a command was given.
struct Invocation {
    file: PathBuf,
    verbose: bool,
    matches: Matches,
}

impl Invocation {
    fn live_config(&self) -> Result<Live, Failure> {
        Ok(Live::load(&self.file)?)
    }

    fn config(&self) -> Result<Config, Failure> {
        Ok(Config::load(&self.file)?)
    }

    /// The queue, to change as the gateway's user and with a line in the gateway's log.
    fn queue(&self) -> Result<Arc<Queue>, Failure> {
        logging::start(self.log_level(LevelFilter::Info), Log::Syslog);
        server::open(self.live_config()?)
    }

    fn log_level(&self, usual: LevelFilter) -> LevelFilter {
        if self.verbose { LevelFilter::Debug } else { usual }
    }
}

/// The database, to look at as the gateway's user, which this process is from here on.
/// Looking does not create one: its owner could be the wrong user.
fn store(config: &Config) -> Result<Store, Failure> {
    let unclaimed = identity::is_unclaimed(&config.server.state_dir);
    identity::drop_root_to_look(&config.server)?;
    if unclaimed || !Store::exists(&config.server.state_dir) {
        return Ok(Store::in_memory()?);
    }
    Ok(Store::open(&config.server.state_dir)?)
}

pub fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args_os().skip(1).map(|word| text::decode(word.as_encoded_bytes())).collect();
    let outcome = run(&arguments).or_else(|failure| {
        let from_inetd =
            arguments.iter().any(|word| word == "--inetd") && !io::stdin().is_terminal();
        if from_inetd && failure.exit == Exit::Usage {
            serve::refuse_usage(failure)
        } else {
            Err(failure)
        }
    });
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    // A configuration's errors start with FILE:LINE, which editors can jump to.
    let lead = if failure.exit == Exit::Config { "" } else { "snppd: " };
    failure.cause.lines().for_each(|line| warn(&format!("{lead}{line}")));
    ExitCode::from(failure.exit as u8)
}

fn run(arguments: &[String]) -> Outcome {
    let mut options = options(serve::options);
    let before =
        options.parsing_style(ParsingStyle::StopAtFirstFree).parse(arguments).map_err(usage)?;
    if before.opt_present("version") {
        return say(concat!("snppd ", env!("CARGO_PKG_VERSION")));
    }
    let Some((name, rest)) = before.free.split_first() else {
        if before.opt_present("help") {
            return say(&help());
        }
        return serve::run(&invocation(&before, before.clone())?);
    };
    let command = COMMANDS.iter().find(|command| text::first_word(command.usage).0 == name);
    let command = command.ok_or_else(|| usage(format!("unknown command {}", text::quote(name))))?;
    let after = self::options(command.options).parse(rest).map_err(usage)?;
    if before.opt_present("help") || after.opt_present("help") {
        return say(&format!("usage: snppd [-c FILE] [-v] {}", describe(command).trim_start()));
    }
    if !command.operands.contains(&after.free.len()) || serve::is_asked_for(&before) {
        return Err(usage(format!("usage: snppd [-c FILE] [-v] {}", command.usage)));
    }
    (command.run)(&invocation(&before, after)?)
}

/// `-c` and `-v` may stand before a command or after it.
fn options(own: fn(&mut Options)) -> Options {
    let mut options = Options::new();
    options.optopt("c", "config", &format!("the configuration, instead of {DEFAULT_FILE}"), "FILE");
    options.optflagmulti("v", "verbose", "log what is said on the lines");
    options.optflag("h", "help", "show this text");
    own(&mut options);
    options
}

fn invocation(before: &Matches, matches: Matches) -> Result<Invocation, Failure> {
    let file = matches.opt_str("config").or_else(|| before.opt_str("config"));
    let file = std::path::absolute(file.as_deref().unwrap_or(DEFAULT_FILE)).map_err(usage)?;
    let verbose = before.opt_present("verbose") || matches.opt_present("verbose");
    Ok(Invocation { file, verbose, matches })
}

fn usage(cause: impl ToString) -> Failure {
    Exit::Usage.because(format!("{}\ntry 'snppd --help'", cause.to_string()))
}

fn help() -> String {
    let brief = "usage: snppd [-c FILE] [-v] [COMMAND]\n\n\
                 A paging gateway. Without a command it serves SNPP in the foreground.";
    let commands: Vec<String> = COMMANDS.iter().map(describe).collect();
    format!("{}\nCommands:\n{}", options(serve::options).usage(brief), commands.join("\n"))
}

fn describe(command: &Command) -> String {
    let mut own = Options::new();
    (command.options)(&mut own);
    let rows = own.usage_with_format(|rows| rows.map(|row| format!("\n    {row}")).collect());
    format!("    {}\n        {}{}", command.usage, command.purpose, rows)
}

fn page_id(word: &str) -> Result<PageId, Failure> {
    word.parse()
        .map(PageId)
        .map_err(|_| usage(format!("{} is not the number of a page", text::quote(word))))
}

fn warn(line: &str) {
    let _ = writeln!(io::stderr(), "{}", text::one_line(line));
}

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone.
fn say(line: &str) -> Outcome {
    Ok(writeln!(io::stdout(), "{line}")?)
}
