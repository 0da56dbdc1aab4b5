//! The pagers, group and escalations of a site, which a reload changes or removes.

use std::fmt::Write;

use crate::scenario::UNKNOWN_PAGER;
use crate::seeded::Seeded;

/// The numbers of the phones start here.
pub const PHONES: u64 = 5_550_100;

#[derive(Clone, Debug)]
pub struct Step {
    /// A pager, or the group "team".
    pub name: String,
    pub on_duty: bool,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub rounds: u64,
    pub wait: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Site {
    /// Empty if there is no such group.
    pub team: Vec<String>,
    /// Those of the escalations e0 and e1.
    pub plans: [Option<Plan>; 2],
    /// What the configuration has in `[server]`, in each TAP carrier, and in further sections.
    pub server: String,
    pub carrier: String,
    pub sections: String,
}

impl Site {
    pub fn random(r: &mut Seeded) -> Site {
        let server = "on-reply = /replied\non-failure = /failed\n".to_owned();
        let mut site = Site { server, ..Site::default() };
        if r.below(4) > 0 {
            writeln!(site.server, "duplicates = {}s", 5 + r.below(200)).unwrap();
        }
        if r.below(3) > 0 {
            writeln!(site.carrier, "limit = {}/{}s", 1 + r.below(3), 10 + r.below(80)).unwrap();
        }
        let text = &mut site.sections;
        text.push_str("[modem cell]\ntype = cellular\ndevice = /cell\n");
        text.push_str("[carrier mobile]\ntype = sms\nattempts = 2\nlinger = 5s\n");
        let mut names = Vec::new();
        for n in 0..=UNKNOWN_PAGER {
            let (carrier, id) = match n {
                UNKNOWN_PAGER => ("c0", n),
                _ if r.below(3) == 0 => ("c0", n),
                _ => ("mobile", PHONES + n),
            };
            if n == 0 || r.below(4) > 0 {
                writeln!(text, "[pager p{n}]\nid = {id}\ncarrier = {carrier}").unwrap();
                names.push(format!("p{n}"));
            }
        }
        site.team = names.iter().filter(|_| r.below(2) == 0).cloned().collect();
        if !site.team.is_empty() {
            writeln!(text, "[group team]\nmembers = {}", site.team.join(", ")).unwrap();
            names.push("team".to_owned());
        }
        for (n, place) in site.plans.iter_mut().enumerate() {
            if r.below(5) == 0 {
                continue;
            }
            let steps = (0..1 + r.below(3)).map(|_| Step {
                name: names[r.below(names.len() as u64) as usize].clone(),
                on_duty: r.below(5) > 0,
            });
            let steps: Vec<Step> = steps.collect();
            // Wherever a run is made, none of its days is a Wednesday.
            let spell = |it: &Step| it.name.clone() + if it.on_duty { "" } else { " Wed" };
            let spelt = steps.iter().map(spell).collect::<Vec<_>>().join(", ");
            let (rounds, wait, quiet) = (1 + r.below(2), 5 + r.below(50), 1 + r.below(60));
            writeln!(text, "[escalation e{n}]\nsteps = {spelt}\nrounds = {rounds}").unwrap();
            writeln!(text, "wait = {wait}s\nquiet = {quiet}s").unwrap();
            *place = Some(Plan { steps, rounds, wait: wait * 1000 });
        }
        site
    }
}
