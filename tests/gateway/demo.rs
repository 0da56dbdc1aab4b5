//! `snppd --demo`

use std::fs::File;
use std::io::Write;
use std::process::Command;

use crate::rig::*;
use crate::twoway::tag;

#[test]
fn the_demo_shows_pages_takes_replies_and_leaves_nothing_behind() {
    let g = gateway().mode(Mode::Off).start();
    let mut demo = Command::new(BINARY);
    demo.args(["--demo", "--listen", "127.0.0.1:0"]).env("TMPDIR", g.path(""));
    let (keyboard, mut typing) = std::io::pipe().unwrap();
    let pid = g.spawn(demo.stdin(keyboard).stdout(File::create(g.path("shown")).unwrap()));
    let mut c = Client::connect(g.demo_address());
    has(&g.read("shown"), &["simulation", "| nc 127.0.0.1"]);
    c.script(PAGE);
    has(&g.read("shown"), &["5551212: disk full"]);

    let sent = c.script("2WAY | PAGE shirley -> 850 | RTYP YESNO | MESS Coming? | SEND -> 861");
    typing.write_all(b"reply yes\n").unwrap();
    let ask = format!("MSTA {}", ticket(&sent));
    eventually("the reply is heard", || c.say(&ask).ends_with(" 01 Yes"));

    let shown = g.read("shown");
    let pasted = shown.split('\'').find(|quoted| quoted.contains("PAGE alice")).unwrap();
    let mut nc = Client::connect(g.demo_address());
    let replies: Vec<String> = pasted.split_terminator("\\n").map(|line| nc.say(line)).collect();
    let sent = replies.iter().find(|reply| reply.starts_with("960")).unwrap();
    let shows = |words: &str| eventually(words, || g.read("shown").contains(words));
    shows(&format!("phone +15555550123: Can you come? #{} 01=Yes 02=No", tag(sent)));
    shows(&format!("MSTAtus of #{}: 861", tag(sent)));
    typing.write_all(b"No!\n").unwrap();
    shows(&format!("MSTAtus of #{}: 888", tag(sent)));
    assert!(c.say(&format!("MSTA {}", ticket(sent))).ends_with(" 02 No"));

    signal(pid, rustix::process::Signal::INT);
    assert_eq!(g.exit_code(pid), Some(0));
    let mut left = g.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert!(!left.any(|name| name.to_string_lossy().contains("demo")));
}
