//! The system's log socket, which takes datagrams or, as under an older syslog-ng, a stream.

use std::ffi::CString;
use std::io::{self, ErrorKind};
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::io::{Errno, FdFlags};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};

/// That of Linux and OpenBSD, and that of FreeBSD and NetBSD.
const SOCKETS: [&str; 2] = ["/dev/log", "/var/run/log"];
/// What any logger takes. The BSDs may refuse a datagram of twice this.
const SHORT_LINE: usize = 1024;

#[derive(Default)]
pub struct Syslog {
    /// Kept between lines, so that they stay in order.
    stream: Option<UnixStream>,
}

impl Syslog {
    pub fn send(&mut self, line: &[u8], limit: Duration) -> io::Result<()> {
        // Since macOS 12, nothing that is sent to its socket is logged.
        if cfg!(target_vendor = "apple") {
            let (priority, message) = take_apart(line).ok_or(ErrorKind::InvalidInput)?;
            super::raw::syslog(priority, &message);
            return Ok(());
        }
        let sent = SOCKETS.iter().any(|path| self.send_to(path.as_ref(), line, limit).is_ok());
        if sent { Ok(()) } else { Err(ErrorKind::NotConnected.into()) }
    }

    fn send_to(&mut self, path: &Path, line: &[u8], limit: Duration) -> io::Result<()> {
        if let Some(stream) = self.stream.take() {
            match self.write(stream, line, limit) {
                Err(error) if error.kind() != ErrorKind::TimedOut => {} // it may have restarted
                written => return written,
            }
        }
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(limit))?;
        match socket.send_to(line, path) {
            Err(error) if Errno::from_io_error(&error) == Some(Errno::PROTOTYPE) => {
                self.write(connect(path)?, line, limit)
            }
            Err(error) if Errno::from_io_error(&error) == Some(Errno::MSGSIZE) => {
                socket.send_to(&line[..line.len().min(SHORT_LINE)], path).map(drop)
            }
            sent => sent.map(drop),
        }
    }

    /// A NUL ends each line, as from syslog(3). A stream that may hold half a line is given up.
    fn write(&mut self, mut stream: UnixStream, line: &[u8], limit: Duration) -> io::Result<()> {
        super::write_by(&mut stream, &[line, b"\0"].concat(), Instant::now() + limit)?;
        self.stream = Some(stream);
        Ok(())
    }
}

/// The priority and the message of `<priority>tag: message`.
fn take_apart(line: &[u8]) -> Option<(i32, CString)> {
    let (priority, rest) = str::from_utf8(line).ok()?.strip_prefix('<')?.split_once('>')?;
    Some((priority.parse().ok()?, CString::new(rest.split_once(": ")?.1).ok()?))
}

/// Not `UnixStream::connect`, which would wait for ever on a logger that has stopped accepting.
fn connect(path: &Path) -> io::Result<UnixStream> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&socket, true)?;
    rustix::net::connect(&socket, &SocketAddrUnix::new(path)?)?;
    Ok(socket.into())
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::os::unix::net::UnixListener;

    use super::*;

    const WRITE_LIMIT: Duration = Duration::from_secs(10);

    #[test]
    fn lines_reach_either_kind_of_socket_across_restarts() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut syslog) = (folder.path().join("log"), Syslog::default());
        for _ in 0..2 {
            let logger = UnixListener::bind(&path).unwrap();
            syslog.send_to(&path, b"<30>one", WRITE_LIMIT).unwrap();
            syslog.send_to(&path, b"<30>two", WRITE_LIMIT).unwrap();
            let mut heard = [0; 16];
            logger.accept().unwrap().0.read_exact(&mut heard).unwrap();
            assert_eq!(&heard, b"<30>one\0<30>two\0");
            std::fs::remove_file(&path).unwrap();
        }
        let (logger, mut heard) = (UnixDatagram::bind(&path).unwrap(), [0; 16]);
        syslog.send_to(&path, b"<30>three", WRITE_LIMIT).unwrap();
        let count = logger.recv(&mut heard).unwrap();
        assert_eq!(&heard[..count], b"<30>three");
    }

    #[test]
    fn a_line_too_long_for_a_datagram_is_cut_and_not_lost() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let (logger, mut heard) = (UnixDatagram::bind(&path).unwrap(), [0; 2 * SHORT_LINE]);
        Syslog::default().send_to(&path, &vec![b'x'; 64 << 20], WRITE_LIMIT).unwrap();
        assert_eq!(logger.recv(&mut heard).unwrap(), SHORT_LINE);
    }

    #[test]
    fn a_line_comes_apart_for_the_c_library() {
        let parts = take_apart(b"<28>snppd[7]: failed cause=\"a: <b> %s\"");
        assert_eq!(parts, Some((28, c"failed cause=\"a: <b> %s\"".into())));
    }

    #[test]
    fn a_stream_that_nobody_serves_is_not_waited_for() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut syslog) = (folder.path().join("log"), Syslog::default());
        let logger = UnixListener::bind(&path).unwrap();
        rustix::net::listen(&logger, 1).unwrap();
        let flood = vec![b'x'; 4 << 20];
        for _ in 0..8 {
            assert!(syslog.send_to(&path, &flood, Duration::from_millis(5)).is_err());
        }
    }
}
