//! What one message holds, and how the parts of a long one make a text.

use std::mem;

use super::alphabet;

/// A part's place in a long message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Concat {
    /// One above 255 takes an octet more than [`split`](super::split()) leaves free.
    pub reference: u16,
    pub total: u8,
    /// From 1.
    pub index: u8,
}

/// Text stays undecoded, since a part may end in the middle of a character.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Septets(Vec<u8>),
    Units(Vec<u16>),
    /// Nothing that a person wrote. The words say what it is.
    NotText(&'static str),
}

/// The text of `parts`, which are in order, if all of them are text.
pub fn join<'a>(parts: impl IntoIterator<Item = &'a Content>) -> Option<String> {
    let (mut units, mut septets) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Content::Septets(more) => septets.extend(more),
            Content::Units(more) => {
                units.extend(alphabet::from_septets(&mem::take(&mut septets)).encode_utf16());
                units.extend(more);
            }
            Content::NotText(_) => return None,
        }
    }
    Some(String::from_utf16_lossy(&units) + &alphabet::from_septets(&septets))
}

#[cfg(test)]
mod tests {
    use super::Content::*;
    use super::*;

    #[test]
    fn joins_what_was_cut_inside_a_character() {
        let gsm = |septets: &[u8]| Septets(septets.to_vec());
        let parts = [gsm(b"5\x1B"), gsm(b"e"), Units(vec![0xD83D]), Units(vec![0xDC4D]), gsm(b"!")];
        assert_eq!(join(&parts).unwrap(), "5€👍!");
        assert_eq!(join(&parts[2..3]).unwrap(), "\u{FFFD}");
        assert_eq!(join(&[gsm(b"1"), NotText("8-bit data")]), None);
    }
}
