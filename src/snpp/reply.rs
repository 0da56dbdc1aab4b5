//! Replies, and the one place where they become bytes.

use crate::page::text;

/// Room for a hundred failed recipients, and still one write to a pipe.
const MAX_TEXT: usize = 2000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply {
    pub code: u16,
    pub text: String,
    /// Lines of help that come first.
    preamble: Vec<String>,
}

impl Reply {
    pub fn new(code: u16, text: impl Into<String>) -> Reply {
        Reply { code, text: text.into(), preamble: Vec::new() }
    }

    pub fn ok(text: impl Into<String>) -> Reply {
        Reply::new(250, text)
    }

    /// Ends the session.
    pub fn fatal(text: impl Into<String>) -> Reply {
        Reply::new(421, text)
    }

    /// Fails for an administrative reason.
    pub fn refused(text: impl Into<String>) -> Reply {
        Reply::new(550, text)
    }

    /// Fails for a technical reason.
    pub fn failed(text: impl Into<String>) -> Reply {
        Reply::new(554, text)
    }

    pub fn after(self, preamble: Vec<String>) -> Reply {
        Reply { preamble, ..self }
    }

    pub fn ends_session(&self) -> bool {
        matches!(self.code, 221 | 400..500)
    }

    pub fn render(&self) -> String {
        let help = self.preamble.iter().map(|line| format!("214 {line}\r\n"));
        let text = text::clip(&text::one_line(&self.text), MAX_TEXT);
        help.chain([format!("{} {text}\r\n", self.code)]).collect()
    }
}
