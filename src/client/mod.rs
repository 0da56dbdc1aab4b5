//! The SNPP client that `snppd send` and the upstream carrier share.

mod mail;
mod session;
mod stream;

pub use mail::{Mail, MailError};
pub use session::{Address, Client, Outgoing, Recipients};
pub use stream::ClientError;
