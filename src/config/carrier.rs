//! The `[carrier]` section.

use std::time::Duration;

use super::line::{Line, Overrides};
use super::reader::find_carrier;
use super::section::{Parsed, Section, ascii, duration, keyword, list, number, suggest};
use crate::page::shape::{Newlines, Rules, TooLong};
use crate::page::{Secret, keywords, text};
use crate::tap::{Framing, MAX_BLOCK};

keywords! {
    enum Type {
        Tap = "tap",
    }
}

#[derive(Clone, Debug)]
pub enum Link {
    Dial { phone: String },
    Wire,
    Tcp { host: String },
}

#[derive(Clone, Debug)]
pub struct Tap {
    pub link: Link,
    pub framing: Framing,
    pub late_reject: bool,
    /// The function digits that follow the ID for ALERt 1 and 0.
    pub alert_digit: Option<u8>,
    pub silent_digit: Option<u8>,
    /// TAP's t1.
    pub prompt_timeout: Duration,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Tap(Tap),
}

#[derive(Clone, Debug)]
pub struct Carrier {
    /// In lower case.
    pub name: String,
    pub kind: Kind,
    /// The serial lines that reach it, with its overrides applied. Empty if it needs none.
    pub lines: Vec<Line>,
    pub password: Secret,
    pub rules: Rules,
    pub linger: Duration,
    pub attempts: u32,
    pub retry: Duration,
    pub timeout: Duration,
    pub pages_per_call: u32,
    pub max_calls: usize,
    pub takes_unlisted: bool,
    /// Areas, in lower case, and the carriers that serve them.
    coverage: Vec<(String, String)>,
}

/// Also bounds the list of pages that a late rejection can make doubtful.
const MAX_PAGES_PER_CALL: u32 = 10_000;

impl Carrier {
    pub(super) fn read(section: &mut Section<'_>, modems: &[Line], carriers: &[String]) -> Carrier {
        let _: Option<Type> = section.get("type", keyword);
        let (link, lines) = read_link(section, modems);
        let late_reject = section.flag("late-reject", false);
        let framing = Framing {
            block_size: section.get("block-size", number(16, MAX_BLOCK)).unwrap_or(MAX_BLOCK),
            escapes: section.flag("escapes", true),
        };
        let prompt_timeout = section.period("prompt-timeout", 2);
        let pages_per_call = section.get("pages-per-call", number(1, MAX_PAGES_PER_CALL));
        Carrier {
            name: section.name().to_lowercase(),
            kind: Kind::Tap(Tap {
                link,
                framing,
                late_reject,
                alert_digit: section.get("alert-digit", number(0, 9)),
                silent_digit: section.get("silent-digit", number(0, 9)),
                prompt_timeout,
            }),
            password: Secret::new(section.get("password", ascii).unwrap_or_default()),
            rules: Rules {
                max_length: section.get("max-length", number(10, 1 << 20)).unwrap_or(240),
                max_parts: section.get("max-parts", number(1, 99)).unwrap_or(4),
                too_long: section.get("too-long", keyword).unwrap_or(TooLong::Truncate),
                newlines: section.get("newlines", keyword).unwrap_or(Newlines::Space),
                one_block: section.flag("one-block", false).then_some(framing.block_size),
                show_caller: section.flag("show-caller", false),
                ascii_only: true,
            },
            linger: section.get("linger", duration).unwrap_or(Duration::from_secs(2)),
            attempts: section.get("attempts", number(1, 1_000_000)).unwrap_or(3),
            retry: section.period("retry", 10),
            timeout: section.period("timeout", 10),
            pages_per_call: if late_reject {
                1
            } else {
                pages_per_call.unwrap_or(MAX_PAGES_PER_CALL)
            },
            max_calls: section.get("max-calls", number(1, 64)).unwrap_or(lines.len().max(1)),
            takes_unlisted: section.flag("unlisted-ids", true),
            coverage: section
                .get("coverage", list(|area| coverage(area, carriers)))
                .unwrap_or_default(),
            lines,
        }
    }

    /// The carrier that serves `area` for this one's pagers.
    pub fn covers(&self, area: &str) -> Option<&str> {
        let area = area.to_lowercase();
        self.coverage.iter().find(|(known, _)| *known == area).map(|(_, carrier)| carrier.as_str())
    }
}

fn read_link(section: &mut Section<'_>, modems: &[Line]) -> (Link, Vec<Line>) {
    let overrides = Overrides::read(section);
    let pool = section.get("modems", list(|name| find_modem(modems, name)));
    let ways = (section.get("phone", phone), section.path("device"), section.get("host", host));
    let given: Vec<&str> =
        ["phone", "device", "host"].into_iter().filter(|key| section.has(key)).collect();
    match given.as_slice() {
        ["phone"] if modems.is_empty() => section.complain("phone", "no [modem] to dial with"),
        [_] => {}
        [] => section.complain("", "a TAP carrier needs one of phone, device and host"),
        [.., last] => section.complain(last, "give only one of phone, device and host"),
    }
    let (link, mut lines) = match ways {
        (_, Some(device), _) => (Link::Wire, vec![Line::new(section.name(), device)]),
        (_, _, Some(host)) => (Link::Tcp { host }, Vec::new()),
        (phone, ..) => {
            let phone = phone.unwrap_or_default();
            (Link::Dial { phone }, pool.unwrap_or_else(|| modems.to_vec()))
        }
    };
    lines.iter_mut().for_each(|line| overrides.apply(line));
    (link, lines)
}

fn find_modem(modems: &[Line], name: &str) -> Parsed<Line> {
    modems.iter().find(|modem| modem.name == name.to_lowercase()).cloned().ok_or_else(|| {
        let hint = suggest(name, modems.iter().map(|modem| &*modem.name));
        format!("there is no modem {}{hint}", text::quote(name))
    })
}

fn coverage(value: &str, carriers: &[String]) -> Parsed<(String, String)> {
    let pair = value.rsplit_once(':').filter(|(area, _)| !area.is_empty());
    let (area, carrier) =
        pair.ok_or_else(|| format!("{} is not AREA:carrier", text::quote(value)))?;
    Ok((area.trim().to_lowercase(), find_carrier(carriers, carrier.trim())?))
}

fn phone(value: &str) -> Parsed<String> {
    let dials =
        |c: char| c.is_ascii_digit() || "#*,+-.()@!ABCDPTW ".contains(c.to_ascii_uppercase());
    if !value.chars().all(dials) || !value.contains(|c: char| c.is_ascii_digit()) {
        return Err(format!("{} is not a number that a modem can dial", text::quote(value)));
    }
    Ok(value.to_owned())
}

fn host(value: &str) -> Parsed<String> {
    match value.rsplit_once(':') {
        Some((name, port)) if !name.is_empty() && port.parse::<u16>().is_ok() => ascii(value),
        _ => Err(format!("{} is not of the form name:port", text::quote(value))),
    }
}
