//! `snppd --demo`: the real gateway, with a simulated modem and terminal on a pty.

use std::fs::{self, DirBuilder};
use std::net::SocketAddr;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::time::Duration;
use std::{io, thread};

use log::LevelFilter;

use super::{Invocation, Outcome, say, usage};
use crate::config::{self, Live, Log};
use crate::dispatch::{Gateway, Role};
use crate::page::status::{Report, Tag};
use crate::page::text;
use crate::server::{self, Source, logging};
use crate::sim::{Habits, Received, Terminal};

const UNKNOWN_ID: &str = "5550000";
const TWO_WAY_ID: &str = "5557777";

const CONFIG: &str = "\
[server]
state-dir = state
lock-dir = .

[modem simulated]
device = modem

[carrier demo]
phone = 5551000

[pager shirley]
id = 5557777
two-way = yes
";

/// A private folder that goes when the demo ends.
struct Scratch(PathBuf);

impl Scratch {
    fn new() -> std::io::Result<Scratch> {
        let name = format!("snppd-demo-{:08x}", getrandom::u32().unwrap_or(std::process::id()));
        let path = std::path::absolute(std::env::temp_dir().join(name))?;
        DirBuilder::new().mode(0o700).create(&path)?;
        Ok(Scratch(path))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub fn run(invocation: &Invocation) -> Outcome {
    let address = invocation.matches.opt_str("listen").unwrap_or("127.0.0.1:4444".into());
    let listeners = server::bind(&[config::listen_address(&address).map_err(usage)?])?;
    logging::start(invocation.log_level(LevelFilter::Warn), Log::Stderr);

    let scratch = Scratch::new()?;
    let terminal = Terminal::new(Habits {
        baud: 1200,
        dial: Duration::from_secs(1),
        unknown_ids: vec![UNKNOWN_ID.to_owned()],
        ..Habits::default()
    });
    terminal.on_page(show);
    terminal.modem(&scratch.0.join("modem"))?;
    let file = scratch.0.join("snppd.conf");
    fs::write(&file, CONFIG)?;

    let gateway = server::start(Live::load(&file)?, Role::Daemon)?;
    say(&welcome(listeners[0].local_addr()?))?;
    let pager = gateway.clone();
    thread::Builder::new().spawn(move || play_the_pager(&pager, &terminal))?;
    server::serve(&gateway, Source::Listeners(listeners), None)
}

fn show(page: &Received) {
    let _ = say(&format!("*** pager {}: {}", page.id, text::one_line(&page.text)));
    if tag_of(page).is_some() {
        let _ =
            say("    You are this pager. Type 'read' or 'reply TEXT' here; MSTAtus will show it.");
    }
}

fn tag_of(page: &Received) -> Option<Tag> {
    let tags = page.text.split(' ').filter(|word| word.starts_with('#') && page.id == TWO_WAY_ID);
    tags.filter_map(|word| word.parse().ok()).next_back()
}

/// Takes what is typed as reports on the latest two-way page.
fn play_the_pager(gateway: &Gateway, terminal: &Terminal) {
    // To read a terminal from the background would stop the whole process.
    if rustix::termios::tcgetpgrp(io::stdin())
        .is_ok_and(|group| group != rustix::process::getpgrp())
    {
        return;
    }
    for line in io::stdin().lines().map_while(Result::ok).filter(|line| !line.trim().is_empty()) {
        let (event, words) = text::first_word(line.trim());
        let tag = terminal.record(|record| record.pages.iter().rev().find_map(tag_of));
        let heard = match (tag, Report::parse(event, words)) {
            (None, _) => Err("no two-way page has arrived yet".to_owned()),
            (_, None) => Err("type 'read' or 'reply TEXT'".to_owned()),
            (Some(tag), Some(report)) => gateway
                .write(|queue| queue.report(tag, &report))
                .unwrap_or_else(|error| Err(error.to_string())),
        };
        let _ = say(&heard
            .map_or_else(|why| format!("    Not taken: {why}."), |_| "    Reported.".to_owned()));
    }
}

fn welcome(address: SocketAddr) -> String {
    let (host, port) = (address.ip(), address.port());
    format!(
        "\
This is a simulation: the modem and the paging terminal are not real, and nobody is paged.
The gateway is listening on {address}. Paste this into another terminal:

    printf 'PAGE 5551212\\nMESS Your network is hosed\\nSEND\\nQUIT\\n' | nc {host} {port}

or run 'telnet {host} {port}' and type HELP. The terminal knows every ID but {UNKNOWN_ID}.
For a page that you can answer:

    printf '2WAY\\nPAGE shirley\\nRTYP YESNO\\nMESS Can you come?\\nSEND\\nQUIT\\n' | nc {host} {port}

Pages appear below as they arrive. Ctrl-C ends the demo.
"
    )
}
