//! Disk space set aside, so that a full disk cannot stop the page that reports it.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

/// Enough for a checkpoint of the whole write-ahead log, and some thousands of pages besides.
const SIZE: u64 = 2 << 20;

pub struct Reserve {
    directory: PathBuf,
    file: PathBuf,
}

impl Reserve {
    pub fn new(directory: &Path) -> Reserve {
        Reserve { directory: directory.to_owned(), file: directory.join("reserve") }
    }

    /// Sets the space aside, if that has not been done and there is plenty.
    pub fn keep(&self) {
        if self.file.exists() || self.free() < 2 * SIZE {
            return;
        }
        let mut options = OpenOptions::new();
        let Ok(mut file) = options.write(true).create_new(true).mode(0o600).open(&self.file) else {
            return;
        };
        // Zeros would take no room on a file system that compresses.
        let mut noise = vec![0; 128 * 1024];
        let _ = getrandom::fill(&mut noise);
        if (0..SIZE / noise.len() as u64).any(|_| file.write_all(&noise).is_err()) {
            let _ = fs::remove_file(&self.file);
        }
    }

    pub fn release(&self) {
        if fs::remove_file(&self.file).is_ok() {
            log::error!("disk-full directory={:?} action=\"released the reserve\"", self.directory);
        }
    }

    /// Whether the reserve is all the room that is left.
    pub fn is_in_use(&self) -> bool {
        !self.file.exists() && self.free() < 2 * SIZE
    }

    fn free(&self) -> u64 {
        let usage = rustix::fs::statvfs(&self.directory);
        usage.map_or(u64::MAX, |usage| usage.f_bavail.saturating_mul(usage.f_frsize))
    }
}
