use std::io::{self, BufReader};
use std::process::ExitCode;

/// Checks a regression's cases. What the RTL prints goes with the replies, and the regression shows it.
pub fn run() -> ExitCode {
    tracing_subscriber::fmt()
        .with_env_filter("pebblesim::rtl=info")
        .with_writer(io::stdout)
        .with_ansi(false)
        .with_level(false)
        .with_target(false)
        .without_time()
        .init();
    crate::console::survive_file_size_limit();
    // It fails only when the regression has gone, and then nobody is listening.
    let served = pebblesim_regress::serve(BufReader::new(io::stdin()), io::stdout());
    if served.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
