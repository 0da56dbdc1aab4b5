//! sendpage's sendpage.cf: global settings, then `[modem:x]`, `[pc:x]` and `[recip:x]`.

use std::net::Ipv4Addr;
use std::path::Path;

use ipnet::Ipv4Net;

use super::{Draft, Imported, Item, Origin, Record, is_true, name};
use crate::page::text;

/// What a paging central needs to know of a modem to make up its number.
struct Modem {
    name: String,
    /// The device, if the "modem" is a wire to the terminal; then its settings are the carrier's.
    wire: Option<Record>,
    area_code: Option<String>,
    long_distance: String,
}

pub fn import(file: &Path, text: &str) -> Imported {
    let mut draft = Draft::default();
    let (mut globals, mut records) = read(&mut draft, file, text);
    let usual_modems = globals.take_all("modems");
    server(&mut draft, globals);

    records.sort_by_key(|record| record.kind != "modem");
    let mut modems = Vec::new();
    for mut record in records {
        match record.kind.as_str() {
            "modem" => modems.push(modem(&mut draft, &mut record)),
            "pc" => central(&mut draft, &mut record, &modems, &usual_modems),
            "recip" => recipient(&mut draft, &mut record),
            kind => draft.warn(&record.origin, format!("section {} is unknown", text::quote(kind))),
        }
        draft.leftovers(record);
    }
    draft.finish("sendpage's configuration")
}

fn read(draft: &mut Draft, file: &Path, text: &str) -> (Record, Vec<Record>) {
    let mut globals = Record::new("", "", &Origin { file: file.to_owned(), line: 0 });
    let mut records: Vec<Record> = Vec::new();
    let mut lines =
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with('#'));
    while let Some((line, start)) = lines.next() {
        let (origin, mut content) = (Origin { file: file.to_owned(), line }, start.to_owned());
        while content.ends_with('\\') {
            content.pop();
            content.push_str(lines.next().map_or("", |(_, more)| more));
        }
        if let Some((header, _)) = content.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            let (kind, name) = header.split_once(':').unwrap_or((header, ""));
            records.push(Record::new(&kind.trim().to_lowercase(), name, &origin));
        } else if let Some((key, value)) = content.split_once('=') {
            let item =
                Item { key: key.trim().to_lowercase(), value: unquote(value.trim()), origin };
            records.last_mut().unwrap_or(&mut globals).items.push(item);
        } else if !content.is_empty() {
            draft.warn(&origin, "a line that is not key = value was skipped");
        }
    }
    (globals, records)
}

/// Without its quotes, or a comment after it.
fn unquote(value: &str) -> String {
    let quoted = |mark| value.strip_prefix(mark).and_then(|rest: &str| rest.split_once(mark));
    match quoted('"').or_else(|| quoted('\'')) {
        Some((inner, rest)) if !rest.trim_start().starts_with(',') => inner.to_owned(),
        _ => {
            value.replace('\t', " ").split(" #").next().unwrap_or_default().trim().replace('"', "")
        }
    }
}

/// The values of a key that may be repeated, and may hold a list each time.
fn listed(items: &[Item]) -> impl Iterator<Item = (&str, &Origin)> {
    let values =
        items.iter().flat_map(|item| item.value.split(',').map(|v| (v.trim(), &item.origin)));
    values.filter(|(value, _)| !value.is_empty())
}

fn server(draft: &mut Draft, mut globals: Record) {
    let mut server = Record::new("server", "", &globals.origin);
    let (address, port) =
        (globals.take_or("snpp-addr", "127.0.0.1"), globals.take_or("snpp-port", "444"));
    server.set("listen", format!("{address}:{port}"));
    let rules = globals.take_all("snpp-acl");
    if !rules.is_empty() {
        let networks: Vec<String> = allowed(draft, &rules).iter().map(Ipv4Net::to_string).collect();
        server.set("allow", networks.join(", "));
    }
    if let Some(prefix) = globals.take("lockprefix") {
        server.set("lock-dir", prefix.value.rsplit_once('/').map_or("", |(folder, _)| folder));
    }
    if let Some(syslog) = globals.take("syslog") {
        server.set("log", if is_true(&syslog.value) { "syslog" } else { "stderr" });
    }
    draft.sections.push(server);
    draft.leftovers(globals);
}

