use std::path::PathBuf;

use crate::Error;
use clap::Subcommand;
use pebblesim_results::{grouped, table};
use pebblesim_trace::{Difference, diff};

use crate::cli::console::Console;
use crate::cli::exit::Verdict;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Find the first row and columns that differ
    #[command(after_help = "\
Examples:
  pebblesim trace diff before.csv after.csv.gz
  pebblesim trace diff traces/conv3_1-impl1/mismatch.csv")]
    Diff {
        /// A trace
        #[arg(value_name = "A")]
        first: PathBuf,
        /// Another; without it, A's model side is compared with its RTL side
        #[arg(value_name = "B")]
        second: Option<PathBuf>,
    },
}

pub fn run(Command::Diff { first, second }: Command, console: &Console) -> Result<Verdict, Error> {
    let comparison = diff(&first, second.as_deref()).map_err(Error::input)?;
    let sides = second.map_or(["model", "rtl"].map(String::from), |second| {
        [first, second].map(|path| path.display().to_string())
    });
    let mut text = match &comparison.difference {
        Some(Difference::Cells { cycle, columns }) => {
            let rows =
                columns.iter().map(|(name, [a, b])| vec![name.clone(), a.clone(), b.clone()]);
            format!(
                "first difference at cycle {cycle}\n{}",
                table(&["column", &sides[0], &sides[1]], 1, rows)
            )
        }
        Some(Difference::Missing { cycle, side }) => {
            format!("{} has no row for cycle {cycle}\n", sides[*side])
        }
        None => "no difference\n".into(),
    };
    text +=
        &format!("{} rows agree in {} columns", grouped(comparison.equal_rows), comparison.columns);
    if comparison.unshared_columns > 0 {
        text += &format!("; {} columns are in only one file", comparison.unshared_columns);
    }
    Verdict::of(comparison.difference.is_none()).after(console.print(text + "\n"))
}
