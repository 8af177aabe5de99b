use crate::Error;
use clap::Args;
use clap_complete::Shell;

use crate::cli::console::Console;
use crate::cli::exit::Verdict;

#[derive(Debug, Args)]
pub struct Flags {
    /// The shell
    shell: Shell,
}

pub fn run(flags: Flags, mut cli: clap::Command, console: &Console) -> Result<Verdict, Error> {
    let mut script = Vec::new();
    clap_complete::generate(flags.shell, &mut cli, "pebblesim", &mut script);
    console.print(script).map(|()| Verdict::Pass)
}
