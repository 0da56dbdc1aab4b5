//! Recording a carrier's verdict on a page: accepted, refused, or try later.

use super::defer::Deferral;
use super::transaction::Queue;
use crate::carrier::{Job, Verdict};
use crate::page::{PageId, State};
use crate::store::{EventKind, Result};

impl Queue<'_> {
    pub fn record_verdict(&self, job: &Job, verdict: &Verdict) -> Result<()> {
        let Some(mut entry) = self.tx.find(job.entry.id)? else { return Ok(()) };
        self.wake_followers(&entry)?;
        if !matches!(verdict, Verdict::Later(_)) {
            self.retry_next(&entry)?;
        }
        // A sender that waited in vain has been told that the page may have gone out.
        let given_up = entry.progress.state != State::Sending;
        if let Verdict::Accepted { receipt: Some(receipt), .. } = verdict {
            let part = job.entry.progress.parts_sent + 1;
            self.note_part(&job.entry, part, receipt.clone(), job.parts_left.is_empty())?;
        }
        match verdict {
            Verdict::Accepted { words, cut, relayed, receipt } if job.parts_left.is_empty() => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left.clear();
                self.finish(&mut entry, State::Sent, words)?;
                self.handed_over(&mut entry, relayed.as_ref())?;
                // The first parts may have been reported on already.
                receipt
                    .iter()
                    .try_for_each(|_| self.follow_reports(&mut entry, "a part was not delivered"))
            }
            _ if given_up => Ok(()),
            Verdict::Accepted { words, cut, .. } => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left = job.parts_left.clone();
                self.requeue(&mut entry)?;
                self.tx.record(&mut entry, EventKind::PartSent, words, self.now)
            }
            Verdict::Refused(words) => self.finish(&mut entry, State::Refused, words),
            Verdict::Later(words) => self.defer(entry, Deferral::TryLater, words),
        }
    }

    /// Marks the pages of a call that ended in a rejection of one of them, unnamed.
    pub fn mark_doubtful(&self, pages: &[PageId], words: &str) -> Result<()> {
        for id in pages {
            if let Some(mut entry) = self.tx.find(*id)? {
                entry.progress.doubtful = true;
                self.tx.record(&mut entry, EventKind::Doubtful, words, self.now)?;
            }
        }
        Ok(())
    }
}
