//! `snppd` with no command: the gateway itself.

use getopts::{Matches, Options};
use log::LevelFilter;

use super::{Invocation, Outcome, demo, usage};
use crate::config::{Live, Log};
use crate::server::{self, logging};
use crate::sys::Exit;

pub fn options(options: &mut Options) {
    options.optflag("", "demo", "serve with a simulated modem and terminal");
    options.optopt("", "listen", "where the demo listens, instead of 127.0.0.1:4444", "ADDR");
    options.optflag("V", "version", "show the version");
}

pub fn is_asked_for(matches: &Matches) -> bool {
    ["demo", "listen"].iter().any(|name| matches.opt_present(name))
}

pub fn run(invocation: &Invocation) -> Outcome {
    if invocation.matches.opt_present("demo") {
        return demo::run(invocation);
    }
    if invocation.matches.opt_present("listen") {
        return Err(usage(
            "--listen goes with --demo; a gateway has 'listen' in its configuration",
        ));
    }
    let config = invocation.config()?;
    logging::start(invocation.log_level(LevelFilter::Info));
    let listeners = server::bind(&config.server.listen)?;
    let log = config.server.log.as_ref().unwrap_or(&Log::Stderr);
    logging::direct(log).map_err(|cause| Exit::Io.because(cause))?;
    server::serve(Live::new(config), &listeners)
}
