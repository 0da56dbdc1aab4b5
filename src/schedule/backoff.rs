//! How long to leave alone what has failed.

use std::time::Duration;

pub const MAX_BACKOFF: Duration = Duration::from_secs(5 * 60);

/// The delay after `failures` failures in a row.
pub fn backoff(first: Duration, failures: u32) -> Duration {
    let doubled = first.saturating_mul(1 << failures.saturating_sub(1).min(20));
    doubled.min(MAX_BACKOFF.max(first))
}
