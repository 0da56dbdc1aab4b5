//! Another route for a page whose carrier cannot be reached.
//!
//! A page's routes are its own and then each carrier's `fallback` in turn, for as long as there is
//! an ID to go on with. After the last, a stored page starts again from its own.

use std::time::Duration;

use super::desk::Desk;
use super::policy;
use crate::page::{Entry, Page, Route, State};
use crate::store::{Event, Result};

/// The most pages that are brought back from one route in a turn.
const RECALLS: u32 = 100;
/// How soon a page looks again whether the one before it has gone by its fallback.
const STRAY_PAUSE: Duration = Duration::from_millis(250);

impl Desk<'_> {
    fn routes(&self, page: &Page) -> Vec<Route> {
        let mut routes = vec![page.route.clone()];
        let mut own_id = page.fallback_id.clone();
        while let Some(last) = routes.last()
            && let Some(carrier) = self.config.carrier(&last.carrier)
            && let Some(next) = carrier.fallback.clone()
            && let Some(address) = own_id.take().or(carrier.same_ids.then(|| last.address.clone()))
            && routes.iter().all(|route| route.carrier != next)
        {
            routes.push(Route { carrier: next, address });
        }
        routes
    }

    fn later_routes(&self, entry: &Entry) -> impl Iterator<Item = Route> + use<> {
        let present = entry.progress.route.clone();
        self.routes(&entry.page).into_iter().skip_while(move |route| *route != present).skip(1)
    }

    /// Gives the present route half of the time that a sender has, or would have, left.
    pub(super) fn arm_fallback(&self, entry: &mut Entry) {
        let left = entry.progress.deadline.map(|deadline| deadline.since(self.now));
        let at = self.now + left.unwrap_or(self.config.server.send_timeout) / 2;
        entry.progress.fallback_at = self.later_routes(entry).next().map(|_| at);
    }

    /// For a page whose route has had its time.
    pub(super) fn fall_back_late(&self, entry: &mut Entry) -> Result<()> {
        let health = self.tx.health(&entry.progress.route.carrier)?;
        let lately = |at| self.now.since(at) < self.config.server.send_timeout / 2;
        let working = health.trouble.is_none() && health.reached_at.is_some_and(lately);
        if working && entry.progress.parts_sent > 0 {
            entry.progress.fallback_at = None;
        // With nobody waiting, a long queue is no reason to leave a carrier that works.
        } else if working && entry.progress.deadline.is_none() && entry.progress.route_attempts == 0
        {
            self.arm_fallback(entry);
        } else if self.fall_back(entry)? {
            return Ok(());
        } else {
            entry.progress.fallback_at = None;
        }
        self.tx.save(entry)
    }

    /// False if there is no other route that could take the page.
    pub(super) fn fall_back(&self, entry: &mut Entry) -> Result<bool> {
        for route in self.later_routes(entry).collect::<Vec<Route>>() {
            let Some(carrier) = self.config.carrier(&route.carrier) else { continue };
            if self.shape(entry, &route)?.is_ok() {
                self.reroute(entry, route)?;
                if entry.progress.deadline.is_some() {
                    self.tx.hasten(&carrier.name, carrier.retry)?;
                }
                return self.release(entry).map(|()| true);
            }
        }
        let home = entry.page.route.clone();
        let astray = entry.progress.deadline.is_none() && entry.progress.route != home;
        let Some(carrier) = self.config.carrier(&home.carrier).filter(|_| astray) else {
            return Ok(false);
        };
        let pause = policy::backoff(carrier.retry, entry.progress.attempts / carrier.attempts);
        entry.progress.sleep(State::Deferred, self.now + pause);
        entry.progress.fallback_at = Some(self.now + pause + self.config.server.send_timeout / 2);
        self.reroute(entry, home).map(|()| true)
    }

    /// Keeps a page that is about to go by its own route from passing older ones that left it.
    /// They come back, since the route works again; one that is on its way is waited for.
    /// False if there are none.
    pub(super) fn yield_to_strays(&self, entry: &mut Entry) -> Result<bool> {
        let mut strays = Vec::new();
        for route in self.later_routes(entry).filter(|_| entry.progress.route == entry.page.route) {
            strays.extend(self.tx.strays(entry, &route, RECALLS)?);
        }
        let under_way = |stray: &Entry| match stray.progress.state {
            State::Queued => stray.progress.parts_sent > 0 && stray.progress.route_attempts == 0,
            state => state == State::Sending,
        };
        if strays.iter().any(under_way) {
            entry.progress.sleep(State::Deferred, self.now + STRAY_PAUSE);
            self.tx.save(entry)?;
            return self.tx.wake_lane_at(entry, self.now + STRAY_PAUSE).map(|()| true);
        }
        // Each gets one try for a new page. Otherwise the two could take turns for ever.
        let mut recalled = false;
        for stray in &mut strays {
            if !self.tx.has_come_home(stray, entry.created)? {
                self.reroute(stray, entry.page.route.clone())?;
                self.release(stray)?;
                recalled = true;
            }
        }
        Ok(recalled)
    }

    /// The other carrier has its own lengths, so the page starts again from its first part.
    fn reroute(&self, entry: &mut Entry, route: Route) -> Result<()> {
        if entry.progress.parts_sent > 0 {
            self.mark_unanswered(entry, "the parts that went will go again by another route")?;
        }
        let progress = &mut entry.progress;
        let from = std::mem::replace(&mut progress.route, route).carrier;
        (progress.route_attempts, progress.parts_sent) = (0, 0);
        progress.parts_left.clear();
        self.tx.record(entry, Event::Rerouted, &format!("from {from}"), self.now)
    }
}
