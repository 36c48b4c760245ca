//! Tests of the real binary, over loopback. They are one crate so that they link once.

mod cases;
mod command_line;
mod export;
mod harness;
mod layers;
mod openapi;
mod requests;
mod search;
mod study;
mod texts;
