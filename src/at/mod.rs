//! What a modem says in answer to AT commands, and between them. No I/O and no clock.

mod cause;
mod cellular;
mod network;
mod result;

pub use cause::{Cause, Sort};
pub use cellular::{CellularReader, Unsolicited, fields};
pub use network::{Network, Registration};
pub use result::{AtReader, Response, ResultScanner, may_end_echo};
