//! Starts other people's SMS programs, as .ci/run unpacks them, on simulated modems.
#![allow(dead_code)]

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;

pub const SMSTOOLS: &str = "usr/sbin/smsd";
pub const GAMMU: &str = "usr/bin/gammu";
pub const GAMMU_SMSD: &str = "usr/bin/gammu-smsd";

pub fn program(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/sms").join(name);
    assert!(path.exists(), "{} is missing: .ci/run unpacks it", path.display());
    path
}

fn gammurc(device: &Path) -> String {
    format!("[gammu]\ndevice = {}\nconnection = at\n", device.display())
}

/// Runs a gammu command that must succeed, and returns what it printed.
pub fn gammu(device: &Path, arguments: &[&str]) -> String {
    let file = device.with_extension("gammurc");
    fs::write(&file, gammurc(device)).unwrap();
    let mut command = Command::new("timeout");
    command.arg("60").arg(program(GAMMU)).arg("-c").arg(file).args(arguments);
    let output = command.env("LC_ALL", "C.UTF-8").output().unwrap();
    assert!(output.status.success(), "gammu {arguments:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// A daemon that takes texts from the folder `out`, and puts those that arrive into `in`.
pub struct Spooler {
    process: Child,
    dir: TempDir,
}

impl Spooler {
    /// smstools, on all the modems. `global` and `modem` are further settings.
    pub fn smstools(devices: &[PathBuf], global: &str, modem: &str) -> Spooler {
        let mut settings = format!(
            "devices = m* 1-{}\noutgoing = $DIR/out\nchecked = $DIR/checked\nincoming = $DIR/in\n\
             sent = $DIR/sent\nlogfile = $DIR/log\ninfofile = $DIR/info\npidfile = $DIR/pid\n\
             {global}\n",
            devices.len()
        );
        for (n, device) in (1..).zip(devices) {
            settings += &format!("[m{n}]\ndevice = {}\n{modem}\n", device.display());
        }
        Spooler::start(SMSTOOLS, &["-t"], &settings)
    }

    /// gammu-smsd, which drives one modem.
    pub fn gammu(device: &Path, more: &str) -> Spooler {
        let settings = format!(
            "{}[smsd]\nService = files\nLogFile = $DIR/log\nInboxPath = $DIR/in/\n\
             OutboxPath = $DIR/out/\nSentSMSPath = $DIR/sent/\nErrorSMSPath = $DIR/failed/\n{more}\n",
            gammurc(device)
        );
        Spooler::start(GAMMU_SMSD, &[], &settings)
    }

    fn start(name: &str, arguments: &[&str], settings: &str) -> Spooler {
        let dir = tempfile::Builder::new().prefix("snppd-peer-").tempdir().unwrap();
        for folder in ["out", "checked", "in", "sent", "failed"] {
            fs::create_dir(dir.path().join(folder)).unwrap();
        }
        let file = dir.path().join("settings");
        fs::write(&file, settings.replace("$DIR", dir.path().to_str().unwrap())).unwrap();
        let said = File::create(dir.path().join("said")).unwrap();
        let mut command = Command::new(program(name));
        command.args(arguments).arg(format!("-c{}", file.display())).env("LC_ALL", "C.UTF-8");
        command.stdin(Stdio::null()).stdout(said.try_clone().unwrap()).stderr(said);
        Spooler { process: command.process_group(0).spawn().unwrap(), dir }
    }

    /// The file appears whole.
    pub fn spool(&self, name: &str, content: &[u8]) {
        let draft = self.dir.path().join(format!("draft-{name}"));
        fs::write(&draft, content).unwrap();
        fs::rename(draft, self.dir.path().join("out").join(name)).unwrap();
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// What the files in `in` or `sent` hold.
    pub fn files(&self, folder: &str) -> Vec<Vec<u8>> {
        let files = fs::read_dir(self.dir.path().join(folder)).unwrap();
        files.filter_map(|file| fs::read(file.unwrap().path()).ok()).collect()
    }
}

impl Drop for Spooler {
    fn drop(&mut self) {
        // Both clear up their shared memory only when they are asked to go.
        let group = Pid::from_child(&self.process);
        let _ = kill_process_group(group, Signal::TERM);
        for _ in 0..250 {
            if self.process.try_wait().unwrap().is_some() {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        let _ = kill_process_group(group, Signal::KILL);
        self.process.wait().unwrap();
        if std::thread::panicking() {
            for name in ["said", "log"] {
                let text = fs::read(self.dir.path().join(name)).unwrap_or_default();
                eprintln!("{}", String::from_utf8_lossy(&text[text.len().saturating_sub(4000)..]));
            }
        }
    }
}
