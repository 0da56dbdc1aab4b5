//! The thread of one call: it blocks on the device so that the dispatcher never does.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, Sender};

use crate::carrier;
use crate::carrier::{Call, Job, Verdict};
use crate::config::{Carrier, Line};
use crate::page::PageId;
use crate::queue::News;
use crate::schedule::CallId;
use crate::sys::Latch;

pub struct CallThread {
    pub id: CallId,
    pub carrier: Box<Carrier>,
    pub line: Option<Line>,
    pub lock_dir: PathBuf,
    pub stop: Latch,
    /// The dispatcher hangs up by dropping its end.
    pub jobs: Receiver<Box<Job>>,
    pub news: Sender<News>,
}

impl CallThread {
    pub fn run(self) {
        let rejection =
            match carrier::open(&self.carrier, self.line.as_ref(), &self.lock_dir, &self.stop) {
                Ok(mut call) => {
                    self.tell(News::Connected(self.id));
                    let accepted = self.send_jobs(call.as_mut());
                    let rejection = call.close();
                    log::info!("call={} closed accepted={}", self.id.0, accepted.len());
                    rejection.map(|words| (words, accepted))
                }
                Err(fault) => {
                    self.tell(News::Failed(self.id, None, fault));
                    None
                }
            };
        self.tell(News::Closed(self.id, rejection));
    }

    /// Returns the pages that were accepted.
    fn send_jobs(&self, call: &mut dyn Call) -> Vec<PageId> {
        let mut accepted = Vec::new();
        for job in &self.jobs {
            match call.send(&job) {
                Ok(verdict) => {
                    if matches!(verdict, Verdict::Accepted { .. })
                        && accepted.last() != Some(&job.entry.id)
                    {
                        accepted.push(job.entry.id);
                    }
                    self.tell(News::Answered(self.id, job, verdict));
                }
                Err(fault) => {
                    self.tell(News::Failed(self.id, Some(job), fault));
                    break;
                }
            }
        }
        accepted
    }

    fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }
}
