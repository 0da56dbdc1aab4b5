//! Runs a program without a shell, within a time.

use std::io::{self, PipeReader, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use rustix::fs::Access;
use rustix::io::ioctl_fionbio;
use rustix::process::{Pid, Signal, kill_process_group};

/// How much of the output is kept. The rest is read and dropped.
const KEPT: usize = 512;
/// A program's exit cannot be told from its pipes, which its own children may hold, so it is looked
/// for at intervals that grow to this.
const LONGEST_NAP: Duration = Duration::from_millis(100);

pub struct Finished {
    /// `None` if it ran out of time, and was killed with its children.
    pub status: Option<ExitStatus>,
    /// The start of its standard output and error.
    pub output: Vec<u8>,
}

pub fn run(
    command: &[String],
    environment: &[(&str, String)],
    input: &[u8],
    limit: Duration,
) -> io::Result<Finished> {
    let (program, arguments) = command.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let (reader, writer) = io::pipe()?;
    ioctl_fionbio(&reader, true)?;
    let mut child = super::caller::command(program)
        .args(arguments)
        .envs(environment.iter().cloned())
        .stdin(Stdio::piped())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .process_group(0)
        .spawn()?;
    let mut output = Vec::new();
    let status = supervise(&mut child, input, reader, &mut output, Instant::now() + limit);
    let status = status.ok().flatten();
    if status.is_none() {
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        let _ = child.kill();
        let _ = child.wait();
    }
    Ok(Finished { status, output })
}

/// Whether this user could start the program, found as `run` would find it.
pub fn is_runnable(command: &[String]) -> bool {
    let runnable =
        |path: &Path| path.is_file() && rustix::fs::access(path, Access::EXEC_OK).is_ok();
    let search = std::env::var_os("PATH").unwrap_or("/bin:/usr/bin".into());
    let mut folders = std::env::split_paths(&search);
    command.first().is_some_and(|program| folders.any(|folder| runnable(&folder.join(program))))
}

fn supervise(
    child: &mut Child,
    mut input: &[u8],
    reader: PipeReader,
    output: &mut Vec<u8>,
    deadline: Instant,
) -> io::Result<Option<ExitStatus>> {
    let (mut stdin, mut reader) = (child.stdin.take(), Some(reader));
    stdin.iter().try_for_each(|stdin| ioctl_fionbio(stdin, true))?;
    let (mut buffer, mut nap) = ([0; 4096], Duration::from_millis(1));
    loop {
        let status = child.try_wait()?;
        match stdin.as_mut().map(|stdin| stdin.write(input)) {
            Some(Ok(count)) if count < input.len() => input = &input[count..],
            Some(Err(error)) if error.kind() == io::ErrorKind::WouldBlock => {}
            _ => stdin = None,
        }
        match reader.as_mut().map(|reader| super::read_now(reader, &mut buffer)) {
            Some(Ok(Some(count @ 1..))) => output.extend(&buffer[..count.min(KEPT - output.len())]),
            Some(Ok(None)) => {}
            _ => reader = None,
        }
        if status.is_some() || Instant::now() >= deadline {
            return Ok(status);
        }
        let writable = stdin.iter().map(|stdin| PollFd::new(stdin, PollFlags::OUT));
        let readable = reader.iter().map(|reader| PollFd::new(reader, PollFlags::IN));
        super::poll(&mut writable.chain(readable).collect::<Vec<_>>(), Some(nap))?;
        nap = LONGEST_NAP.min(2 * nap);
    }
}
