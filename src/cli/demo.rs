//! `snppd --demo`: the real gateway, with a simulated modem and terminal on a pty.

use std::fs::{self, DirBuilder};
use std::net::SocketAddr;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::time::Duration;

use log::LevelFilter;

use super::{Invocation, Outcome, say, usage};
use crate::config::{self, Live, Log};
use crate::dispatch::Role;
use crate::page::text;
use crate::server::{self, Source, logging};
use crate::sim::{Habits, Terminal};

const UNKNOWN_ID: &str = "5550000";

const CONFIG: &str = "\
[server]
state-dir = state
lock-dir = .

[modem simulated]
device = modem

[carrier demo]
phone = 5551000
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
    terminal.on_page(|page| {
        drop(say(&format!("*** pager {}: {}", page.id, text::one_line(&page.text))))
    });
    terminal.modem(&scratch.0.join("modem"))?;
    let file = scratch.0.join("snppd.conf");
    fs::write(&file, CONFIG)?;

    let queue = server::start(Live::load(&file)?, Role::Resident)?;
    say(&welcome(listeners[0].local_addr()?))?;
    server::serve(&queue, Source::Listeners(listeners), None)
}

fn welcome(address: SocketAddr) -> String {
    let (host, port) = (address.ip(), address.port());
    format!(
        "\
This is a simulation: the modem and the paging terminal are not real, and nobody is paged.
The gateway is listening on {address}. Paste this into another terminal:

    printf 'PAGE 5551212\\nMESS Your network is hosed\\nSEND\\nQUIT\\n' | nc {host} {port}

or run 'telnet {host} {port}' and type HELP. The terminal knows every ID but {UNKNOWN_ID}.
Pages appear below as they arrive. Ctrl-C ends the demo.
"
    )
}
