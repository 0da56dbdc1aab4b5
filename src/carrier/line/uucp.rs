//! UUCP locks, by which snppd, minicom and a fax server take turns at a port.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

use crate::sys;

/// How long a lock may be without a pid before it counts as stale, not as being written.
const BEING_WRITTEN: Duration = Duration::from_secs(2);

/// The locks of this process. Two lines may be one device under two names.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes its file when dropped.
pub struct Lock(Option<PathBuf>);

impl Lock {
    /// Takes the lock for a device whose links are resolved, or says who has it.
    pub fn take(directory: &Path, device: &Path) -> Result<Lock, String> {
        let path = lock_path(directory, device);
        let mut held = sys::lock(&HELD);
        if held.contains(&path) {
            return Err("another of this gateway's calls".to_owned());
        }
        if let Some(holder) = holder(&path) {
            return Err(holder);
        }
        match create(&path) {
            Ok(()) => {
                held.push(path.clone());
                Ok(Lock(Some(path)))
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists && holder(&path).is_some() => {
                Err("another program".to_owned())
            }
            Err(error) => {
                // Nobody has the port, and the page matters more than the courtesy.
                log::warn!("lock-not-written file={path:?} cause={:?}", sys::cause(&error));
                Ok(Lock(None))
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            let mut held = sys::lock(&HELD);
            held.retain(|other| other != path);
            let _ = fs::remove_file(path);
        }
    }
}

fn lock_path(directory: &Path, device: &Path) -> PathBuf {
    directory.join(format!("LCK..{}", device.file_name().unwrap_or_default().to_string_lossy()))
}

/// The process that a device's lock names.
pub fn lock_owner(directory: &Path, device: &Path) -> Option<u32> {
    let content = read(&lock_path(directory, &device.canonicalize().ok()?)).ok()?;
    pid(&content)?.as_raw_nonzero().get().try_into().ok()
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    let file = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    file.take(64).read_to_end(&mut content)?;
    Ok(content)
}

fn create(path: &Path) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    let written = file
        .write_all(format!("{:10}\n", std::process::id()).as_bytes())
        .and_then(|()| file.set_permissions(fs::Permissions::from_mode(0o644)));
    written.inspect_err(|_| drop(fs::remove_file(path)))
}

/// Who holds the lock. A stale one is removed.
fn holder(path: &Path) -> Option<String> {
    let age = fs::symlink_metadata(path).ok()?.modified().ok()?.elapsed().unwrap_or(Duration::MAX);
    let content = read(path);
    match content.as_deref().ok().and_then(pid) {
        Some(pid) if is_alive(pid) => {
            let pid = pid.as_raw_nonzero();
            let name = fs::read_to_string(format!("/proc/{pid}/comm"))
                .map(|name| format!(" ({})", name.trim()));
            return Some(format!("process {pid}{}", name.unwrap_or_default()));
        }
        None if age < BEING_WRITTEN || content.is_err() => {
            return Some("another program".to_owned());
        }
        _ => {}
    }
    let _ = fs::remove_file(path);
    None
}

/// In ten characters, or as the four bytes that old programs write.
fn pid(content: &[u8]) -> Option<Pid> {
    let written =
        str::from_utf8(content).ok().and_then(|s| s.split_whitespace().next()?.parse().ok());
    let binary = || content.try_into().ok().map(i32::from_ne_bytes);
    written.or_else(binary).filter(|pid| *pid > 0).and_then(Pid::from_raw)
}

/// Our own pid, in a lock that we do not hold, is left from before a reboot. A zombie holds no port.
fn is_alive(pid: Pid) -> bool {
    let status = fs::read_to_string(format!("/proc/{}/status", pid.as_raw_nonzero()));
    let zombie = status.is_ok_and(|s| s.contains("\nState:\tZ") && s.contains("\nThreads:\t1\n"));
    pid != rustix::process::getpid() && test_kill_process(pid) != Err(Errno::SRCH) && !zombie
}
