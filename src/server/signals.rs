//! SIGHUP reloads and reopens the log. SIGTERM and SIGINT stop the gateway in good order.

use std::io;
use std::sync::Arc;
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::logging;
use crate::dispatch::Queue;

/// Signals that have been caught, and wait until there is a queue to act on.
pub struct Caught(Signals);

/// SIGXFSZ is caught so that a limit on file size is an error like a full disk, and not a death.
pub fn catch() -> io::Result<Caught> {
    Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ]).map(Caught)
}

impl Caught {
    pub fn act_on(mut self, queue: Arc<Queue>) -> io::Result<()> {
        let watch = move || {
            for signal in self.0.forever() {
                match signal {
                    SIGHUP => {
                        // First, so that the verdict on the file goes to a log that was rotated.
                        logging::follow(&queue.config.current().server);
                        queue.config.reload();
                        logging::follow(&queue.config.current().server);
                        queue.wake();
                    }
                    SIGINT | SIGTERM => {
                        log::info!("stopping signal={signal}");
                        queue.shut_down();
                    }
                    _ => {}
                }
            }
        };
        thread::Builder::new().name("signals".into()).spawn(watch).map(drop)
    }
}
