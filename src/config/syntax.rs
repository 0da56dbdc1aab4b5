//! A file's bytes as sections of `key = value`, however an editor saved them.

use std::borrow::Cow;

use super::Problem;
use crate::page::text;

/// These borrow from the text, since under inetd a file of ten thousand pagers is read for each client.
pub struct Pair<'a> {
    pub line: usize,
    pub key: Cow<'a, str>,
    pub value: &'a str,
}

pub struct Block<'a> {
    pub line: usize,
    pub kind: Cow<'a, str>,
    pub name: &'a str,
    pub pairs: Vec<Pair<'a>>,
}

/// A key or a kind of section, as we spell it.
fn canonical(word: &str) -> Cow<'_, str> {
    if word.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-') {
        return word.into();
    }
    word.to_lowercase().replace('_', "-").into()
}

/// The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with LF for every line end.
pub fn decode(bytes: &[u8]) -> String {
    fn wide<const N: usize, T>(bytes: &[u8], unit: fn([u8; N]) -> T) -> impl Iterator<Item = T> {
        bytes.as_chunks::<N>().0.iter().copied().map(unit)
    }
    let utf16 = |unit| String::from_utf16_lossy(&wide(bytes, unit).collect::<Vec<u16>>());
    let utf32 = |unit| wide(bytes, unit).map(|c| char::from_u32(c).unwrap_or('?')).collect();
    let text: String = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        // Line by line, since one file may have been through editors of both kinds.
        _ if str::from_utf8(bytes).is_err() => {
            bytes.split_inclusive(|&byte| byte == b'\n').map(text::decode).collect()
        }
        _ => text::decode(bytes),
    };
    if text.is_ascii() && !text.contains('\r') && !text.ends_with('\x1a') {
        return text;
    }
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// A `#` needs a blank on both sides to start a comment, because dial strings contain it.
fn uncomment(line: &str) -> &str {
    let line = line.trim();
    if line.starts_with(['#', ';']) {
        return "";
    }
    let lone = |&(at, _): &(usize, &str)| {
        line[..at].ends_with(char::is_whitespace)
            && line[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    line.match_indices('#').find(lone).map_or(line, |(at, _)| line[..at].trim_end())
}

pub fn blocks<'a>(text: &'a str, problems: &mut Vec<Problem>) -> Vec<Block<'a>> {
    let mut blocks: Vec<Block> = Vec::new();
    for (line, content) in (1..).zip(text.lines().map(uncomment)) {
        let mut complain = |cause: &str| problems.push(Problem::at(line, cause));
        if content.is_empty() {
            continue;
        }
        if content.contains(|c: char| c.is_control() && c != '\t') {
            complain("a control character in the line");
        } else if let Some(header) = content.strip_prefix('[') {
            if !header.ends_with(']') {
                complain("a section header must end with ']'");
            }
            let (kind, name) = text::first_word(header.split(']').next().unwrap_or_default());
            blocks.push(Block {
                line,
                kind: canonical(kind),
                name: name.trim(),
                pairs: Vec::new(),
            });
        } else if let Some((key, value)) = content.split_once('=') {
            let key = canonical(key.trim());
            match blocks.last_mut() {
                Some(block) => block.pairs.push(Pair { line, key, value: value.trim() }),
                None => complain("a setting before the first section, such as [server]"),
            }
        } else {
            complain("expected 'key = value' or a [section]");
        }
    }
    blocks
}
