//! All of snppd's unsafe code.
#![allow(unsafe_code)]

use std::os::fd::{AsRawFd, BorrowedFd};

use serialport::TTYPort;

/// serialport gives only a raw descriptor, and poll wants a borrowed one.
pub fn port_fd(port: &TTYPort) -> BorrowedFd<'_> {
    // SAFETY: the port owns the descriptor until it is dropped, which the borrow prevents.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }
}
