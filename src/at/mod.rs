//! What a modem says in answer to AT commands. No I/O and no clock.

mod result;

pub use result::{Response, ResultScanner, may_end_echo};
