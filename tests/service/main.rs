//! Tests of the real binary, over loopback. They are one crate so that they link once.
#![cfg(feature = "server")]

mod access;
mod bucket;
mod cases;
mod command_line;
mod export;
mod faults;
mod harness;
mod layers;
mod manual;
mod openapi;
mod overload;
mod requests;
mod search;
mod study;
mod texts;
