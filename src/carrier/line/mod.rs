//! What any kind of carrier on a serial line needs: the port, its lock, and AT commands.

mod modem;
mod port;
mod settings;
mod uucp;

pub use modem::{CALLS_FOR_ATTENTION, Modem};
pub use port::Port;
pub use uucp::lock_owner;
