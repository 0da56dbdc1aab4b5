//! Telephone numbers, and the ways in which people and networks spell one.

use std::fmt;

/// Digits, after a `+` if they start with a country code.
#[derive(Clone, Debug, PartialEq)]
pub struct Number(String);

/// The digits that all spellings of a number end in.
const ENDING: usize = 6;

impl Number {
    pub fn parse(text: &str) -> Option<Number> {
        let is_decoration = |c: char| c.is_whitespace() || "-.()[]".contains(c);
        let text: String = text.split_whitespace().collect();
        // "+44 (0)7700" shows the zero that is dialled in place of the country code.
        let text = match text.split_once("(0)") {
            Some((code, rest)) if is_country_code(&code.replace(is_decoration, "")) => {
                format!("{code}{rest}")
            }
            _ => text,
        };
        let number = Number(text.replace(is_decoration, ""));
        let (digits, lengths) = (number.digits(), if number.has_plus() { 7..=15 } else { 3..=20 });
        let sound = digits.bytes().all(|byte| byte.is_ascii_digit());
        (sound && lengths.contains(&digits.len())).then_some(number)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether both reach one phone. If so, they have the same [`ending`](Self::ending).
    pub fn is_same(&self, other: &Number) -> bool {
        self.ending() == other.ending() && (self.spells(other) || other.spells(self))
    }

    /// The last six digits, or all.
    pub fn ending(&self) -> &str {
        let digits = self.digits();
        &digits[digits.len().saturating_sub(ENDING)..]
    }

    pub(super) fn has_plus(&self) -> bool {
        self.0.starts_with('+')
    }

    pub(super) fn digits(&self) -> &str {
        self.0.strip_prefix('+').unwrap_or(&self.0)
    }

    /// Whether this is a way to dial `full`.
    fn spells(&self, full: &Number) -> bool {
        let (dialled, whole) = (self.digits(), without_exit_code(full.digits()));
        if without_exit_code(dialled) == whole {
            return true;
        }
        // With a trunk zero in front, `full` has no country code to leave out.
        let national = match whole.strip_prefix('0') {
            Some(national) => Some(national),
            None => whole.get(country_code_length(whole)..),
        };
        !self.has_plus()
            && national.is_some_and(|n| dialled == n || dialled.strip_prefix('0') == Some(n))
    }
}

fn without_exit_code(digits: &str) -> &str {
    digits.strip_prefix("00").or(digits.strip_prefix("011")).unwrap_or(digits)
}

fn is_country_code(text: &str) -> bool {
    let code = text.strip_prefix('+').unwrap_or(without_exit_code(text));
    !code.starts_with('0') && code.len() == country_code_length(code)
}

/// In ITU-T E.164 the first two digits decide it.
fn country_code_length(digits: &str) -> usize {
    match digits.as_bytes() {
        [b'1' | b'7', ..] => 1,
        [b'2', b'0' | b'7', ..]
        | [b'3', b'0'..=b'4' | b'6' | b'9', ..]
        | [b'4', b'0' | b'1' | b'3'..=b'9', ..]
        | [b'5', b'1'..=b'8', ..]
        | [b'6', b'0'..=b'6', ..]
        | [b'8', b'1' | b'2' | b'4' | b'6', ..]
        | [b'9', b'0'..=b'5' | b'8', ..] => 2,
        _ => 3,
    }
}

/// An address as it arrives.
#[derive(Clone, Debug, PartialEq)]
pub enum Originator {
    Number(Number),
    /// Nothing that can be paged or answered, even if it is all digits.
    Name(String),
}

impl fmt::Display for Originator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Originator::Number(number) => f.pad(number.as_str()),
            Originator::Name(name) => f.pad(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_as_people_write_them() {
        for (written, meant) in [
            ("+1 (555) 555-0123", "+15555550123"),
            ("[555] 555.0123", "5555550123"),
            ("(+44) 7700 900123", "+447700900123"),
            ("+44 (0)7700 900123", "+447700900123"),
            ("0044 (0) 7700 900123", "00447700900123"),
            ("(0)7700 900123", "07700900123"),
            ("+44 77(0)0 900123", "+447700900123"),
            ("123", "123"),
        ] {
            assert_eq!(Number::parse(written).unwrap().as_str(), meant);
        }
        let long = ["+1234567890123456", "123456789012345678901"];
        for bad in ["", "+", "12", "+123456", "1+234567", "++1234567", "555x1", "١٢٣", "é(0)12"]
        {
            assert_eq!(Number::parse(bad), None, "{bad}");
        }
        assert_eq!(long.map(Number::parse), [None, None]);
    }

    #[test]
    fn spellings_of_one_phone_match_and_no_others() {
        let phones: [&[&str]; 8] = [
            &["+15555550123", "15555550123", "5555550123", "0015555550123", "01115555550123"],
            &["+447700900123", "07700900123", "447700900123", "00447700900123", "7700900123"],
            &["+441134960123", "01134960123"],
            &["+353855550123", "0855550123"],
            &["+390655550123", "0655550123"],
            &["+15565550123"],
            &["555550123"],
            &["123"],
        ];
        let same = |a, b| Number::parse(a).unwrap().is_same(&Number::parse(b).unwrap());
        for one in phones {
            for other in phones {
                for (a, b) in one.iter().flat_map(|a| other.iter().map(move |b| (*a, *b))) {
                    assert_eq!(same(a, b), one == other, "{a} and {b}");
                }
            }
        }
        for other in ["+445555550123", "+5555550123", "5550123"] {
            assert!(!same(other, "+15555550123"), "{other}");
        }
    }
}
