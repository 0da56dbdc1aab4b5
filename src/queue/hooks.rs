//! What `on-failure` and `on-reply` are to be told. Each occasion stays on disk until its program has
//! run, so it runs at least once.

use super::news::{Hook, Occasion};
use super::transaction::Queue;
use crate::page::{Entry, Keyword};
use crate::snpp::outcome;
use crate::store::Result;

impl Queue<'_> {
    pub(super) fn next_failure(&self) -> Result<Option<Hook>> {
        let Some(command) = &self.config.server.on_failure else {
            return self.tx.silence_alarms(None).map(|()| None);
        };
        let Some(entry) = self.tx.next_alarm()? else { return Ok(None) };
        let facts = [
            ("SNPPD_STATE", entry.progress.state.word().to_owned()),
            ("SNPPD_REASON", outcome::why_lost(&entry)),
        ];
        self.hook(Occasion::Failure(entry.id), command, &entry, facts).map(Some)
    }

    pub(super) fn next_reply(&self) -> Result<Option<Hook>> {
        let Some(reply) = self.tx.next_reply()? else { return Ok(None) };
        let Some(command) = &self.config.server.on_reply else {
            return self.tx.forget_replies(i64::MAX).map(|()| None);
        };
        let facts = [("SNPPD_NAME", reply.name), ("SNPPD_REPLY", reply.text)];
        self.hook(Occasion::Reply(reply.id), command, &self.tx.page(reply.page)?, facts).map(Some)
    }

    /// A later variable replaces an earlier one of its name.
    fn hook(
        &self,
        occasion: Occasion,
        command: &[String],
        entry: &Entry,
        facts: [(&'static str, String); 2],
    ) -> Result<Hook> {
        let tag = self.tx.tracking(entry.id)?.map(|tracking| tracking.tag.to_string());
        let key = self.tx.escalation(entry.id)?.and_then(|row| row.key);
        let mut environment = entry.environment();
        environment.extend([
            ("SNPPD_TAG", tag.unwrap_or_default()),
            ("SNPPD_KEY", key.unwrap_or_default()),
        ]);
        environment.extend(facts);
        let input = format!("{}\n", entry.page.text);
        Ok(Hook { occasion, page: entry.id, command: command.to_vec(), environment, input })
    }
}
