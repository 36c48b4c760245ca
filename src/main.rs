//! The `kmismatch` command.

fn main() -> std::process::ExitCode {
    kmismatch::command_line()
}
