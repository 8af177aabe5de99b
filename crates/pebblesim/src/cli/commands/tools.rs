//! The commands that run no layer.

use clap_complete::Shell;
use pebblesim_results::{builtins_table, grouped, layers_table, table};
use pebblesim_trace::{Difference, OutputFile, diff};

use crate::cli::console::Console;
use crate::cli::exit::Verdict;
use crate::cli::flags::Given;
use crate::cli::grammar::grammar;
use crate::{Error, Options};

pub fn trace_diff(Given { first, second, .. }: Given, console: &Console) -> Result<Verdict, Error> {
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

pub fn workloads(given: Given, console: &Console) -> Result<Verdict, Error> {
    let Some(name) = given.shown else {
        return console.print(builtins_table()).map(|()| Verdict::Pass);
    };
    let workload = Options { workload: name.into(), ..given.options }.load_workload()?;
    console.watch_signals()?;
    match &given.csv {
        Some(path) => OutputFile::write_whole(path, workload.to_csv())?,
        None => console.print(layers_table(&workload.layers))?,
    }
    Ok(Verdict::Pass)
}

pub fn completions(given: Given, console: &Console) -> Result<Verdict, Error> {
    let unknown = |_| Error::Input(format!("there are no completions for `{}`", given.shell));
    let shell: Shell = given.shell.parse().map_err(unknown)?;
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut grammar(), "pebblesim", &mut script);
    console.print(script).map(|()| Verdict::Pass)
}
