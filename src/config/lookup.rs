//! From the word after PAGEr to a carrier and an ID.

use super::Config;
use crate::page::{Route, text};

const MAX_ID: usize = 64;

impl Config {
    pub fn resolve(&self, target: &str) -> Result<Route, String> {
        let unknown = || format!("Unknown pager {}", text::quote(target));
        let address = digits(target).ok_or_else(unknown)?;
        Ok(Route { carrier: self.default_carrier.clone().ok_or_else(unknown)?, address })
    }
}

/// An ID written like a telephone number, without its punctuation.
fn digits(id: &str) -> Option<String> {
    let id: String = id.chars().filter(|c| !"-.()[]".contains(*c)).collect();
    let sound = (1..=MAX_ID).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_digit());
    sound.then_some(id)
}
