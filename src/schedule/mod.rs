//! Who gets which line, and when a call ends. Pure: no I/O, no database and no clock.

mod backoff;
mod demand;
mod line_health;
mod scheduler;
mod second_modem;

pub use backoff::{MAX_BACKOFF, backoff, rest};
pub use demand::Demand;
pub use scheduler::{CallId, Decision, Impact, Scheduler};
