//! The `kmismatch` command.

mod health;
mod logging;
mod search;
mod serve;
mod settings;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Any failure that ends a command. Its message is for the user.
type Failure = Box<dyn std::error::Error>;

/// Finds every place where a pattern occurs in a text with at most k mismatches.
///
/// Without a command it runs the server.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: settings::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Run the HTTP server
    Serve(settings::Flags),
    /// Search local files or standard input
    Search(search::Flags),
    /// Print the OpenAPI document
    Openapi,
    /// Exit with 0 if the server is ready, and with 1 if not
    Health(health::Flags),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = match arguments.command.unwrap_or(Command::Serve(arguments.serve)) {
        Command::Serve(flags) => serve::run(&flags),
        Command::Search(flags) => search::run(&flags),
        Command::Health(flags) => Ok(health::run(&flags)),
        Command::Openapi => print_openapi(),
    };
    outcome.unwrap_or_else(|failure| {
        eprintln!("kmismatch: {failure}");
        ExitCode::from(2)
    })
}

fn print_openapi() -> Result<ExitCode, Failure> {
    match std::io::stdout().write_all(crate::http::document().as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(ExitCode::SUCCESS),
    }
}
