//! All of snppd's unsafe code.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::io;
use std::mem::MaybeUninit;
use std::net::{IpAddr, TcpStream};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

use serialport::TTYPort;

/// serialport gives only a raw descriptor, and poll wants a borrowed one.
pub fn port_fd(port: &TTYPort) -> BorrowedFd<'_> {
    // SAFETY: the port owns the descriptor until it is dropped, which the borrow prevents.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }
}

/// The sockets that systemd passed to this process. Call it once, before anything is opened.
pub fn activated_sockets() -> Vec<OwnedFd> {
    const FIRST: RawFd = 3;
    let number = |name: &str| std::env::var(name).ok()?.parse::<u32>().ok();
    let ours = number("LISTEN_PID") == Some(std::process::id());
    let count = number("LISTEN_FDS").filter(|_| ours).unwrap_or(0) as usize;
    // SAFETY: fcntl shows that the descriptor is open, and nothing in this process owns it yet.
    let take = |fd| unsafe {
        (libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC) == 0).then(|| OwnedFd::from_raw_fd(fd))
    };
    (FIRST..).take(count).map_while(take).collect()
}

/// The peer of a connection that has already been reset, which getpeername will not name.
#[cfg(target_os = "linux")]
pub fn former_peer(stream: &TcpStream) -> Option<IpAddr> {
    let ipv4 = stream.local_addr().ok()?.is_ipv4();
    let mut address = [0u8; size_of::<libc::sockaddr_in6>()];
    let mut length = if ipv4 { size_of::<libc::sockaddr_in>() } else { address.len() } as _;
    let (fd, value) = (stream.as_raw_fd(), address.as_mut_ptr().cast());
    // SAFETY: the kernel writes no more than `length` bytes, and `address` has that many.
    check(unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_PEERNAME, value, &mut length) })
        .ok()?;
    // After the family and the port; for IPv6, after the flow label too.
    if ipv4 {
        address[4..].first_chunk::<4>().copied().map(IpAddr::from)
    } else {
        address[8..].first_chunk::<16>().copied().map(IpAddr::from)
    }
}

#[cfg(not(target_os = "linux"))]
pub fn former_peer(_: &TcpStream) -> Option<IpAddr> {
    None
}

/// glibc would give busy threads heaps of their own, each of which keeps what it once needed.
pub fn share_one_heap() {
    // SAFETY: mallopt only sets a number.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

#[derive(Clone, Debug)]
pub struct Account {
    /// `None` for a uid that the user database does not list.
    pub name: Option<CString>,
    pub uid: u32,
    pub gid: u32,
}

impl Account {
    pub fn by_name(name: &str) -> Option<Account> {
        let name = CString::new(name).ok()?;
        // SAFETY: `look_up` passes pointers that are valid for the call.
        look_up(|entry, buffer, found| unsafe {
            libc::getpwnam_r(name.as_ptr(), entry, buffer.as_mut_ptr(), buffer.len(), found)
        })
    }

    pub fn by_uid(uid: u32) -> Option<Account> {
        // SAFETY: as above.
        look_up(|entry, buffer, found| unsafe {
            libc::getpwuid_r(uid, entry, buffer.as_mut_ptr(), buffer.len(), found)
        })
    }

    /// Becomes this user, with its groups, for good.
    pub fn assume(&self) -> io::Result<()> {
        // SAFETY: the calls read only the name and the one gid, which outlive them.
        unsafe {
            check(match &self.name {
                Some(name) => libc::initgroups(name.as_ptr(), self.gid as _),
                None => libc::setgroups(1, &self.gid),
            })?;
            check(libc::setgid(self.gid))?;
            check(libc::setuid(self.uid))
        }
    }
}

fn look_up(
    get: impl Fn(*mut libc::passwd, &mut [libc::c_char], &mut *mut libc::passwd) -> libc::c_int,
) -> Option<Account> {
    let (mut entry, mut buffer) = (MaybeUninit::uninit(), vec![0; 16 * 1024]);
    let mut found = std::ptr::null_mut();
    get(entry.as_mut_ptr(), &mut buffer, &mut found);
    // SAFETY: `found` is null or points to `entry`, filled in, whose strings are in `buffer`.
    unsafe {
        let found = found.as_ref()?;
        let name = Some(CStr::from_ptr(found.pw_name).to_owned());
        Some(Account { name, uid: found.pw_uid, gid: found.pw_gid })
    }
}

fn check(result: libc::c_int) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
