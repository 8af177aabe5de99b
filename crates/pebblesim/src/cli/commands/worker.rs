use std::io::{self, BufReader};

/// Checks a regression's cases. What the RTL prints goes with the replies, and the regression shows it.
pub fn run() -> u8 {
    tracing_subscriber::fmt()
        .with_env_filter("pebblesim::rtl=info")
        .with_writer(io::stdout)
        .with_ansi(false)
        .with_level(false)
        .with_target(false)
        .without_time()
        .init();
    crate::cli::console::survive_file_size_limit();
    // It fails only when the regression has gone, and then nobody is listening.
    let served = pebblesim_regress::serve(BufReader::new(io::stdin()), io::stdout());
    served.is_err().into()
}
