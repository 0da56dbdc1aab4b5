//! A mistake in a file, and where it is.

use std::path::Path;

#[derive(Debug, PartialEq)]
pub struct Problem {
    /// 0 for the file as a whole.
    pub line: usize,
    pub cause: String,
}

impl Problem {
    pub fn at(line: usize, cause: impl Into<String>) -> Problem {
        Problem { line, cause: cause.into() }
    }

    pub fn in_file(&self, path: &Path) -> String {
        match self.line {
            0 => format!("{}: {}", path.display(), self.cause),
            line => format!("{}:{line}: {}", path.display(), self.cause),
        }
    }
}
