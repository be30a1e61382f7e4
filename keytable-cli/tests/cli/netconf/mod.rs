//! `keytable netconf`. Most tests speak to it on pipes, and the outside ones through clients.

mod appendix_a;
mod both_models;
mod client;
mod editing;
mod locking;
mod manual;
mod other_programs;
mod protocol;
mod reading;
mod secrets;
