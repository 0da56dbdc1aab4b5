//! A pty that stands in for a serial device.

use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

pub struct Pty {
    device: PathBuf,
    /// While we hold the caller's end too, its closing goes unnoticed and reads simply block.
    held: Option<OwnedFd>,
}

impl Pty {
    /// Makes a raw pty and links `link` to it. Returns the simulation's end too.
    pub fn open(link: &Path) -> io::Result<(OwnedFd, Pty)> {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let device = crate::sys::raw::pty_device(master.as_fd())?;
        let held = hold(&device)?;
        let mut settings = tcgetattr(&held)?;
        settings.make_raw();
        tcsetattr(&held, OptionalActions::Now, &settings)?;
        let _ = fs::remove_file(link);
        std::os::unix::fs::symlink(&device, link)?;
        Ok((master, Pty { device, held: Some(held) }))
    }

    pub fn heed_dtr(&mut self, heed: bool) {
        self.held = if heed { None } else { self.held.take().or_else(|| hold(&self.device).ok()) };
    }
}

fn hold(device: &Path) -> io::Result<OwnedFd> {
    Ok(rustix::fs::open(device, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?)
}
