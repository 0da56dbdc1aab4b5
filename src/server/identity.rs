//! Giving up root, so that no process leaves a file that the gateway cannot open.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use crate::config::{Log, Server};
use crate::sys::raw::Account;
use crate::sys::{self, Exit, Failure};

/// The gateway's user: `user`, or else the owner of the state directory, as under inetd.
pub fn account(server: &Server) -> Result<Option<Account>, Failure> {
    if let Some(name) = &server.user {
        let unknown = || Exit::Config.because(format!("user: there is no account '{name}'"));
        return Account::by_name(name).map(Some).ok_or_else(unknown);
    }
    let Ok(directory) = fs::metadata(&server.state_dir) else { return Ok(None) };
    let (uid, gid) = (directory.uid(), directory.gid());
    let owner = || Account::by_uid(uid).unwrap_or(Account { name: None, uid, gid });
    Ok((uid != 0).then(owner))
}

/// If this process is root, makes what only root could make for the gateway's user, and becomes it.
pub fn drop_root(server: &Server) -> Result<(), Failure> {
    if !rustix::process::geteuid().is_root() {
        return Ok(());
    }
    let Some(account) = account(server)?.filter(|account| account.uid != 0) else { return Ok(()) };
    // If either fails, opening it as the user will say why.
    let _ = provide_directory(&server.state_dir, &account);
    if let Some(Log::File(path)) = &server.log {
        let _ = provide_log(path, &account);
    }
    account.assume().map_err(|error| {
        Exit::System.because(format!("cannot become uid {}: {}", account.uid, sys::cause(&error)))
    })
}

/// A directory that already holds something of root's is not ours to give away.
fn provide_directory(path: &Path, account: &Account) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let _ = DirBuilder::new().mode(0o700).create(path);
    let flags =
        rustix::fs::OFlags::DIRECTORY | rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::CLOEXEC;
    let directory = File::from(rustix::fs::open(path, flags, rustix::fs::Mode::empty())?);
    if directory.metadata()?.uid() == 0 && fs::read_dir(path)?.next().is_none() {
        fchown(directory, Some(account.uid), Some(account.gid))?;
    }
    Ok(())
}

fn provide_log(path: &Path, account: &Account) -> io::Result<()> {
    let file = File::create_new(path)?;
    fchown(&file, Some(account.uid), Some(account.gid))?;
    file.set_permissions(fs::Permissions::from_mode(0o640))
}
