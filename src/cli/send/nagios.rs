//! The message of `send --nagios`. Nagios pastes a plugin's output into one line for `sh -c`, and
//! only in a comment can that output do nothing: `snppd send ... # 'HEADING' 'OUTPUT'`.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::parent_id;
use std::{env, fs};

use crate::cli::warn;
use crate::page::text;
use crate::sys;

/// An alert whose words cannot be found must still wake someone.
const UNREADABLE: &str = "Alert from Nagios (snppd could not read its command line)";

pub fn message(output_macro: &str) -> String {
    let (heading, pasted) = comment().unwrap_or_else(|cause| {
        warn(&cause);
        (UNREADABLE.to_owned(), String::new())
    });
    // Nagios strips characters from what it pastes, but not from what it exports.
    let exported = ["NAGIOS", "ICINGA"]
        .iter()
        .filter_map(|monitor| env::var_os(format!("{monitor}_{output_macro}")))
        .find(|output| !output.is_empty());
    let output = exported.map_or(pasted, |output| text::decode(output.as_bytes()));
    format!("{heading} {output}")
}

/// The heading and the output, from the arguments of the shell that waits for this process.
fn comment() -> Result<(String, String), String> {
    let file = format!("/proc/{}/cmdline", parent_id());
    let arguments = fs::read(&file).map_err(|error| format!("{file}: {}", sys::cause(&error)))?;
    let parts = |argument| {
        let line = text::decode(argument);
        let (heading, output) = line.split_once(" # '")?.1.strip_suffix('\'')?.split_once("' '")?;
        Some((heading.to_owned(), output.to_owned()))
    };
    arguments.split(|&byte| byte == 0).find_map(parts).ok_or_else(|| {
        "--nagios needs a shell line that ends in: && exit || exit # 'HEADING' 'OUTPUT'".to_owned()
    })
}
