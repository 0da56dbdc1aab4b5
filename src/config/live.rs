//! The configuration in force. Holders of an older one keep it until they ask again.

use std::sync::{Arc, Mutex};

use super::Config;
use crate::sys;

pub struct Live {
    current: Mutex<Arc<Config>>,
}

impl Live {
    pub fn new(config: Config) -> Live {
        Live { current: Mutex::new(Arc::new(config)) }
    }

    pub fn current(&self) -> Arc<Config> {
        sys::lock(&self.current).clone()
    }
}
