//! How long to leave alone what has failed.

use std::time::Duration;

use crate::config::Carrier;

const LONGEST_DEAFNESS: Duration = Duration::from_secs(20);
pub const MAX_BACKOFF: Duration = Duration::from_secs(5 * 60);

/// The delay after `failures` failures in a row.
pub fn backoff(first: Duration, failures: u32) -> Duration {
    let doubled = first.saturating_mul(1 << failures.saturating_sub(1).min(20));
    doubled.min(MAX_BACKOFF.max(first))
}

/// How long a line is passed over. One that listens costs nothing to try, and is missed meanwhile.
pub fn rest(carrier: &Carrier, failures: u32) -> Duration {
    let longest = if carrier.abilities.listens { LONGEST_DEAFNESS } else { Duration::MAX };
    backoff(carrier.retry, failures).min(longest)
}
