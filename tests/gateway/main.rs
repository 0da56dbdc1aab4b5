//! The real binary, on real sockets, ptys and SQLite files, against the simulated terminal.

mod rig;

mod calls;
mod configuration;
mod database;
mod demo;
mod scheduling;
mod sessions;
mod text;
