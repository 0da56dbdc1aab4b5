//! `make static-test`: the files that `make static` builds, those for other processors under
//! qemu-user. It needs root, to change user and root directory.

#[path = "../gateway/rig.rs"]
mod rig;

use std::env;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, UNIX_EPOCH};

use rig::*;

struct Build {
    file: PathBuf,
    emulator: Option<PathBuf>,
}

fn builds() -> Vec<Build> {
    let setting = |name| env::var(name).expect("run this as make static-test");
    let build = |arch: &str| {
        let processor = arch.trim_end_matches("v7");
        let emulator = (processor != env::consts::ARCH).then(|| {
            let path = setting("PATH");
            let mut found = env::split_paths(&path).map(|at| at.join(format!("qemu-{processor}")));
            found.find(|file| file.exists()).expect("no emulator: install Debian's qemu-user")
        });
        Build { file: format!("{}/snppd-{arch}", setting("SNPPD_STATIC")).into(), emulator }
    };
    let builds: Vec<Build> = setting("ARCHES").split_whitespace().map(build).collect();
    assert!(!builds.is_empty(), "ARCHES is empty");
    builds
}

impl Build {
    fn words(&self) -> impl Iterator<Item = &PathBuf> {
        self.emulator.iter().chain([&self.file])
    }

    /// With a modem, but for qemu-user: it lacks the ioctl TCGETS2, which serialport needs.
    fn gateway(&self) -> Gateway {
        let link = if self.emulator.is_some() { Link::Tcp } else { Link::Modem };
        gateway().mode(Mode::Off).link(link).start()
    }

    fn command(&self, g: &Gateway) -> Command {
        println!("{}", self.file.display());
        let mut command = Command::new("env");
        command.args(self.words()).arg("-c").arg(g.path("snppd.conf")).stdin(Stdio::null());
        command
    }

    /// Runs with the scratch folder as its root, where the only libraries are the emulator's.
    fn confined(&self, g: &Gateway) -> Command {
        println!("{}", self.file.display());
        let libraries = self.emulator.iter().flat_map(|emulator| libraries(emulator));
        for file in libraries.chain(self.words().cloned()) {
            let copy = g.path("").join(file.strip_prefix("/").unwrap());
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            // By another process: a file that this one had open for writing might not be runnable.
            assert!(Command::new("cp").arg(file).arg(copy).status().unwrap().success());
        }
        let mut command = Command::new("chroot");
        command.arg(g.path("")).args(self.words()).args(["-c", "/snppd.conf"]).stdin(Stdio::null());
        command
    }
}

fn libraries(program: &Path) -> Vec<PathBuf> {
    let list = String::from_utf8(Command::new("ldd").arg(program).output().unwrap().stdout);
    list.unwrap().split_whitespace().filter(|word| word.starts_with('/')).map(Into::into).collect()
}

/// A gateway that is to become `user`, and to find its terminal by the name `host`.
fn by_names(user: &str, host: &str) -> Gateway {
    let g = gateway().mode(Mode::Off).link(Link::Tcp).server(&format!("user = {user}")).start();
    g.edit(|text| text.replace("host = 127.0.0.1", &format!("host = {host}")));
    fs::set_permissions(g.path(""), Permissions::from_mode(0o755)).unwrap();
    g
}

#[test]
fn a_page_reaches_the_terminal() {
    for build in builds() {
        let mut g = build.gateway();
        g.start_with(&mut build.command(&g));
        g.script("PAGE 5551212 | MESS café is full | SEND");
        g.script("PAGE 5550000 | MESS nobody | SEND -> 550");
        assert_eq!(g.pages(), ["5551212: cafe is full"]);
    }
}

#[test]
fn a_user_and_a_host_are_found_on_this_system() {
    for build in builds() {
        let mut g = by_names("nobody", "localhost");
        g.start_with(&mut build.command(&g));
        g.script(PAGE);
        assert_eq!(g.texts(), ["disk full"]);
        assert_eq!(proc_status(g.pids()[0], "Uid"), 65534);
    }
}

#[test]
fn a_user_and_a_host_are_found_in_a_bare_root_whatever_modules_it_names() {
    let modules = "passwd: absent\ngroup: absent\ninitgroups: absent\nhosts: absent\n";
    for (build, switch) in builds().iter().flat_map(|b| [(b, None), (b, Some(modules))]) {
        let mut g = by_names("pager", "localhost");
        fs::create_dir(g.path("etc")).unwrap();
        fs::write(g.path("etc/passwd"), "pager:x:44401:44402::/:/bin/false\n").unwrap();
        fs::write(g.path("etc/group"), "dialout:x:20:pager\n").unwrap();
        fs::write(g.path("etc/hosts"), "127.0.0.1 localhost\n").unwrap();
        if let Some(switch) = switch {
            fs::write(g.path("etc/nsswitch.conf"), switch).unwrap();
        }
        g.start_with(&mut build.confined(&g));
        g.script(PAGE);
        assert_eq!(g.texts(), ["disk full"]);
        let status = fs::read_to_string(format!("/proc/{}/status", g.pids()[0])).unwrap();
        has(&status, &["Uid:\t44401\t44401", "Gid:\t44402\t44402", "Groups:\t20 44402"]);
        assert_eq!(g.path("state/snppd.db").metadata().unwrap().uid(), 44401);
    }
}

#[test]
fn an_unknown_user_is_an_error_and_no_crash() {
    for build in builds() {
        let g = by_names("no-such-user", "localhost");
        let output = build.command(&g).arg("run-queue").output().unwrap();
        assert_eq!(output.status.code(), Some(78), "{output:?}");
    }
}

/// An emulated process cannot start itself again, and must then do the work of `run-queue`.
#[test]
fn a_page_from_a_pipeline_is_sent() {
    for build in builds() {
        let g = build.gateway();
        fs::write(g.path("input"), "PAGE 5551212\nMESS disk full\nSEND\nQUIT\n").unwrap();
        let input = File::open(g.path("input")).unwrap();
        let output = build.command(&g).arg("--inetd").stdin(input).output().unwrap();
        assert_eq!(codes(&output.stdout), "220 250 250 250 221");
        assert_eq!(g.texts(), ["disk full"]);
        assert!(build.emulator.is_some() || !g.read("log").contains("run-queue-failed"));
    }
}

#[test]
fn files_from_after_2038_are_read() {
    let in_2040 = UNIX_EPOCH + Duration::from_secs(2_210_000_000);
    for build in builds() {
        let mut g = build.gateway();
        assert!(build.command(&g).arg("run-queue").status().unwrap().success());
        for name in ["snppd.conf", "state", "state/snppd.db"] {
            File::open(g.path(name)).unwrap().set_modified(in_2040).unwrap();
        }
        g.start_with(&mut build.command(&g));
        g.script(PAGE);
        assert_eq!(g.texts(), ["disk full"]);
    }
}
