//! All that is on record of a page: as a row, as its story, and as JSON.

use serde_json::{Value, json};

use super::table::{self, heading, local};
use super::{Outcome, say};
use crate::page::status::Tracking;
use crate::page::{Delivery, Entry, Keyword, State, Time, text};
use crate::snpp::outcome::MAY_HAVE_GONE;
use crate::store::{self, EscalationRow, Event, EventKind, Tx};

/// All that is on record of a page.
pub struct History {
    pub entry: Entry,
    tracking: Option<Tracking>,
    delivery: Option<Delivery>,
    escalation: Option<EscalationRow>,
    /// An escalation's include those of its steps' pages.
    events: Vec<Event>,
}

pub fn history_of(tx: &Tx<'_>, entry: Entry) -> store::Result<History> {
    let escalation = tx.escalation(entry.id)?;
    let events = if escalation.is_some() { story(tx, &entry)? } else { tx.events(entry.id)? };
    Ok(History {
        tracking: tx.tracking(entry.id)?,
        delivery: tx.delivery(&entry)?,
        escalation,
        events,
        entry,
    })
}

/// An escalation's events and its pages', in order. What one transaction did bears one time, so
/// there a cause is put before its effects.
fn story(tx: &Tx<'_>, head: &Entry) -> store::Result<Vec<Event>> {
    let own = tx.events(head.id)?;
    let end = own.iter().find(|event| event.kind == head.progress.state.word()).map(|it| it.at);
    let (mut events, mut at_start, mut withdrawals) = (Vec::new(), Vec::new(), Vec::new());
    for page in tx.step_pages(head.id)? {
        let position = tx.place(&page)?.map_or(0, |place| place.position);
        for mut event in tx.events(page.id)? {
            event.detail = match event.detail.as_str() {
                "" => page.page.pager.clone(),
                detail => format!("{}: {detail}", page.page.pager),
            };
            if Some(event.at) == end && event.kind == State::Cancelled.word() {
                withdrawals.push(event);
            } else if event.at == page.created {
                at_start.push((position, event));
            } else {
                events.push(event);
            }
        }
    }
    // Each position has one event, whether it was started or skipped.
    let mut position = 0;
    for event in own {
        position += u32::from(event.kind == EventKind::Step.word());
        events.push(event);
        events.extend(at_start.extract_if(.., |(at, _)| *at <= position).map(|(_, event)| event));
    }
    events.append(&mut withdrawals);
    events.sort_by_key(|event| event.at);
    Ok(events)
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

pub fn row(History { entry, tracking, delivery, .. }: &History) -> Vec<String> {
    let progress = &entry.progress;
    let detail = match (progress.state, progress.due, tracking) {
        (State::Held | State::Limited, Some(due), _) => format!("until {}", local(due)),
        (State::Escalating, Some(due), _) => format!("{}; next at {}", progress.detail, local(due)),
        (State::Sent, _, Some(tracking)) => tracking.summary(),
        (State::Sent, ..) if delivery.is_some() => "delivered".to_owned(),
        _ => progress.detail.clone(),
    };
    // The time of an escalation's next step comes last, and is not to be cut off.
    let room = if progress.state == State::Escalating { detail.len() } else { 48 };
    let detail: Vec<&str> = warnings(entry).chain([detail.as_str()]).collect();
    vec![
        entry.id.to_string(),
        local(entry.created),
        entry.page.pager.clone(),
        progress.route.carrier.clone(),
        progress.state.word().to_owned(),
        (progress.attempts + u32::from(matches!(progress.state, State::Sent | State::Refused)))
            .to_string(),
        text::clip(&detail.join("; "), room),
        text::clip(&entry.page.text, 48),
    ]
}

pub fn tell(History { entry, tracking, delivery, escalation, events }: &History) -> Outcome {
    let (page, progress) = (&entry.page, &entry.progress);
    let state: Vec<&str> = [progress.state.word()].into_iter().chain(warnings(entry)).collect();
    let facts = [
        ("Page", Some(entry.id.to_string())),
        ("State", Some(state.join(", "))),
        match escalation {
            Some(_) => ("Escalation", Some(page.pager.clone())),
            None => (
                "Pager",
                Some(format!("{} ({}@{})", page.pager, page.route.address, page.route.carrier)),
            ),
        },
        ("Key", escalation.as_ref().and_then(|row| row.key.clone())),
        ("For page", page.parent.map(|id| id.to_string())),
        ("From", Some(page.peer.clone())),
        ("Login", page.login.clone()),
        ("Caller", page.caller.clone()),
        ("Level", Some(page.level.number().to_string())),
        ("Held until", page.hold.map(local)),
        (if escalation.is_some() { "Next step" } else { "Next try" }, progress.due.map(local)),
        (
            "Expires",
            progress
                .deadline
                .or(progress.expires)
                .filter(|at| !progress.state.is_final() && *at != Time::NEVER)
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

pub fn to_json(History { entry, tracking, delivery, escalation, events }: &History) -> Value {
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
        "parent": page.parent.map(|id| id.0),
        "escalation": escalation.as_ref().map(|EscalationRow { key, chain, .. }| json!({
            "key": key,
            "step": if chain.position == 0 { 0 } else { chain.index(chain.position) + 1 },
            "steps": chain.steps,
            "round": chain.round(chain.position),
            "next": time(chain.due),
        })),
        "tag": tracking.as_ref().map(|tracking| tracking.tag.0),
        "status": tracking.as_ref().map(Tracking::summary),
        "events": events.iter().map(event).collect::<Vec<Value>>(),
    })
}
