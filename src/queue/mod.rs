//! A page's life, as transactions that are given the time. No thread, socket or clock.
//!
//! A page comes in by `submit`, goes to a call by `claim`, and comes back with a `verdict` or is
//! put off by `defer`. `turn` is the dispatcher's transaction, which runs the rest.

mod claim;
mod defer;
mod fallback;
mod health;
mod inbox;
mod lane;
mod news;
mod receipts;
mod status;
mod submit;
mod timers;
mod transaction;
mod turn;
mod verdict;
mod withdraw;

pub use news::{Action, News, Task};
pub use submit::{Overload, Submission};
pub use transaction::Queue;
pub use turn::{Now, QueueManager, Turn};
pub use withdraw::{Cutoff, SenderState, Wait};
