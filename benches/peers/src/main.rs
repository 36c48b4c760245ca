//! Times the tools that kmismatch is compared with, in process and on one core.
//!
//! Loading the text and compiling a pattern are never timed. Results go to standard output as JSON.

mod discard;
mod hyperscan;
mod read;
mod search;
mod timing;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;
use serde::Serialize;

use crate::search::Peer;

/// Times the tools that kmismatch is compared with.
#[derive(Parser)]
enum Command {
    /// Search a text for each pattern of a JSON list on standard input.
    Search {
        peer: Peer,
        text: PathBuf,
        /// Most mismatches allowed.
        #[arg(short, default_value_t = 0)]
        k: u32,
        /// Timed runs for each pattern.
        #[arg(long, default_value_t = 5)]
        runs: usize,
    },
    /// Read every byte of a text: the rate of memory.
    Read {
        text: PathBuf,
        /// Timed runs.
        #[arg(long, default_value_t = 5)]
        runs: usize,
    },
    /// Serve HTTP on a free loopback port, discarding every request body.
    Discard,
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Search { peer, text, k, runs } => {
            let text = load(&text)?;
            let patterns: Vec<String> = serde_json::from_reader(io::stdin().lock())
                .context("standard input must be a JSON list of patterns")?;
            let outcomes = patterns
                .iter()
                .map(|pattern| peer.measure(&text, pattern.as_bytes(), k, runs))
                .collect::<Result<Vec<_>>>()?;
            print(&outcomes)
        }
        Command::Read { text, runs } => print(&read::measure(&load(&text)?, runs)?),
        Command::Discard => discard::serve(),
    }
}

fn load(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn print(value: &impl Serialize) -> Result<()> {
    println!("{}", serde_json::to_string(value)?);
    Ok(())
}
