//! The GSM 7-bit alphabet with its extension table, and how septets lie in octets.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Gsm,
    /// UTF-16 in practice.
    Ucs2,
}

impl Coding {
    /// GSM if that has every character of `text`.
    pub fn of(text: &str) -> Coding {
        if to_septets(text).is_some() { Coding::Gsm } else { Coding::Ucs2 }
    }

    /// The septets or units that `c` takes.
    pub(super) fn width(self, c: char) -> usize {
        match self {
            Coding::Gsm => 1 + usize::from(extended(c).is_some()),
            Coding::Ucs2 => c.len_utf16(),
        }
    }
}

const ESCAPE: u8 = 0x1B;

/// In the order of their septets. An escape that leads nowhere is shown as a blank.
const BASIC: &str = concat!(
    "@£$¥èéùìòÇ\nØø\rÅå",
    "Δ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ",
    " !\"#¤%&'()*+,-./",
    "0123456789:;<=>?",
    "¡ABCDEFGHIJKLMNO",
    "PQRSTUVWXYZÄÖÑÜ§",
    "¿abcdefghijklmno",
    "pqrstuvwxyzäöñüà",
);

const EXTENSION: [(u8, char); 10] = [
    (0x0A, '\x0C'),
    (0x14, '^'),
    (0x28, '{'),
    (0x29, '}'),
    (0x2F, '\\'),
    (0x3C, '['),
    (0x3D, '~'),
    (0x3E, ']'),
    (0x40, '|'),
    (0x65, '€'),
];

fn basic(c: char) -> Option<u8> {
    let found = (0..0x80).zip(BASIC.chars()).find(|&(septet, its)| its == c && septet != ESCAPE);
    found.map(|(septet, _)| septet)
}

fn extended(c: char) -> Option<u8> {
    EXTENSION.iter().find(|(_, its)| *its == c).map(|(septet, _)| *septet)
}

pub fn to_septets(text: &str) -> Option<Vec<u8>> {
    let mut septets = Vec::new();
    for c in text.chars() {
        match basic(c) {
            Some(septet) => septets.push(septet),
            None => septets.extend([ESCAPE, extended(c)?]),
        }
    }
    Some(septets)
}

/// After an escape, a septet that the extension table lacks has its basic meaning.
pub fn from_septets(septets: &[u8]) -> String {
    let (mut text, mut septets) = (String::new(), septets.iter().copied());
    while let Some(first) = septets.next() {
        let second = if first == ESCAPE { septets.next() } else { None };
        let extended = EXTENSION.iter().find(|(its, _)| Some(*its) == second).map(|(_, c)| *c);
        text.extend(extended.or_else(|| BASIC.chars().nth(second.unwrap_or(first).into())));
    }
    text
}

/// The septets that so many octets of header take up, with the bits that fill the last.
pub fn septets_over(octets: usize) -> usize {
    (octets * 8).div_ceil(7)
}

/// Low bit first.
pub fn pack(septets: &[u8]) -> Vec<u8> {
    let mut octets = vec![0; (septets.len() * 7).div_ceil(8)];
    for bit in 0..septets.len() * 7 {
        octets[bit / 8] |= (septets[bit / 7] >> (bit % 7) & 1) << (bit % 8);
    }
    octets
}

/// The first `count` septets, or as many as there are.
pub fn unpack(octets: &[u8], count: usize) -> Vec<u8> {
    let mut septets = vec![0; count.min(octets.len() * 8 / 7)];
    for bit in 0..septets.len() * 7 {
        septets[bit / 7] |= (octets[bit / 8] >> (bit % 8) & 1) << (bit % 7);
    }
    septets
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_alphabet_is_not_ascii() {
        assert_eq!(BASIC.chars().count(), 128);
        assert_eq!(to_septets("@$_ Az§à€|").unwrap(), b"\0\x02\x11 Az\x5F\x7F\x1B\x65\x1B\x40");
        for text in ["`", "\t", "\x1B", "\0", "ç", "ж"] {
            assert_eq!(Coding::of(text), Coding::Ucs2, "{text:?}");
        }
    }

    #[test]
    fn escapes_that_lead_nowhere() {
        assert_eq!(from_septets(b"\x1BA\x1B\x1Be\x1B"), "A e ");
    }
}
