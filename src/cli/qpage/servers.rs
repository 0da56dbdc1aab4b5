//! Where qpage finds its servers.

use std::net::Ipv6Addr;
use std::path::Path;
use std::{env, io};

use crate::{config, sys};

const FILE: &str = "/etc/qpage.servers";

/// From the first of `-s`, the environment and the file that names any.
pub fn named(option: Option<String>, complain: fn(&str)) -> Option<Vec<String>> {
    let file = || match config::read_text(Path::new(FILE), drop) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        read => read.map_err(|error| complain(&format!("{FILE}: {}", sys::cause(&error)))).ok(),
    };
    let some = |list: String| Some(split(&list)).filter(|hosts| !hosts.is_empty());
    let environment = || env::var("SNPP_SERVER").ok().and_then(some);
    option.and_then(some).or_else(environment).or_else(|| file().and_then(some))
}

/// A colon parts two servers, unless a port follows it or it is in an IPv6 address.
fn split(list: &str) -> Vec<String> {
    let lines = list.lines().filter_map(|line| line.split('#').next());
    let mut hosts: Vec<String> = Vec::new();
    for word in lines.flat_map(|line| line.split(|c: char| c == ',' || c.is_whitespace())) {
        if word.starts_with('[') || word.parse::<Ipv6Addr>().is_ok() {
            hosts.push(config::with_port(word));
            continue;
        }
        let is_port = |piece: &&str| piece.bytes().all(|byte| byte.is_ascii_digit());
        let mut pieces = word.split(':').filter(|piece| !piece.is_empty()).peekable();
        while let Some(host) = pieces.next() {
            let port = pieces.next_if(is_port);
            hosts.push(port.map_or_else(|| config::with_port(host), |it| format!("{host}:{it}")));
        }
    }
    hosts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_colon_parts_servers_unless_a_port_follows() {
        for (list, hosts) in [
            ("a:b,c d", "a:444 b:444 c:444 d:444"),
            ("a:7:b:10.0.0.2:8::3com", "a:7 b:444 10.0.0.2:8 3com:444"),
            ("# ours\r\na # first\r\n\r\n\tb\r\n", "a:444 b:444"),
            ("::1,[::1]:7", "[::1]:444 [::1]:7"),
            (" ,:", ""),
        ] {
            assert_eq!(split(list).join(" "), hosts);
        }
    }
}
