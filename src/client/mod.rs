//! The SNPP client that `snppd send` and the upstream carrier share.

mod session;
mod stream;

pub use session::{Address, Client, Outgoing, Recipients};
pub use stream::ClientError;
