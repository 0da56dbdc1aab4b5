//! `snppd queue` and `snppd history`

use std::io::{self, BufWriter, Write};

use getopts::Options;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::table::{self, heading, local};
use super::{Command, Invocation, Outcome, page_id, say, usage, warn};
use crate::dispatch::wall_clock;
use crate::page::status::Tracking;
use crate::page::{Delivery, Entry, Keyword, PageId, Span, State, Time, text};
use crate::snpp::outcome::MAY_HAVE_GONE;
use crate::store::{Event, Filter, Store};
use crate::sys::{Exit, Failure};

pub const QUEUE: Command = Command {
    usage: "queue",
    purpose: "list the pages that are yet to go",
    options: filters,
    operands: 0..=0,
    run: |invocation| list(invocation, true),
};

pub const HISTORY: Command = Command {
    usage: "history [ID]",
    purpose: "list the pages on record, or tell all that happened to one",
    options: filters,
    operands: 0..=1,
    run: history,
};

/// How many of the latest pages a table of the history shows, unless told otherwise.
const SCREENFUL: u32 = 50;
/// Pages are read this many at a time, so that a slow reader holds up neither memory nor the gateway.
const CHUNK: u32 = 500;

fn filters(options: &mut Options) {
    options.optflag("", "json", "for scripts");
    options.optopt("", "pager", "only this pager's, by name or ID", "PAGER");
    options.optopt("", "since", "from a local time, or from 90m or 2d ago", "TIME");
    options.optopt("", "until", "up to such a time", "TIME");
    options.optopt("", "limit", "only the last so many", "COUNT");
}

/// All that is on record of a page.
struct History {
    entry: Entry,
    tracking: Option<Tracking>,
    delivery: Option<Delivery>,
    events: Vec<Event>,
}

fn history_of(tx: &crate::store::Tx<'_>, entry: Entry) -> crate::store::Result<History> {
    Ok(History {
        tracking: tx.tracking(entry.id)?,
        delivery: tx.delivery(&entry)?,
        events: tx.events(entry.id)?,
        entry,
    })
}

fn history(invocation: &Invocation) -> Outcome {
    let Some(id) = invocation.matches.free.first() else { return list(invocation, false) };
    let id = page_id(id)?;
    let found = super::store(&invocation.config()?)?
        .read(|tx| tx.find(id)?.map(|entry| history_of(tx, entry)).transpose())?;
    let found = found.ok_or_else(|| Exit::Data.because(format!("page {id} is not on record")))?;
    if invocation.matches.opt_present("json") {
        say(&format!("[{}]", to_json(&found)))
    } else {
        tell(&found)
    }
}

fn list(invocation: &Invocation, live_only: bool) -> Outcome {
    let matches = &invocation.matches;
    let time = |name| matches.opt_str(name).map(|text| parse_time(&text)).transpose();
    let filter = Filter {
        live_only,
        pager: matches.opt_str("pager"),
        since: time("since")?,
        until: time("until")?,
    };
    let asked: Option<u32> =
        matches.opt_get("limit").map_err(|_| usage("--limit takes a number"))?;
    let json = matches.opt_present("json");
    let limit = asked.or((!json && !live_only).then_some(SCREENFUL));

    let config = invocation.config()?;
    let store = super::store(&config)?;
    if let Some(pager) = &filter.pager {
        // A pager that has left the directory may still have pages on record.
        let hint = config.directory.suggest_pager(pager);
        if !hint.is_empty() && store.read(|tx| tx.matching(&filter, None, 1))?.is_empty() {
            warn(&format!("Unknown pager {}{hint}", text::quote(pager)));
        }
    }
    let skipped =
        store.read(|tx| limit.map_or(Ok(None), |limit| tx.newest_beyond(&filter, limit)))?;
    if json {
        let (mut out, mut separator) = (BufWriter::new(io::stdout().lock()), "");
        write!(out, "[")?;
        each_page(&store, &filter, skipped, |page| {
            write!(out, "{}\n{}", std::mem::replace(&mut separator, ","), to_json(page))
        })?;
        return Ok(writeln!(out, "\n]").and_then(|()| out.flush())?);
    }
    let mut rows = vec![heading("ID RECEIVED PAGER CARRIER STATE TRIES DETAIL TEXT")];
    each_page(&store, &filter, skipped, |page| {
        rows.push(row(page));
        Ok(())
    })?;
    if skipped.is_some() && asked.is_none() {
        warn(&format!("these are the last {SCREENFUL}; --limit shows more"));
    }
    if rows.len() == 1 { say("No pages.") } else { Ok(table::print(&rows)?) }
}

fn each_page(
    store: &Store,
    filter: &Filter,
    mut after: Option<PageId>,
    mut show: impl FnMut(&History) -> io::Result<()>,
) -> Outcome {
    loop {
        let chunk: Vec<History> = store.read(|tx| {
            tx.matching(filter, after, CHUNK)?
                .into_iter()
                .map(|entry| history_of(tx, entry))
                .collect()
        })?;
        let Some(last) = chunk.last() else { return Ok(()) };
        after = Some(last.entry.id);
        chunk.iter().try_for_each(&mut show)?;
    }
}

