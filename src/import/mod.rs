//! Other gateways' configurations, turned into ours.

mod conversion;
mod qpage;
mod sendpage;

pub use conversion::Imported;
pub use qpage::import as qpage;
pub use sendpage::import as sendpage;
