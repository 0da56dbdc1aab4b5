//! The lines of DATA, up to their dot.

use super::{Input, Reply};
use crate::page::text;

pub const MAX_MESSAGE: usize = 64 * 1024;

#[derive(Default)]
pub struct Data {
    text: String,
    /// Bytes as received, with one for each line end.
    size: usize,
}

impl Data {
    /// Takes a line; at the dot, gives the message.
    pub fn push(&mut self, input: &Input) -> Option<Result<String, Reply>> {
        let Input::Line(line) = input else {
            self.size = usize::MAX;
            return None;
        };
        if line == b"." {
            let too_long = || Reply::refused("Message is longer than 64 KiB");
            return Some(self.fits().then(|| std::mem::take(&mut self.text)).ok_or_else(too_long));
        }
        // Some clients do not double a leading dot, so a single one stays.
        let line = if line.starts_with(b"..") { &line[1..] } else { line };
        self.size = self.size.saturating_add(line.len() + 1);
        if self.fits() {
            self.text.push_str(&text::decode(line));
            self.text.push('\n');
        }
        None
    }

    fn fits(&self) -> bool {
        self.size <= MAX_MESSAGE + 1
    }
}
