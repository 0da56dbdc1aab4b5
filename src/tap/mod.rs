//! TAP 1.8 and the Hayes results that surround it. No I/O and no clock.

mod answer;
mod block;
#[path = "../at/result.rs"]
pub mod hayes;
mod logon;
mod verdict;

pub use answer::{Answer, Scanner, Signal};
pub use block::{Framing, MAX_BLOCK};
pub use logon::{Logon, Move, Patience, Setback};
pub use verdict::{Meaning, meaning, rejection};

const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const EOT: u8 = 0x04;
const ACK: u8 = 0x06;
const CR: u8 = b'\r';
const NAK: u8 = 0x15;
const ETB: u8 = 0x17;
const SUB: u8 = 0x1A;
const ESC: u8 = 0x1B;
const RS: u8 = 0x1E;
const US: u8 = 0x1F;

pub const LOGOFF: &[u8] = &[EOT, CR];

/// TAP's n2: how often a block or a logon may be sent again.
pub const RESENDS: u32 = 3;

/// Bytes as a person can read them: `<STX>123<CR>`.
pub fn legible(bytes: &[u8]) -> String {
    const NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS TAB LF VT FF CR SO SI \
                         DLE XON DC2 XOFF DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US";
    let spell = |&byte: &u8| match NAMES.split(' ').nth(byte.into()) {
        Some(name) => format!("<{name}>"),
        None if byte < 0x7F => char::from(byte).to_string(),
        None => format!("<{byte:02X}>"),
    };
    bytes.iter().map(spell).collect()
}
