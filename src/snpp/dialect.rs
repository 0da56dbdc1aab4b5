//! The published versions of SNPP. They differ in which commands exist and how a reply is spelt,
//! and the rest of the session is the same for all.

use crate::page::keywords;

keywords! {
    #[derive(Default, PartialOrd)]
    pub enum Dialect {
        Draft = "draft",
        Rfc1568 = "rfc1568",
        Rfc1645 = "rfc1645",
        #[default]
        Rfc1861 = "rfc1861",
    }
}

impl Dialect {
    /// Version 1 has one recipient to a page.
    pub fn is_version_one(self) -> bool {
        self <= Dialect::Rfc1568
    }
}
