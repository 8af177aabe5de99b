//! The `pebblesim` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(pebblesim::cli::main(std::env::args_os().collect(), None))
}