fn parse_time(text: &str) -> Result<Time, Failure> {
    let ago = || text.trim_end_matches(" ago").parse().ok().map(|span: Span| wall_clock() - span.0);
    let absolute = || text.parse::<jiff::Timestamp>().ok().map(Time::from);
    let local = || TimeZone::system().to_timestamp(text.parse().ok()?).ok().map(Time::from);
    ago().or_else(absolute).or_else(local).ok_or_else(|| {
        usage(format!(
            "{} is not a time such as 90m, 2026-12-20 or '2026-12-20 03:00'",
            text::quote(text)
        ))
    })
}

fn warnings(entry: &Entry) -> impl Iterator<Item = &str> {
    let progress = &entry.progress;
    let unanswered =
        if progress.state.is_given_up() { MAY_HAVE_GONE } else { "possible duplicate" };
    let flags = [
        (progress.unanswered, unanswered),
        (progress.doubtful, "doubtful"),
        (progress.truncated, "truncated"),
    ];
    flags.into_iter().filter_map(|(set, words)| set.then_some(words))
}

fn row(History { entry, tracking, delivery, .. }: &History) -> Vec<String> {
    let progress = &entry.progress;
    let detail = match (progress.state, progress.due, tracking) {
        (State::Held, Some(due), _) => format!("until {}", local(due)),
        (State::Sent, _, Some(tracking)) => tracking.summary(),
        (State::Sent, ..) if delivery.is_some() => "delivered".to_owned(),
        _ => progress.detail.clone(),
    };
    let detail: Vec<&str> = warnings(entry).chain([detail.as_str()]).collect();
    vec![
        entry.id.to_string(),
        local(entry.created),
        entry.page.pager.clone(),
        progress.route.carrier.clone(),
        progress.state.word().to_owned(),
        (progress.attempts + u32::from(matches!(progress.state, State::Sent | State::Refused)))
            .to_string(),
        text::clip(&detail.join("; "), 48),
        text::clip(&entry.page.text, 48),
    ]
}

fn tell(History { entry, tracking, delivery, events }: &History) -> Outcome {
    let (page, progress) = (&entry.page, &entry.progress);
    let state: Vec<&str> = [progress.state.word()].into_iter().chain(warnings(entry)).collect();
    let facts = [
        ("Page", Some(entry.id.to_string())),
        ("State", Some(state.join(", "))),
        ("Pager", Some(format!("{} ({}@{})", page.pager, page.route.address, page.route.carrier))),
        ("From", Some(page.peer.clone())),
        ("Login", page.login.clone()),
        ("Caller", page.caller.clone()),
        ("Level", Some(page.level.number().to_string())),
        ("Held until", page.hold.map(local)),
        ("Next try", progress.due.map(local)),
        (
            "Expires",
            progress
                .deadline
                .or(progress.expires)
                .filter(|_| !progress.state.is_final())
                .map(local),
        ),
        (
            "Two-way",
            tracking.as_ref().map(|tracking| format!("#{}: {}", tracking.tag, tracking.summary())),
        ),
        ("Delivery", delivery.map(|delivery| delivery.word().to_owned())),
        ("Subject", page.subject.clone()),
        ("Text", Some(page.text.clone())),
    ];
    let known =
        facts.into_iter().filter_map(|(name, value)| Some(vec![format!("{name}:"), value?]));
    table::print(&known.collect::<Vec<_>>())?;
    say("")?;
    let mut rows = vec![
        heading("TIME EVENT CARRIER DETAIL"),
        vec![local(entry.created), "received".to_owned()],
    ];
    for e in events {
        rows.push(vec![local(e.at), e.kind.clone(), e.carrier.clone(), e.detail.clone()]);
    }
    Ok(table::print(&rows)?)
}

fn to_json(History { entry, tracking, delivery, events }: &History) -> Value {
    let (page, progress) = (&entry.page, &entry.progress);
    let time = |time: Option<Time>| time.map(|time| time.to_string());
    let event = |e: &Event| json!({"at": e.at.to_string(), "event": e.kind, "carrier": e.carrier, "detail": e.detail});
    json!({
        "id": entry.id.0,
        "pager": page.pager,
        "address": progress.route.address,
        "carrier": progress.route.carrier,
        "state": progress.state.word(),
        "detail": progress.detail,
        "text": page.text,
        "subject": page.subject,
        "caller": page.caller,
        "peer": page.peer,
        "login": page.login,
        "level": page.level.number(),
        "received": entry.created.to_string(),
        "changed": progress.changed.to_string(),
        "hold": time(page.hold),
        "failed_attempts": progress.attempts,
        "truncated": progress.truncated,
        "possible_duplicate": progress.unanswered,
        "doubtful": progress.doubtful,
        "delivery": delivery.map(Keyword::word),
        "tag": tracking.as_ref().map(|tracking| tracking.tag.0),
        "status": tracking.as_ref().map(Tracking::summary),
        "events": events.iter().map(event).collect::<Vec<Value>>(),
    })
}
