//! A PC in QEMU, with 128 MB, one disk, a console to give commands on, and a 16550 for the modem.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::rig::{Gateway, eventually};

/// How long the console or the monitor may be silent.
const PATIENCE: Duration = Duration::from_secs(180);
const HARDWARE: &str = "-nodefaults -display none -no-reboot -accel tcg -cpu qemu64,+rdrand -m 128 \
    -serial stdio -serial pipe:tty0 -monitor unix:monitor,server=on,wait=off \
    -drive file=disk,format=raw,if=virtio -device virtio-net-pci,netdev=net,romfile= \
    -netdev user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:0-10.0.2.15:444";

/// What `prepare` made, and the state of a machine that has booted but not yet mounted its disk.
/// Starting from that state takes a fraction of the time of a boot.
pub struct Image {
    folder: PathBuf,
}

impl Image {
    pub fn boot(folder: PathBuf, g: &Gateway) -> Image {
        let image = Image { folder };
        File::create(image.folder.join("console")).unwrap();
        let mut machine = image.launch(g, &[]);
        machine.await_line("[status 0]");
        machine.monitor("migrate_set_parameter max-bandwidth 10G");
        machine.monitor("migrate \"exec:cat >$SAVED\"");
        eventually("the state is saved", || machine.monitor("info migrate").contains("completed"));
        image
    }

    /// The disk and the modem are those in the folder of `g`.
    pub fn power_on(&self, g: &Gateway) -> Machine {
        let mut machine = self.launch(g, &["-incoming", "exec:cat $SAVED"]);
        eventually("the machine runs", || machine.monitor("info status").contains("running"));
        machine
    }

    fn launch(&self, g: &Gateway, arguments: &[&str]) -> Machine {
        let file = |name| self.folder.join(name);
        let _ = fs::remove_file(g.path("monitor"));
        let mut qemu = Command::new(file("root/usr/bin/qemu-system-x86_64"));
        qemu.current_dir(g.path("")).env("SAVED", file("saved"));
        let libraries = ["root/usr/lib/x86_64-linux-gnu", "root/lib/x86_64-linux-gnu"].map(file);
        qemu.env("LD_LIBRARY_PATH", std::env::join_paths(&libraries).unwrap());
        qemu.env("QEMU_MODULE_DIR", libraries[0].join("qemu"));
        qemu.arg("-L").arg(file("root/usr/share/qemu"));
        qemu.arg("-L").arg(file("root/usr/share/seabios"));
        qemu.arg("-kernel").arg(file("kernel")).arg("-initrd").arg(file("initramfs"));
        qemu.args(["-append", "console=ttyS0 quiet panic=-1 mitigations=off no_timer_check"]);
        qemu.args(HARDWARE.split(' ')).args(arguments);
        let mut qemu = qemu.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

        let (lines, console) = mpsc::channel();
        let output = BufReader::new(qemu.stdout.take().unwrap());
        let mut transcript = File::options().append(true).open(file("console")).unwrap();
        thread::spawn(move || {
            for line in output.split(b'\n').map_while(Result::ok) {
                let line = format!("{}\n", String::from_utf8_lossy(&line).trim_end());
                transcript.write_all(line.as_bytes()).unwrap();
                let _ = lines.send(line);
            }
        });
        Machine { qemu, console, monitor: g.path("monitor") }
    }
}

/// Dropping it cuts the power: whatever the guest has not written to its disk is lost.
pub struct Machine {
    qemu: Child,
    console: Receiver<String>,
    monitor: PathBuf,
}

impl Machine {
    /// Runs a shell command that must succeed, and returns what the console showed meanwhile.
    #[track_caller]
    pub fn run(&mut self, command: &str) -> String {
        self.enter(command);
        let shown = self.await_line("[status ");
        assert!(shown.contains("[status 0]"), "{command}: {shown}");
        shown
    }

    /// Starts a gateway in the background, and waits until it listens.
    #[track_caller]
    pub fn start(&mut self, daemon: &str) {
        if !self.run(&format!("{daemon} &")).contains("listening") {
            self.await_line("listening");
        }
    }

    pub fn enter(&mut self, command: &str) {
        writeln!(self.qemu.stdin.as_ref().unwrap(), "{command}").unwrap();
    }

    /// What the console shows, up to the end of the line that has `words`.
    #[track_caller]
    fn await_line(&mut self, words: &str) -> String {
        let mut shown = String::new();
        loop {
            let Ok(line) = self.console.recv_timeout(PATIENCE) else {
                panic!("the console never showed {words:?}:\n{shown}");
            };
            shown += &line;
            if line.contains(words) {
                return shown;
            }
        }
    }

    /// The loopback port that leads to the guest's port 444.
    pub fn address(&mut self) -> SocketAddr {
        let table = self.monitor("info usernet");
        let row = table.lines().find(|row| row.contains("HOST_FORWARD")).unwrap();
        ([127, 0, 0, 1], row.split_whitespace().nth(3).unwrap().parse().unwrap()).into()
    }

    fn monitor(&mut self, command: &str) -> String {
        let mut stream = None;
        eventually("QEMU's monitor listens", || {
            assert_eq!(self.qemu.try_wait().unwrap(), None, "QEMU has exited");
            stream = UnixStream::connect(&self.monitor).ok();
            stream.is_some()
        });
        let mut stream = BufReader::new(stream.unwrap());
        stream.get_ref().set_read_timeout(Some(PATIENCE)).unwrap();
        until_prompt(&mut stream);
        writeln!(stream.get_ref(), "{command}").unwrap();
        until_prompt(&mut stream)
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}

fn until_prompt(monitor: &mut impl BufRead) -> String {
    let mut said = Vec::new();
    while !said.ends_with(b"(qemu)") {
        assert!(monitor.read_until(b')', &mut said).unwrap() > 0, "QEMU has exited");
    }
    String::from_utf8_lossy(&said).into_owned()
}

/// Runs one of e2fsprogs in `folder`.
pub fn disk_tool(folder: &Path, tool: &str, arguments: &[&str]) {
    let mut command = Command::new(Path::new("/sbin").join(tool));
    let output = command.current_dir(folder).args(arguments).output().expect(tool);
    assert!(output.status.success(), "{tool}: {output:?}");
}
