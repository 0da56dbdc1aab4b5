//! The gateway as a process: its sockets, sessions and log.

mod client;
mod listen;
pub mod logging;
mod send;
mod session;

use std::net::{SocketAddr, TcpListener};

use crate::config::Live;
use crate::dispatch::Queue;
use crate::sys::{self, Exit, Failure};

pub fn bind(addresses: &[SocketAddr]) -> Result<Vec<TcpListener>, Failure> {
    let bind = |address: &SocketAddr| {
        let beside_ipv4 = addresses.iter().any(|a| a.is_ipv4() && a.port() == address.port());
        listen::bind(*address, beside_ipv4).map_err(|error| {
            Exit::Unavailable.because(format!("cannot listen on {address}: {}", sys::cause(&error)))
        })
    };
    addresses.iter().map(bind).collect()
}

/// Serves on `listeners` until told to stop.
pub fn serve(config: Live, listeners: &[TcpListener]) -> Result<(), Failure> {
    listen::raise_descriptor_limit();
    let queue = Queue::open(config)?;
    queue.attend()?;
    for address in listeners.iter().filter_map(|listener| listener.local_addr().ok()) {
        log::info!("listening address={address} version={}", env!("CARGO_PKG_VERSION"));
    }
    let served = listen::serve(&queue, listeners);
    queue.leave();
    Ok(served?)
}