/// The first rule that fits decides, and we have no DENY: so each is cut out of the ALLOWs after it.
fn allowed(draft: &mut Draft, rules: &[Item]) -> Vec<Ipv4Net> {
    let (mut allowed, mut denied) = (Vec::new(), Vec::new());
    for (rule, origin) in listed(rules) {
        let parsed = rule.split_once(':').and_then(|(network, way)| {
            let (address, mask) = network.split_once('/').unwrap_or((network, "32"));
            let length = mask
                .parse::<Ipv4Addr>()
                .ok()
                .and_then(|mask| ipnet::ipv4_mask_to_prefix(mask).ok());
            let network =
                Ipv4Net::new(address.parse().ok()?, length.or(mask.parse().ok())?).ok()?;
            Some((network.trunc(), way.eq_ignore_ascii_case("ALLOW")))
        });
        match parsed {
            Some((network, true)) => subtract(network, &denied, &mut allowed),
            Some((network, false)) => denied.push(network),
            None => {
                // It may have been a DENY, so to go on could let in what it shut out.
                draft.warn(
                    origin,
                    "this snpp-acl is not understood; it and those after it were dropped",
                );
                break;
            }
        }
    }
    Ipv4Net::aggregate(&allowed)
}

fn subtract(network: Ipv4Net, denied: &[Ipv4Net], left: &mut Vec<Ipv4Net>) {
    if denied.iter().any(|denied| denied.contains(&network)) {
        return;
    }
    match network.subnets(network.prefix_len() + 1) {
        Ok(halves) if denied.iter().any(|denied| network.contains(denied)) => {
            halves.for_each(|half| subtract(half, denied, left));
        }
        _ => left.push(network),
    }
}

/// Those of the line settings that are given.
fn line_settings(draft: &mut Draft, record: &mut Record, section: &mut Record) {
    section.carry("speed", record.take("baud"), "");
    section.carry("dial-timeout", record.take("dialwait"), "s");
    if record.items.iter().any(|item| ["data", "parity", "stop"].contains(&item.key.as_str())) {
        let parity = record.take_or("parity", "even").to_uppercase();
        section.set(
            "format",
            format!("{}{parity:.1}{}", record.take_or("data", "7"), record.take_or("stop", "1")),
        );
    }
    if let Some(flow) = record.take("flow") {
        section.set(
            "flow",
            flow.value.to_lowercase().replace("rts", "rtscts").replace("soft", "xonxoff"),
        );
    }
    if let Some(strict) = record.take("strict-parity").filter(|item| is_true(&item.value)) {
        draft.warn(
            &strict.origin,
            "'strict-parity' became software-parity, which needs the format 7E1",
        );
        section.set("software-parity", "yes");
    }
}

fn modem(draft: &mut Draft, record: &mut Record) -> Modem {
    let mut section = Record::new("modem", &name(&record.name), &record.origin);
    section.carry("device", record.take("dev"), "");
    for (key, default) in [("baud", "9600"), ("flow", "rts")] {
        record.items.insert(
            0,
            Item { key: key.into(), value: default.into(), origin: record.origin.clone() },
        );
    }
    line_settings(draft, record, &mut section);
    let dial = record.take_or("dial", "ATDT");
    let mut modem = Modem {
        name: section.name.clone(),
        wire: None,
        area_code: record.take("areacode").map(|item| item.value),
        long_distance: record.take_or("longdist", "1-"),
    };
    if dial.is_empty() {
        record.items.retain(|item| !item.value.is_empty());
        modem.wire = Some(section);
    } else {
        section.set("dial", dial + &record.take_or("dialout", ""));
        section.carry("init", record.take("init").filter(|item| !item.value.is_empty()), "");
        section.carry("command-timeout", record.take("initwait"), "s");
        if let Some(seconds) = record.take("dtrtime") {
            let millis =
                seconds.value.parse::<f64>().map_or(0, |seconds| (seconds * 1000.0) as u64);
            section.set("dtr-time", format!("{millis}ms"));
        }
        draft.sections.push(section);
    }
    modem
}

