//! A message on its way out, and its PDU.

use std::time::Duration;

use super::alphabet::{self, Coding};
use super::{CONCAT_8, CONCAT_16, HAS_HEADER, MAX_DATA, RELATIVE_VALIDITY, SUBMIT, WANTS_REPORT};
use super::{Concat, Number};

/// One message, or one part of a long one.
#[derive(Clone, Debug, PartialEq)]
pub struct Submit {
    pub to: Number,
    pub text: String,
    pub coding: Coding,
    /// How long the service centre is to keep trying.
    pub validity: Duration,
    pub part: Option<Concat>,
}

impl Submit {
    /// The length for AT+CMGS, and the PDU in hex; None if the text does not fit. It goes through
    /// the SIM's service centre, and asks for a report.
    pub fn encode(&self) -> Option<(usize, String)> {
        let has_header = if self.part.is_some() { HAS_HEADER } else { 0 };
        let (scheme, length, data) = self.user_data()?;
        if data.len() > MAX_DATA {
            return None;
        }
        let validity = (0..=u8::MAX).find(|code| validity(*code) >= self.validity);
        // The modem fills in the reference, and protocol 0 is a plain message.
        let mut pdu = vec![SUBMIT | RELATIVE_VALIDITY | WANTS_REPORT | has_header, 0];
        pdu.extend(address(&self.to));
        pdu.extend([0, scheme, validity.unwrap_or(u8::MAX), length.try_into().ok()?]);
        pdu.extend(data);
        let hex: String = pdu.iter().map(|octet| format!("{octet:02X}")).collect();
        Some((pdu.len(), format!("00{hex}")))
    }

    /// The coding scheme, the length in that scheme's measure, and the octets.
    fn user_data(&self) -> Option<(u8, usize, Vec<u8>)> {
        let header = self.part.map(header).unwrap_or_default();
        match self.coding {
            Coding::Gsm => {
                let mut septets = vec![0; alphabet::septets_over(header.len())];
                septets.extend(alphabet::to_septets(&self.text)?);
                let mut data = alphabet::pack(&septets);
                data[..header.len()].copy_from_slice(&header);
                Some((0x00, septets.len(), data))
            }
            Coding::Ucs2 => {
                let mut data = header;
                data.extend(self.text.encode_utf16().flat_map(u16::to_be_bytes));
                Some((0x08, data.len(), data))
            }
        }
    }
}

fn header(part: Concat) -> Vec<u8> {
    match part.reference.to_be_bytes() {
        [0, low] => vec![5, CONCAT_8, 3, low, part.total, part.index],
        [high, low] => vec![6, CONCAT_16, 4, high, low, part.total, part.index],
    }
}

fn address(number: &Number) -> Vec<u8> {
    let digits: Vec<u8> = number.digits().bytes().map(|digit| digit - b'0').collect();
    let mut field = vec![digits.len() as u8, if number.has_plus() { 0x91 } else { 0x81 }];
    field.extend(digits.chunks(2).map(|pair| pair.get(1).unwrap_or(&0xF) << 4 | pair[0]));
    field
}

/// What a relative validity period stands for.
pub fn validity(code: u8) -> Duration {
    const DAY: u64 = 24 * 60;
    let minutes = match u64::from(code) {
        code @ ..=143 => (code + 1) * 5,
        code @ ..=167 => DAY / 2 + (code - 143) * 30,
        code @ ..=196 => (code - 166) * DAY,
        code => (code - 192) * 7 * DAY,
    };
    Duration::from_secs(minutes * 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn submit(to: &str, text: &str, seconds: u64, part: Option<Concat>) -> Option<(usize, String)> {
        let (to, validity) = (Number::parse(to).unwrap(), Duration::from_secs(seconds));
        Submit { to, text: text.to_owned(), coding: Coding::of(text), validity, part }.encode()
    }

    /// The example that most guides to PDU mode give, but for the request for a report.
    #[test]
    fn hellohello() {
        let pdu = "0031000B916407281553F80000AA0AE8329BFD4697D9EC37";
        assert_eq!(submit("+46708251358", "hellohello", 4 * 86_400, None), Some((23, pdu.into())));
    }

    #[test]
    fn text_starts_at_the_septet_after_the_header() {
        let part = |reference| Some(Concat { reference, total: 2, index: 1 });
        let tail =
            |text, part| submit("1234", text, 0, part).unwrap().1.replace("007100048121", "");
        assert_eq!(tail("Hi", part(0xCC)), "4300000009050003CC02019069");
        assert_eq!(tail("Hi", part(0x1CC)), "430000000A06080401CC0201C834");
        assert_eq!(tail("ж", part(1)), "43000800080500030102010436");
        assert!(submit("123", &"a".repeat(153), 0, part(255)).is_some());
        assert_eq!(submit("123", &"a".repeat(153), 0, part(256)), None);
        assert_eq!(submit("123", &"ж".repeat(71), 0, None), None);
    }

    #[test]
    fn validity_is_rounded_up() {
        for (seconds, code) in [
            (0, "00"),
            (300, "00"),
            (301, "01"),
            (43_200, "8F"),
            (43_201, "90"),
            (86_400, "A7"),
            (86_401, "A8"),
            (30 * 86_400, "C4"),
            (30 * 86_400 + 1, "C5"),
            (u64::MAX, "FF"),
        ] {
            assert_eq!(&submit("1234", "", seconds, None).unwrap().1[18..20], code, "{seconds}");
        }
    }
}
