//! Who gets which line, and when a call ends. Pure: no I/O, no database and no clock.

mod backoff;
mod line_health;
mod scheduler;

pub use backoff::{MAX_BACKOFF, backoff};
pub use scheduler::{CallId, Decision, Demand, Impact, Scheduler};
