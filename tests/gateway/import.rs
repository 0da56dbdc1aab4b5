//! `snppd import`

use crate::rig::*;

/// The configuration and the warnings. The configuration must pass `check`.
fn import(kind: &str) -> (String, String) {
    let g = gateway().mode(Mode::Off).start();
    let sample = format!("{}/tests/gateway/samples/{kind}.cf", env!("CARGO_MANIFEST_DIR"));
    let output = g.output(&["import", kind, &sample], "");
    let [text, warnings] =
        [output.stdout, output.stderr].map(|said| String::from_utf8(said).unwrap());
    assert!(output.status.success() && !warnings.contains("s3cret"), "{warnings}");
    g.edit(|_| text.replace("[server]", "[server]\nstate-dir = state"));
    g.run("check", 0);
    (text, warnings)
}

#[track_caller]
fn section(text: &str, header: &str, settings: &str) {
    let body = text.split("\n\n").find(|section| section.starts_with(header)).expect(header);
    for setting in settings.split("; ") {
        assert!(body.lines().any(|line| line == setting), "no {setting:?} in\n{body}");
    }
}

#[test]
fn qpage() {
    let (text, warnings) = import("qpage");
    section(
        &text,
        "[server]",
        "idle-timeout = 90s; lock-dir = /run/lock; default-carrier = default",
    );
    section(&text, "[modem right]", "device = /dev/ttyS1; init = AT&F&K0; dial = ATDP");
    section(
        &text,
        "[carrier default]",
        "phone = 9,5551000; modems = left, right; max-length = 80; max-parts = 9",
    );
    section(
        &text,
        "[carrier valley]",
        "# Valley Paging; speed = 1200; format = 8N1; password = s3cret; modems = right",
    );
    section(
        &text,
        "[carrier valley]",
        "max-length = 120; max-parts = 3; attempts = 2; unlisted-ids = no; show-caller = no",
    );
    section(&text, "[carrier legacy]", "phone = 9,5553000; dial = ATDT; modems = ttyS2");
    section(&text, "[pager bob]", "id = 5550102; carrier = default");
    section(
        &text,
        "[group oncall]",
        "members = alice Mon Tue Wed Thu Fri 08:00-17:00, bob 17:00-24:00, bob 00:00-08:00",
    );
    assert!(!text.contains("lost"));
    has(
        &warnings,
        &["qpage.cf:2: 'administrator'", "qpage.cf:3: 'queuedir'", "qpage.cf:18: 'identfrom'"],
    );
    has(
        &warnings,
        &["people.cf:4: pager lost", "people.cf:10: member 'lost", "people.cf:11: include"],
    );
}

#[test]
fn sendpage() {
    let (text, warnings) = import("sendpage");
    section(
        &text,
        "[server]",
        "listen = 0.0.0.0:4444; allow = 192.0.2.0/26, 192.0.2.128/25; lock-dir = /run/lock",
    );
    section(&text, "[modem desk]", "dial = ATDT9,; init = ATZ&K0; speed = 9600; flow = rtscts");
    section(
        &text,
        "[carrier near]",
        "phone = 555-1000; pages-per-call = 12; password = 000000; modems = desk",
    );
    section(
        &text,
        "[carrier far]",
        "phone = 1-8005552000; format = 8N1; max-length = 160; one-block = yes",
    );
    section(&text, "[carrier onsite]", "device = /dev/ttyS1; speed = 2400");
    section(&text, "[pager alice]", "id = 5550101; carrier = near");
    section(&text, "[group oncall]", "members = alice, 5550102@far, 12@onsite");
    has(&warnings, &["'page-daemon'", "'email-cc'", "pc abroad was dropped", "member '7@abroad'"]);
}

#[test]
fn a_file_of_another_kind_gives_no_configuration() {
    let g = gateway().mode(Mode::Off).start();
    let file = g.path("snppd.conf");
    for kind in ["qpage", "sendpage"] {
        has(&g.run(&format!("import {kind} {}", file.display()), 65), &["no usable carrier"]);
        g.run(&format!("import {kind} /nonexistent"), 66);
    }
    g.run("import hylafax x", 64);
}
