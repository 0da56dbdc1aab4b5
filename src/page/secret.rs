//! Passwords, PINs and pass codes.

use std::fmt;

/// Text that cannot be printed by accident, and that compares in constant time.
#[derive(Clone, Default)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Secret {
        Secret(text.into())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// `text` with the secret starred out, for a peer's words on their way to a log.
    pub fn hide_in(&self, text: &str) -> String {
        if self.0.is_empty() { text.to_owned() } else { text.replace(&self.0, "***") }
    }
}

impl PartialEq for Secret {
    /// The time taken depends on the lengths, and not on where the two differ.
    fn eq(&self, guess: &Secret) -> bool {
        let known = self.0.bytes().chain(std::iter::repeat(0));
        let start = usize::from(self.0.len() != guess.0.len());
        let pairs = guess.0.bytes().zip(known);
        pairs.fold(start, |sum, (a, b)| std::hint::black_box(sum | usize::from(a ^ b))) == 0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("***")
    }
}
