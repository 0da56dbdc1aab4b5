//! One client's connection: lines in and replies out, each within a bound.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Shutdown, TcpStream};
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use crate::snpp::{Input, Lines, MAX_INPUT};
use crate::sys::{self, Latch};

/// A client that takes no reply for this long is not reading.
const WRITE_LIMIT: Duration = Duration::from_secs(5);
/// Bounds the replies that the kernel holds for a client that does not read them.
const SEND_BUFFER: usize = 64 * 1024;
/// How long input is drained at the end, since to close on unread input is to reset the
/// connection, and a reset can destroy the last reply.
const DRAIN_LIMIT: Duration = Duration::from_millis(500);

/// Why there are no more lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Closed,
    Idle,
    Flood,
    Stopping,
}

pub struct Client {
    input: File,
    /// `None` on a connection, where replies go the way that commands come.
    output: Option<File>,
    pub peer: Option<IpAddr>,
    write_failed: bool,
    lines: Lines,
    buffer: Box<[u8; 1024]>,
    unread: std::ops::Range<usize>,
    /// Since the last reply: the time and the bytes that the idle and flood limits count.
    since: Instant,
    received: usize,
}

impl Client {
    pub fn connection(stream: TcpStream, peer: IpAddr) -> io::Result<Client> {
        stream.set_nonblocking(true)?;
        // A connection that has been reset may refuse these, and still has commands to be read.
        let _ = stream.set_nodelay(true);
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&stream, SEND_BUFFER);
        Ok(Client::new(OwnedFd::from(stream).into(), None, Some(peer.to_canonical())))
    }

    pub fn pipeline(input: File, output: File) -> Client {
        Client::new(input, Some(output), None)
    }

    fn new(input: File, output: Option<File>, peer: Option<IpAddr>) -> Client {
        Client {
            input,
            output,
            peer,
            write_failed: false,
            lines: Lines::default(),
            buffer: Box::new([0; 1024]),
            unread: 0..0,
            since: Instant::now(),
            received: 0,
        }
    }

    pub fn name(&self) -> String {
        self.peer.map_or_else(|| "local".to_owned(), |peer| peer.to_string())
    }

    /// The next line. The time allowed runs from the last reply, so no trickle can extend it.
    pub fn read(&mut self, limit: usize, idle: Duration, stop: &Latch) -> Result<Input, End> {
        loop {
            if stop.is_set() && !self.write_failed {
                return Err(End::Stopping);
            }
            for at in self.unread.by_ref() {
                self.received += 1;
                if self.received > MAX_INPUT {
                    return Err(End::Flood);
                }
                if let Some(input) = self.lines.push(self.buffer[at], limit) {
                    return Ok(input);
                }
            }
            // The commands of a client that has gone are all here, and nobody could send them again.
            let stop = Some(stop).filter(|_| !self.write_failed);
            match sys::read_by(&mut self.input, &mut self.buffer[..], stop, self.since + idle) {
                Ok(count @ 1..) => self.unread = 0..count,
                Err(error) if error.kind() == ErrorKind::TimedOut => return Err(End::Idle),
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(End::Stopping),
                Ok(0) | Err(_) => return self.lines.finish().ok_or(End::Closed),
            }
        }
    }

    /// Fails only for a client that is there but does not read.
    pub fn write(&mut self, reply: &str) -> io::Result<()> {
        if !self.write_failed {
            let output = self.output.as_mut().unwrap_or(&mut self.input);
            match sys::write_by(output, reply.as_bytes(), Instant::now() + WRITE_LIMIT) {
                Err(error) if error.kind() == ErrorKind::TimedOut => return Err(error),
                written => self.write_failed = written.is_err(),
            }
        }
        (self.since, self.received) = (Instant::now(), 0);
        Ok(())
    }

    /// Whether replies are known to reach nobody. One that has only stopped sending may be reading.
    pub fn is_gone(&self) -> bool {
        // Some systems report a hang-up only to those who ask for something.
        let mut fd = [PollFd::new(self.output.as_ref().unwrap_or(&self.input), PollFlags::OUT)];
        let _ = sys::poll(&mut fd, Some(Duration::ZERO));
        self.write_failed || fd[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
    }

    pub fn close(self) {
        self.close_within(DRAIN_LIMIT);
    }

    pub fn close_within(mut self, limit: Duration) {
        if self.output.is_none() {
            let mut stream = TcpStream::from(OwnedFd::from(self.input));
            let _ = stream.shutdown(Shutdown::Write);
            let _ = sys::read_now(&mut stream, &mut self.buffer[..]);
            let deadline = Instant::now() + limit;
            while let Ok(1..) = sys::read_by(&mut stream, &mut self.buffer[..], None, deadline) {}
        }
    }
}
