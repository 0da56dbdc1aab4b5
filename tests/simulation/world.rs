//! The senders, lines and clock around the queue manager.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use snppd::carrier::{Blame, Fault, Job, Verdict};
use snppd::page::{Entry, Level, Page, PageId, Route, State, Time};
use snppd::queue::{Action, Cutoff, News, Now, Queue, QueueManager, SenderState, Submission, Wait};
use snppd::schedule::CallId;
use snppd::store::{self, Store};

use crate::promises::Witness;
use crate::scenario::{Scenario, Sender, UNKNOWN_PAGER};

const EPOCH: i64 = 1_800_000_000_000;
const MAX_TURNS: usize = 5000;

/// How often each thing of interest happened.
#[derive(Debug, Default)]
pub struct Tally(pub BTreeMap<&'static str, u64>);

impl Tally {
    pub fn count(&mut self, kind: &'static str) {
        *self.0.entry(kind).or_default() += 1;
    }

    pub fn plus(mut self, other: Tally) -> Tally {
        other.0.into_iter().for_each(|(kind, count)| *self.0.entry(kind).or_default() += count);
        self
    }
}

#[derive(Debug)]
enum Event {
    Send(Sender),
    /// A waiting sender looks at its page.
    Look(PageId),
    Turn,
    News(News),
    Restart,
    Step(i64),
}

struct Session {
    deadline: u64,
    gone_at: Option<u64>,
}

pub struct World {
    scenario: Scenario,
    verbose: bool,
    store: Store,
    manager: QueueManager,
    now: u64,
    /// When the queue manager started, and how far the wall clock has stepped.
    started: u64,
    skew: i64,
    agenda: BTreeMap<(u64, u64), Event>,
    scheduled: u64,
    sessions: HashMap<PageId, Session>,
    witness: Witness,
}

impl World {
    pub fn new(scenario: Scenario, verbose: bool) -> World {
        let mut events: Vec<(u64, Event)> = vec![(0, Event::Turn)];
        events
            .extend(scenario.senders.iter().map(|sender| (sender.at, Event::Send(sender.clone()))));
        events.extend(scenario.restarts.iter().map(|at| (*at, Event::Restart)));
        events.extend(scenario.steps.iter().map(|(at, step)| (*at, Event::Step(*step))));
        World {
            witness: Witness::new(scenario.seed, scenario.longest_wait),
            scenario,
            verbose,
            store: Store::in_memory().unwrap(),
            manager: QueueManager::default(),
            now: 0,
            started: 0,
            skew: 0,
            scheduled: events.len() as u64,
            agenda: (0..).zip(events).map(|(n, (at, event))| ((at, n), event)).collect(),
            sessions: HashMap::new(),
        }
    }

    pub fn run(mut self) -> Tally {
        let (mut turns, mut idle) = (0, false);
        while let Some(((at, _), event)) = self.agenda.pop_first() {
            self.now = at;
            if self.verbose {
                println!("{at:8} {:.200}", format!("{event:?}"));
            }
            if let Some(news) = self.happen(event) {
                idle = self.turn(&news);
                turns += 1;
                assert!(turns < MAX_TURNS, "seed {}: the dispatcher spins", self.scenario.seed);
            }
        }
        assert!(
            idle && self.sessions.is_empty(),
            "seed {}: something is stranded",
            self.scenario.seed
        );
        self.store.read(|tx| self.witness.audit(tx)).unwrap();
        self.witness.tally
    }

    fn after(&mut self, delay: u64, event: Event) {
        self.scheduled += 1;
        self.agenda.insert((self.now + delay, self.scheduled), event);
    }

    fn wall(&self) -> Time {
        Time(EPOCH + self.now as i64 + self.skew)
    }

    fn in_queue<T>(&self, work: impl Fn(&Queue<'_>) -> store::Result<T>) -> T {
        self.store
            .write(|tx| work(&Queue { tx, config: &self.scenario.config, now: self.wall() }))
            .unwrap()
    }

    /// Returns the news for a turn, if the event wakes the dispatcher.
    fn happen(&mut self, event: Event) -> Option<Vec<News>> {
        match event {
            Event::Send(sender) => self.send(&sender),
            Event::Look(id) => return self.look(id).then(Vec::new),
            Event::Turn => {}
            Event::News(news) => {
                self.witness.news(&news);
                return Some(vec![news]);
            }
            Event::Step(step) => {
                self.skew += step;
                self.witness.tally.count("clock step");
                return None;
            }
            Event::Restart => {
                // A leap forward that no dispatcher sees cannot be told from time passing.
                if self.skew > 0 {
                    self.turn(&[]);
                }
                self.restart();
            }
        }
        Some(Vec::new())
    }

    fn send(&mut self, sender: &Sender) {
        let page = Page {
            route: Route {
                carrier: format!("c{}", sender.carrier),
                address: sender.pager.to_string(),
            },
            text: "word ".repeat(sender.words as usize),
            level: Level::new(sender.level).unwrap(),
            hold: sender.hold.map(|hold| self.wall() + Duration::from_millis(hold)),
            ..Page::default()
        };
        let stored = sender.stored || sender.hold.is_some() || sender.level > 1;
        let submission = [Submission { page, stored, two_way: None, key: None }];
        let entry = self.in_queue(|queue| queue.submit(&submission)).unwrap().pages.remove(0);
        let wait = self.scenario.config.server.send_timeout.as_millis() as u64;
        self.witness.received(&entry, self.now);
        if stored {
            return self.witness.told(&entry);
        }
        let gone_at = sender.leaves_after.map(|delay| self.now + delay);
        self.sessions.insert(entry.id, Session { deadline: self.now + wait, gone_at });
        self.after(wait, Event::Look(entry.id));
        self.after(wait + Wait::GRACE.as_millis() as u64, Event::Look(entry.id));
    }

    /// True if the sender changed anything.
    fn look(&mut self, id: PageId) -> bool {
        let Some(session) = self.sessions.get(&id) else { return false };
        let late = self.now.checked_sub(session.deadline).map(Duration::from_millis);
        let gone = session.gone_at.is_some_and(|at| at <= self.now);
        let sender = SenderState { wait: Wait::after(late, Cutoff::Timeout), gone };
        let concerned = sender.concerns(&self.in_queue(|queue| queue.tx.page(id)));
        let mut entry: Entry = self.in_queue(|queue| queue.review(&[id], sender)).remove(0);
        if entry.progress.state == State::Stalled {
            // Of a sender that has only closed its connection, that is learnt by telling it.
            let told = self.scenario.random.below(4) > 0;
            entry =
                self.in_queue(|queue| queue.conclude(&[id], told).and_then(|()| queue.tx.page(id)));
        }
        if !entry.progress.is_awaited() {
            self.sessions.remove(&id);
            self.witness.told(&entry);
        }
        concerned
    }

    /// The dispatcher's process dies with its calls, and under inetd with only some of the senders.
    fn restart(&mut self) {
        self.agenda.retain(|_, event| !matches!(event, Event::News(_)));
        let parity = self.scenario.random.below(3) as i64;
        self.sessions.retain(|id, _| id.0 % 2 == parity);
        (self.manager, self.started) = (QueueManager::default(), self.now);
        self.witness.restarted();
    }

    fn turn(&mut self, news: &[News]) -> bool {
        let now = Now { wall: self.wall(), uptime: Duration::from_millis(self.now - self.started) };
        let (manager, turn) = self
            .store
            .write(|tx| {
                let mut manager = self.manager.clone();
                manager.turn(tx, &self.scenario.config, news, now).map(|turn| (manager, turn))
            })
            .unwrap();
        self.manager = manager;
        self.agenda.retain(|_, event| !matches!(event, Event::Turn));
        if let Some(again) = turn.again.filter(|_| !turn.idle) {
            self.after(again.as_micros().div_ceil(1000) as u64, Event::Turn);
        }
        turn.changed.into_iter().for_each(|id| self.after(0, Event::Look(id)));
        for action in turn.actions {
            self.witness.action(&action, &self.store, self.wall(), self.now);
            match action {
                Action::Dial(call, ..) => self.dial(call),
                Action::Send(call, job) => self.transmit(call, job),
                Action::HangUp(call) => self.after(1500, Event::News(News::Closed(call, None))),
                Action::Acknowledge(_) => {}
                Action::Run(task) => panic!("nothing here calls for {task:?}"),
            }
        }
        turn.idle
    }

    fn goes_wrong(&mut self) -> bool {
        self.now < self.scenario.calm_at
            && self.scenario.random.below(100) < self.scenario.fault_rate
    }

    fn fail(&mut self, delay: u64, call: CallId, job: Option<Box<Job>>, fault: Fault) {
        self.after(delay, Event::News(News::Failed(call, job, fault)));
        self.after(delay + 500, Event::News(News::Closed(call, None)));
    }

    fn dial(&mut self, call: CallId) {
        if !self.goes_wrong() {
            return self.after(self.scenario.dial, Event::News(News::Connected(call)));
        }
        let blames = [Blame::Locked, Blame::Line, Blame::Carrier, Blame::Carrier, Blame::Logon];
        let blame = blames[self.scenario.random.below(5) as usize];
        let delay = self.scenario.random.below(self.scenario.dial);
        self.fail(delay, call, None, Fault::new(blame, "the dial failed"));
    }

    fn transmit(&mut self, call: CallId, job: Box<Job>) {
        let took = 1000 + self.scenario.random.below(2000);
        let known = job.entry.progress.route.address != UNKNOWN_PAGER.to_string();
        let verdict = match self.goes_wrong().then(|| self.scenario.random.below(4)) {
            None if known => {
                self.witness.arrived(&job);
                Verdict::Accepted {
                    words: "accepted".into(),
                    cut: false,
                    relayed: None,
                    receipt: None,
                }
            }
            None => Verdict::Refused("unknown".into()),
            Some(0) => Verdict::Later("later".into()),
            Some(kind) => {
                if kind == 1 && known {
                    self.witness.arrived(&job);
                }
                let fault = Fault { unanswered: kind < 3, ..Fault::carrier("the line dropped") };
                return self.fail(took * (1 + 3 * (kind % 2)), call, Some(job), fault);
            }
        };
        self.after(took, Event::News(News::Answered(call, job, verdict)));
    }
}
