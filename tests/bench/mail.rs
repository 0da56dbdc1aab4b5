//! The time and memory that `send --mail` takes to read a mail, by its size and shape.

use std::fs::{self, File};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use crate::footprint::megabytes;
use crate::rig::*;
use crate::{Report, milliseconds};

const MIXED: &str = "Content-Type: multipart/mixed; boundary=b\n\n--b\n";

/// What follows the subject, and the nth of the pieces that fill the mail.
type Shape = (&'static str, String, fn(usize) -> Vec<u8>);

fn shapes() -> [Shape; 7] {
    let attachment = "Content-Type: image/png\nContent-Transfer-Encoding: base64\n\n";
    [
        ("an attachment", format!("{MIXED}{attachment}"), |_| [&[b'A'; 76][..], b"\n"].concat()),
        ("8-bit text", "\n".into(), |_| b"\x80\x80\x80 \x80\x80\x80\n".into()),
        ("HTML", "Content-Type: text/html\n\n".into(), |_| b"<p a='\x80\x80\x80\x80'>".into()),
        ("tiny headers", String::new(), |_| b"a:\n".into()),
        ("tiny parts", MIXED.into(), |_| b"--b\n".into()),
        ("nested parts", String::new(), |n| {
            format!("Content-Type:multipart/x;boundary={n:x}\n\n--{n:x}\n").into()
        }),
        ("nested mails", String::new(), |_| b"Content-Type:message/rfc822\n\n".into()),
    ]
}

fn send(mail: File, server: &TcpListener) -> Child {
    let mut command = Command::new(BINARY);
    command.args(["send", "--mail", "-s", &server.local_addr().unwrap().to_string(), "1"]);
    command.stdin(mail).stderr(Stdio::null()).spawn().unwrap()
}

pub fn run(report: &mut Report) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for size in [5, 50] {
        for (name, start, piece) in shapes() {
            let start = format!("Subject: s\n{start}").into_bytes().into_iter();
            let mail: Vec<u8> = start.chain((0..).flat_map(piece)).take(size << 20).collect();
            fs::write(&file, mail).unwrap();

            // It connects once the mail is read, and then waits for a greeting.
            let (mut child, mut connection) = (send(file.reopen().unwrap(), &server), None);
            let took = milliseconds(|| {
                eventually("it connects", || {
                    connection = server.accept().ok();
                    connection.is_some()
                })
            });
            let peak = megabytes(proc_status(child.id(), "VmHWM") << 10);
            child.kill().unwrap();
            child.wait().unwrap();
            let (what, size) = (format!("a mail of {size} MB, {name}"), size as f64);
            report.at_most(&format!("{what}: time"), took, "ms", 100.0 * size);
            report.at_most(&format!("{what}: peak resident"), peak, "MB", 20.0 + 2.0 * size);
        }
    }
    let mut endless = send(File::open("/dev/zero").unwrap(), &server);
    let took = milliseconds(|| assert_eq!(endless.wait().unwrap().code(), Some(65)));
    report.at_most("an endless mail is refused", took, "ms", 500.0);
}
