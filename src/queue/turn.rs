//! One turn of the dispatcher: take in news from the calls, run the timers, ask the policy, claim
//! pages. A turn is one transaction, and its actions are carried out only after the commit.
//! It is given the time and touches nothing but the store, so it runs on simulated time too.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use log::Level;

use super::desk::Desk;
use super::errand::Errand;
use super::policy::{CallId, Demand, Policy, Setback, Step};
use crate::carrier::{Blame, Fault, Job, Polled, Verdict};
use crate::config::{Carrier, Config, Line};
use crate::page::status::Tag;
use crate::page::{PageId, Time};
use crate::store::{Result, Tx, line_record};

/// How much of a carrier's queue the policy sees.
const WINDOW: u32 = 64;
/// The wall clock has stepped when it parts from the uptime by more milliseconds than this.
const CLOCK_STEP: i64 = 2000;

#[derive(Clone, Copy, Debug)]
pub struct Now {
    pub wall: Time,
    /// Since the dispatcher started, by a clock that does not step.
    pub uptime: Duration,
}

/// A call reports `Connected`, then an answer for each job, and always `Closed` at the end.
#[derive(Debug)]
pub enum News {
    Connected(CallId),
    Answered(CallId, Box<Job>, Verdict),
    Failed(CallId, Option<Box<Job>>, Fault),
    /// With the terminal's words and the call's pages, if it ended in a late rejection.
    Closed(CallId, Option<(String, Vec<PageId>)>),
    /// `on-failure` has run for the page.
    Alarmed(PageId),
    /// What a carrier said of each tag, if it could be asked.
    Polled(String, Vec<(Tag, Option<Polled>)>),
    Reconfigured,
    /// Finish what is on the lines, and start nothing more.
    Stopping,
}

#[derive(Debug)]
pub enum Action {
    Dial(CallId, Box<Carrier>, Option<Line>),
    Send(CallId, Box<Job>),
    HangUp(CallId),
    Run(Errand),
}

#[derive(Debug, Default)]
pub struct Turn {
    pub actions: Vec<Action>,
    /// Pages whose senders should look again.
    pub changed: Vec<PageId>,
    /// When to take another turn, if no news comes first.
    pub again: Option<Duration>,
    /// Nothing is queued, and no call is up.
    pub idle: bool,
}

/// Cheap to clone, so that a turn whose commit fails can be taken again from the same start.
#[derive(Clone, Debug, Default)]
pub struct Engine {
    policy: Policy,
    /// The time of the last turn, and the newest page by then.
    last: Option<(Now, PageId)>,
    alarming: bool,
    /// The carriers that are being polled.
    polling: BTreeSet<String>,
    stopping: bool,
}

impl Engine {
    pub fn turn(&mut self, tx: &Tx<'_>, config: &Config, news: &[News], now: Now) -> Result<Turn> {
        let desk = Desk { tx, config, now: now.wall };
        match self.last.replace((now, tx.newest()?)) {
            None => {
                desk.recover()?;
                self.restore_lines(&desk, now.uptime)?;
            }
            Some((then, newest)) => {
                let step = now.wall.0 - (then.wall + (now.uptime - then.uptime)).0;
                if step.abs() > CLOCK_STEP {
                    tx.log(
                        Level::Warn,
                        format!("dispatcher clock-stepped seconds={}", step / 1000),
                    );
                    tx.shift(step, newest, now.wall - (now.uptime - then.uptime), now.wall)?;
                }
            }
        }
        for item in news {
            self.hear(&desk, item, now.uptime)?;
        }
        let mut again = desk.run_timers()?;

        let demands = if self.stopping { Vec::new() } else { self.demands(&desk)? };
        let steps = if self.stopping {
            self.policy.wind_down()
        } else {
            self.policy.plan(config, &demands, now.uptime)
        };
        let mut actions = Vec::new();
        for step in steps {
            match self.take(&desk, step, now.uptime)? {
                Some(action) => actions.push(action),
                None => again = Some(Duration::ZERO),
            }
        }
        if !self.stopping {
            actions.extend(self.next_alarm(&desk)?.map(Action::Run));
            actions.extend(self.next_polls(&desk)?.into_iter().map(Action::Run));
        }
        let again =
            again.into_iter().chain(self.policy.patience(config, &demands, now.uptime)).min();
        let busy = self.policy.has_calls()
            || self.alarming
            || (!self.stopping && !self.polling.is_empty());
        let idle = !busy && (self.stopping || !tx.has_work()?);
        Ok(Turn { actions, changed: tx.awaited(), again, idle })
    }

    /// Under inetd each process would otherwise find out again that a modem is dead.
    fn restore_lines(&mut self, desk: &Desk<'_>, uptime: Duration) -> Result<()> {
        for line in desk.config.carriers.iter().flat_map(|carrier| &carrier.lines) {
            let health = desk.tx.health(&line_record(&line.device))?;
            self.policy.pool.restore(
                &line.device,
                health.streak,
                uptime + health.backoff(desk.now),
            );
        }
        Ok(())
    }

    /// One at a time, so that a thousand expiries do not start a thousand programs.
    fn next_alarm(&mut self, desk: &Desk<'_>) -> Result<Option<Errand>> {
        let Some(command) = &desk.config.server.on_failure else {
            return desk.tx.silence_alarms(None).map(|()| None);
        };
        let entry = if self.alarming { None } else { desk.tx.next_alarm()? };
        self.alarming |= entry.is_some();
        Ok(entry.map(|entry| Errand::Alarm(command.clone(), entry.into())))
    }

