//! The real binary, on real sockets, ptys and SQLite files, against the simulated terminal.

mod ledger;
mod rig;
mod seeded;

mod abuse;
mod calls;
mod cancel;
mod configuration;
mod crashes;
mod database;
mod demo;
mod dialects;
mod directory;
mod escalation;
mod import;
mod inetd;
mod layers;
mod mail;
mod manual;
mod old_commands;
mod operator;
mod options;
mod programs;
mod relay;
mod replies;
mod scheduling;
mod send;
mod senders;
mod sessions;
mod signals;
mod sms;
mod stored;
mod storms;
mod terminals;
mod text;
mod twoway;
