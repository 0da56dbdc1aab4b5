//! Another route for a page whose carrier cannot be reached.
//!
//! A page's routes are its own and then each carrier's `fallback` in turn, for as long as there is
//! an ID to go on with. After the last, a stored page starts again from its own.

use super::desk::Desk;
use super::policy;
use crate::page::{Entry, Page, Route, State};
use crate::store::{Event, Result};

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
        // With nobody waiting, a long queue is no reason to leave a carrier that works.
        if working && entry.progress.deadline.is_none() && entry.progress.route_attempts == 0 {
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

    /// The other carrier has its own lengths, so the page starts again from its first part.
    fn reroute(&self, entry: &mut Entry, route: Route) -> Result<()> {
        let progress = &mut entry.progress;
        let from = std::mem::replace(&mut progress.route, route).carrier;
        (progress.route_attempts, progress.parts_sent) = (0, 0);
        progress.parts_left.clear();
        self.tx.record(entry, Event::Rerouted, &format!("from {from}"), self.now)
    }
}