fn central(draft: &mut Draft, record: &mut Record, modems: &[Modem], usual_modems: &[Item]) {
    let usable = is_true(&record.take_or("enabled", "true"))
        && record.take_or("proto", "PG1").eq_ignore_ascii_case("PG1")
        && record.take_or("fields", "2") == "2";
    if !usable {
        record.items.clear();
        let why = "it is disabled, or its proto or fields are not those of TAP's PG1";
        return draft.warn(&record.origin, format!("pc {} was dropped: {why}", record.name));
    }
    let mut section = Record::new("carrier", &name(&record.name), &record.origin);
    line_settings(draft, record, &mut section);
    way_there(draft, record, modems, usual_modems, &mut section);
    section.set("password", record.take_or("password", "000000"));
    section.set("max-length", record.take_or("maxchars", "1024"));
    section.set("max-parts", record.take_or("maxsplits", "6"));
    section.carry("pages-per-call", record.take("maxpages").filter(|item| item.value != "0"), "");
    section.carry("block-size", record.take("chars-per-block"), "");
    section.carry("prompt-timeout", record.take("answerwait"), "s");
    if !is_true(&record.take_or("fieldsplits", "true")) {
        section.set("one-block", "yes");
    }
    if is_true(&record.take_or("esc", "false")) {
        section.set("newlines", "keep");
    }
    draft.sections.push(section);
}

fn way_there(
    draft: &mut Draft,
    record: &mut Record,
    modems: &[Modem],
    usual: &[Item],
    section: &mut Record,
) {
    let own = record.take_all("modems");
    let wanted: Vec<String> =
        listed(if own.is_empty() { usual } else { &own }).map(|(m, _)| name(m)).collect();
    let pool: Vec<&Modem> =
        modems.iter().filter(|m| wanted.is_empty() || wanted.contains(&m.name)).collect();
    let dialling: Vec<&Modem> = pool.iter().copied().filter(|modem| modem.wire.is_none()).collect();
    let (area, number) = (record.take_or("areacode", ""), record.take_or("phonenum", ""));

    if let Some(wire) = pool
        .iter()
        .find_map(|m| m.wire.as_ref())
        .filter(|_| dialling.is_empty() || number.is_empty())
    {
        let unset = |item: &&Item| section.items.iter().all(|own| own.key != item.key);
        let inherited: Vec<Item> = wire.items.iter().filter(unset).cloned().collect();
        return section.items.extend(inherited);
    }
    let phone = |modem: &&Modem| match &modem.area_code {
        Some(local) if *local == area => number.clone(),
        Some(_) if !area.is_empty() => format!("{}{area}{number}", modem.long_distance),
        _ => format!("{area}{number}"),
    };
    let first = dialling.first().map(phone).unwrap_or_default();
    let (same, other): (Vec<&Modem>, Vec<&Modem>) =
        dialling.iter().partition(|modem| phone(modem) == first);
    for modem in other {
        let what = format!(
            "modem {} was left out of pc {}: it dials another number",
            modem.name, record.name
        );
        draft.warn(&record.origin, what);
    }
    section.set("phone", first);
    section.set("modems", same.iter().map(|modem| &*modem.name).collect::<Vec<_>>().join(", "));
}

fn recipient(draft: &mut Draft, record: &mut Record) {
    let destinations = record.take_all("dest");
    let destinations: Vec<(&str, &Origin)> = listed(&destinations).collect();
    let mut section = Record::new("group", &name(&record.name), &record.origin);
    match destinations[..] {
        [(only, _)] if only.contains('@') => {
            let (pin, central) = only.rsplit_once('@').unwrap_or_default();
            section.kind = "pager".to_owned();
            section.set("id", pin);
            section.set("carrier", name(central));
        }
        _ => section.items.extend(destinations.iter().map(|(destination, origin)| Item {
            key: "member".to_owned(),
            value: destination.split('@').map(name).collect::<Vec<_>>().join("@"),
            origin: (*origin).clone(),
        })),
    }
    draft.sections.push(section);
}
