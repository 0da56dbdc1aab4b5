//! `snppd cancel`

use std::collections::{BTreeSet, HashSet};
use std::thread;
use std::time::Duration;

use getopts::Options;

use super::{Command, Invocation, Outcome, page_id, say, usage, warn};
use crate::dispatch::Gateway;
use crate::page::{Entry, Keyword, PageId, State, text};
use crate::snpp::outcome;
use crate::store::{self, Filter, LivePage};
use crate::sys::{Exit, Failure};

pub const COMMAND: Command = Command {
    usage: "cancel [ID...]",
    purpose: "take pages out of the queue",
    options,
    operands: 0..=usize::MAX,
    run,
};

/// How many pages go in one transaction, for which senders have to wait.
const BATCH: usize = 500;
/// Between transactions: long enough for a process that is napping for the lock to take it.
const PAUSE: Duration = Duration::from_millis(3);

fn options(options: &mut Options) {
    options.optopt("", "pager", "all of this pager's, group's or escalation's", "PAGER");
    options.optflag("", "all", "all that are yet to go");
}

fn run(invocation: &Invocation) -> Outcome {
    let matches = &invocation.matches;
    let (pager, all) = (matches.opt_str("pager"), matches.opt_present("all"));
    if [!matches.free.is_empty(), pager.is_some(), all].iter().filter(|given| **given).count() != 1
    {
        return Err(usage("cancel takes one of: IDs, --pager PAGER, --all"));
    }
    let named: BTreeSet<PageId> =
        matches.free.iter().map(|word| page_id(word)).collect::<Result<_, _>>()?;
    let gateway = invocation.gateway()?;
    if let (Some(&id), 1) = (named.first(), matches.free.len()) {
        return cancel_one(&gateway, id);
    }

    let live = gateway.store.read(|tx| tx.live_pages())?;
    let mut chosen = match &pager {
        Some(word) => pages_of(&gateway, word, &live)?,
        None if all => live.iter().map(|page| page.id).collect(),
        None => named.clone(),
    };
    let is_step = |page: &&LivePage| page.parent.is_some_and(|parent| chosen.contains(&parent));
    let steps: Vec<PageId> = live.iter().filter(is_step).map(|page| page.id).collect();
    chosen.extend(steps);

    let mut tally = Tally::default();
    let live: HashSet<PageId> = live.into_iter().map(|page| page.id).collect();
    let ended = cancel_each(&gateway, chosen, |id, found| match found {
        // It may have ended with its escalation, a moment ago.
        Some((State::Cancelled, entry)) if live.contains(&id) => tally.withdrew(&entry),
        Some((was, _)) if was.is_final() && !named.contains(&id) => {}
        found => match verdict(id, found) {
            Ok(entry) => tally.withdrew(&entry),
            Err(failure) => tally.missed(failure),
        },
    });
    gateway.announce();
    let reported = tally.report();
    ended.map_err(Failure::from).and(reported)
}

/// The state that a page was in, and the page as it is now.
type Found = Option<(State, Entry)>;

fn cancel_one(gateway: &Gateway, id: PageId) -> Outcome {
    let found = gateway.write(|queue| queue.cancel(id))?;
    gateway.announce();
    say(&format!("Page {id}: {}", outcome::why_lost(&verdict(id, found)?)))
}

/// Oldest first, so that an escalation ends before the loss of a step's page can move it on.
fn cancel_each(
    gateway: &Gateway,
    ids: BTreeSet<PageId>,
    mut note: impl FnMut(PageId, Found),
) -> store::Result<()> {
    for batch in Vec::from_iter(ids).chunks(BATCH) {
        let found: Vec<Found> =
            gateway.write(|queue| batch.iter().map(|id| queue.cancel(*id)).collect())?;
        batch.iter().zip(found).for_each(|(id, found)| note(*id, found));
        thread::sleep(PAUSE);
    }
    Ok(())
}

fn verdict(id: PageId, found: Found) -> Result<Entry, Failure> {
    match found {
        None => Err(Exit::Data.because(format!("page {id} is not on record"))),
        Some((State::Sending, _)) => {
            Err(Exit::TryLater.because(format!("page {id} is on the line")))
        }
        Some((was, _)) if was.is_final() => {
            Err(Exit::Data.because(format!("page {id} is already {}", was.word())))
        }
        Some((_, entry)) => Ok(entry),
    }
}

/// The pages for what `word` means in a PAGEr; or, if the directory does not list that and it has
/// none, for what went by that word when they were queued.
fn pages_of(gateway: &Gateway, word: &str, live: &[LivePage]) -> Result<BTreeSet<PageId>, Failure> {
    let config = gateway.config.current();
    let audience = config.audience(word);
    if let Ok(audience) = &audience {
        let theirs = live.iter().filter(|page| audience.includes(&page.pager, &page.route));
        let ids: BTreeSet<PageId> = theirs.map(|page| page.id).collect();
        if audience.is_listed() || !ids.is_empty() {
            return Ok(ids);
        }
    }
    let (quoted, lower) = (text::quote(word), word.to_lowercase());
    let by_name =
        |page: &LivePage| page.pager != page.route.address && page.pager.to_lowercase() == lower;
    let by_id = |page: &LivePage| {
        let route = &page.route;
        let at_carrier = |(id, carrier): (&str, &str)| {
            id == route.address && carrier.to_lowercase() == route.carrier
        };
        route.address == word
            || route.is_escalation() && route.address == lower
            || word.rsplit_once('@').is_some_and(at_carrier)
    };
    let carriers: HashSet<&String> =
        live.iter().filter(|page| by_id(page)).map(|page| &page.route.carrier).collect();
    if carriers.len() > 1 {
        return Err(Exit::Data.because(format!("Several carriers have {quoted}: give ID@carrier")));
    }
    let ids: BTreeSet<PageId> =
        live.iter().filter(|page| by_name(page) || by_id(page)).map(|page| page.id).collect();
    if let (Err(cause), true) = (audience, ids.is_empty()) {
        let filter = Filter { pager: Some(word.to_owned()), ..Filter::default() };
        if gateway.store.read(|tx| tx.matching(&filter, None, 1))?.is_empty() {
            return Err(Exit::Data.because(cause + &config.directory.suggest_pager(word)));
        }
    }
    Ok(ids)
}

#[derive(Default)]
struct Tally {
    withdrawn: usize,
    /// Of those, how many their pagers may have seen something of.
    begun: usize,
    exit: Option<Exit>,
}

impl Tally {
    fn withdrew(&mut self, entry: &Entry) {
        self.withdrawn += 1;
        self.begun += usize::from(entry.progress.unanswered || entry.progress.parts_sent > 0);
    }

    /// A wrong ID outranks a page on the line, since trying later will not mend it.
    fn missed(&mut self, failure: Failure) {
        warn(&format!("snppd: {}", failure.cause));
        self.exit = self.exit.filter(|exit| *exit == Exit::Data).or(Some(failure.exit));
    }

    fn report(&self) -> Outcome {
        let remark = match self.begun {
            0 => String::new(),
            begun => format!("; {begun} may have gone out, whole or in part"),
        };
        say(&format!("Cancelled {}{remark}.", text::count(self.withdrawn, "page")))?;
        self.exit.map_or(Ok(()), |exit| Err(exit.because("")))
    }
}