    /// One connection at a time to each carrier, for all its tags that are due.
    fn next_polls(&mut self, desk: &Desk<'_>) -> Result<Vec<Errand>> {
        let mut due = BTreeMap::new();
        for tracking in desk.tx.due_polls(desk.now, WINDOW)? {
            let name = desk.tx.page(tracking.page)?.progress.route.carrier;
            match desk.config.carrier(&name).zip(tracking.upstream) {
                Some(_) if self.polling.contains(&name) => {}
                Some((carrier, ticket)) => {
                    due.entry(&carrier.name)
                        .or_insert((carrier, Vec::new()))
                        .1
                        .push((tracking.tag, ticket));
                }
                None => desk.polled(tracking.tag, None)?,
            }
        }
        self.polling.extend(due.keys().map(|name| name.to_string()));
        Ok(due
            .into_values()
            .map(|(carrier, tickets)| Errand::Poll(carrier.clone().into(), tickets))
            .collect())
    }

    fn demands<'a>(&self, desk: &Desk<'a>) -> Result<Vec<Demand<'a>>> {
        let mut demands = Vec::new();
        for carrier in &desk.config.carriers {
            let health = desk.tx.health(&carrier.name)?;
            let backoff = health.backoff(desk.now);
            let out_of_play = !backoff.is_zero() && self.policy.live_calls(&carrier.name) == 0;
            let window = if out_of_play { 1 } else { WINDOW };
            let pages = desk.tx.candidates(&carrier.name, desk.now, window)?;
            if !pages.is_empty() {
                demands.push(Demand { carrier, pages, backoff, pace: health.pace });
            }
        }
        Ok(demands)
    }

    fn take(
        &mut self,
        desk: &Desk<'_>,
        step: Step<'_>,
        uptime: Duration,
    ) -> Result<Option<Action>> {
        Ok(match step {
            Step::Dial(call, carrier, line) => {
                Some(Action::Dial(call, carrier.clone().into(), line.cloned()))
            }
            Step::HangUp(call) => Some(Action::HangUp(call)),
            Step::Send(call, page) => {
                let job = desk.claim(page)?;
                if job.is_none() {
                    self.policy.released(call, uptime);
                }
                job.map(|job| Action::Send(call, job.into()))
            }
        })
    }

    fn hear(&mut self, desk: &Desk<'_>, news: &News, uptime: Duration) -> Result<()> {
        let carrier_of =
            |call: &CallId| self.policy.carrier_of(*call).unwrap_or_default().to_owned();
        match news {
            News::Connected(call) => {
                let name = carrier_of(call);
                self.policy.connected(*call, uptime);
                desk.tx.log(Level::Info, format!("call={} connected carrier={name}", call.0));
                if let Some(device) = self.policy.device_of(*call) {
                    desk.tx.forget_health(&line_record(device))?;
                }
                desk.carrier_connected(&name)
            }
            News::Answered(call, job, verdict) => {
                let name = carrier_of(call);
                desk.carrier_answered(
                    &name,
                    verdict,
                    self.policy.answered(*call, job, verdict, uptime),
                )?;
                desk.settle(job, verdict)
            }
            News::Failed(call, job, fault) => {
                let name = carrier_of(call);
                self.fail(desk, *call, &name, job.as_deref(), fault, uptime)
            }
            News::Closed(call, rejection) => {
                let name = carrier_of(call);
                if self.policy.closed(*call) {
                    desk.pause_carrier(&name)?;
                }
                rejection.as_ref().map_or(Ok(()), |(words, pages)| desk.doubt(pages, words))
            }
            News::Alarmed(page) => {
                self.alarming = false;
                desk.tx.silence_alarms(Some(*page))
            }
            News::Polled(carrier, answers) => {
                self.polling.remove(carrier);
                answers.iter().try_for_each(|(tag, answer)| desk.polled(*tag, answer.as_ref()))
            }
            News::Reconfigured => {
                self.policy.reconfigured();
                for line in desk.config.carriers.iter().flat_map(|carrier| &carrier.lines) {
                    desk.tx.forget_health(&line_record(&line.device))?;
                }
                let mut carriers = desk.config.carriers.iter();
                carriers.try_for_each(|carrier| desk.tx.hasten(&carrier.name, carrier.retry))
            }
            News::Stopping => {
                self.stopping = true;
                Ok(())
            }
        }
    }

    fn fail(
        &mut self,
        desk: &Desk<'_>,
        call: CallId,
        name: &str,
        job: Option<&Job>,
        fault: &Fault,
        uptime: Duration,
    ) -> Result<()> {
        let Some(carrier) = desk.config.carrier(name).filter(|_| !self.stopping) else {
            self.policy.closing(call);
            return job.map_or(Ok(()), |job| desk.hand_back(job, fault, Setback::None));
        };
        let setback = self.policy.failed(call, carrier, fault.blame, uptime);
        // A locked line is tried several times a second, and is news only the first time.
        if fault.blame != Blame::Locked || setback == Setback::ShutOut {
            desk.tx.log(
                Level::Warn,
                format!("call={} ended carrier={name} cause={:?}", call.0, fault.cause),
            );
        }
        if let Some(device) = self.policy.device_of(call).filter(|_| fault.blame == Blame::Line) {
            desk.line_failed(device, carrier, fault)?;
        }
        desk.carrier_failed(carrier, fault, setback)?;
        match job {
            Some(job) => desk.hand_back(job, fault, setback),
            None if setback == Setback::Total => desk.charge_queue(carrier, fault),
            None => Ok(()),
        }
    }
}
