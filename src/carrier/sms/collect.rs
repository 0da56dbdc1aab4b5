//! Collecting what has arrived at a cellular modem. Nothing is deleted there until it is on disk here.

use std::collections::BTreeMap;

use super::radio::Radio;
use crate::at::{Network, Unsolicited};
use crate::carrier::{Fault, Heard, Inbox};
use crate::page::Time;

/// More than any modem's memories hold.
const MAX_ANNOUNCED: usize = 1000;

pub struct Collector {
    /// What is found now came while nobody listened.
    pub backlog: bool,
    inbox: Option<Inbox>,
    /// When each memory's slots were announced.
    announced: BTreeMap<(String, u32), Time>,
    handed_over: Vec<(String, Time)>,
    /// The last that the inbox was told.
    network: Option<Network>,
}

impl Collector {
    pub fn new(inbox: Option<Inbox>) -> Collector {
        Collector {
            backlog: false,
            inbox,
            announced: BTreeMap::new(),
            handed_over: Vec::new(),
            network: None,
        }
    }

    /// Takes the unsolicited lines so far to have come by `came`.
    pub fn note(&mut self, radio: &mut Radio, came: Time) {
        for line in std::mem::take(&mut radio.modem.reader.unsolicited) {
            match line {
                Unsolicited::Stored(memory, index) if self.announced.len() < MAX_ANNOUNCED => {
                    self.announced.insert((memory, index), came);
                }
                Unsolicited::Stored(..) => {}
                Unsolicited::Pdu(pdu) => self.handed_over.push((pdu, came)),
            }
        }
    }

    /// Those of `memories` in which something has been announced: all, for a name that is none of them.
    pub fn with_news(&self, memories: &[String]) -> Vec<String> {
        let is_for = |name: &String, memory: &String| name == memory || !memories.contains(name);
        let has_news =
            |memory: &&String| self.announced.keys().any(|(name, _)| is_for(name, memory));
        memories.iter().filter(has_news).cloned().collect()
    }

    /// Empties `memories`. What was not announced is taken to have come by `came`. False if the
    /// modem would not list them, as after a reboot.
    pub fn collect(
        &mut self,
        radio: &mut Radio,
        memories: &[String],
        came: Time,
    ) -> Result<bool, Fault> {
        let announced = std::mem::take(&mut self.announced);
        let mut listed_all = true;
        for memory in memories {
            let chosen = memory.is_empty() || radio.ask(&format!("AT+CPMS=\"{memory}\""))?.is_ok();
            if self.inbox.is_none() || !chosen || radio.value("+CPMS", 0) == Some("0") {
                continue;
            }
            listed_all &= radio.ask("AT+CMGL=4")?.is_ok();
            let (indexes, pdus): (Vec<u32>, Vec<String>) =
                std::mem::take(&mut radio.modem.reader.listed).into_iter().unzip();
            let time =
                |index: &u32| announced.get(&(memory.clone(), *index)).copied().unwrap_or(came);
            if self.tell(pdus.into_iter().zip(indexes.iter().map(time)).collect(), None) {
                for index in indexes {
                    let _ = radio.ask(&format!("AT+CMGD={index}"))?;
                }
            }
        }
        self.flush();
        Ok(listed_all)
    }

    /// Passes on what the modem has handed over and keeps no copy of.
    pub fn flush(&mut self) {
        let arrivals = std::mem::take(&mut self.handed_over);
        self.tell(arrivals, None);
    }

    /// The signal never holds still, and each word of it costs a write to the disk.
    pub fn note_network(&mut self, network: Network) {
        let same = self.network.is_some_and(|told| {
            let apart = told.signal.unwrap_or(0).abs_diff(network.signal.unwrap_or(0));
            told.registration == network.registration && apart < 6
        });
        if !same && self.tell(Vec::new(), Some(network)) {
            self.network = Some(network);
        }
    }

    fn tell(&self, arrivals: Vec<(String, Time)>, network: Option<Network>) -> bool {
        let has_news = !arrivals.is_empty() || network.is_some();
        has_news
            && self
                .inbox
                .as_ref()
                .is_some_and(|inbox| inbox(Heard { arrivals, backlog: self.backlog, network }))
    }
}
