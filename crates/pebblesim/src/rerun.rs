//! The command that repeats a failed run, for a user to paste.

use std::fmt::{self, Display};
use std::path::PathBuf;

use crate::{Architecture, DramEnergy, Options, Source};

/// Stands in place of a command where a program's call has none.
const NO_COMMAND: &str = "repeat your program's call of pebblesim";

/// Builds a command from the options. Users' text is quoted, and never taken for a flag.
pub(crate) struct Rerun<'a> {
    options: &'a Options,
    words: Vec<String>,
    /// An option that is given as a value has no flag.
    is_complete: bool,
}

impl<'a> Rerun<'a> {
    /// The whole command, as the user gave it.
    pub fn whole(options: &'a Options) -> Self {
        let words = options.command_line.clone();
        Self { options, is_complete: !words.is_empty(), words }
    }

    pub fn new(options: &'a Options, subcommand: &str) -> Self {
        let program = options.command_line.first().map_or("pebblesim", String::as_str);
        Self { options, words: vec![program.into(), subcommand.into()], is_complete: true }
    }

    /// Adds one layer of the workload, and all that decides its run on `arch`.
    pub fn layer(&mut self, layer: &str, arch: &[Source<Architecture>]) -> &mut Self {
        let options = self.options;
        let plain = Options::default();
        match &options.workload {
            Source::Name(path) if path.starts_with('-') => self.words.push(format!("./{path}")),
            Source::Name(name) => self.words.push(name.clone()),
            Source::Value(_) => self.is_complete = false,
        }
        self.values("layer", [layer])
            .values("batch", options.batch)
            .values("input-shape", &options.input_shapes)
            .sources("arch", arch)
            .values("seed", [options.seed])
            .values("frac-bits", changed(&options.frac_bits, &plain.frac_bits))
            .flag("saturating", options.saturating)
            .values("objective", changed(&options.objective, &plain.objective))
            .values("tiling", options.tiling)
            .values("layout", options.layout)
            .values("clock-mhz", changed(&options.clock_mhz, &plain.clock_mhz))
            .sources("dram", changed(&options.dram, &plain.dram))
            .values("dram-gbps", options.dram_gbps)
            .values("dram-latency", options.dram_latency)
            .flag("dram-jitter", options.dram_jitter)
            .sources("energy", &options.energy)
            .values(
                "dram-energy",
                (options.dram_energy == DramEnergy::Currents).then_some("currents"),
            )
            .path("input", options.input.as_ref())
            .path("weights", options.weights.as_ref())
            .flag("portable", options.portable)
    }

    /// Adds which RTL is checked, and how.
    pub fn rtl(&mut self) -> &mut Self {
        let options = self.options;
        self.path("rtl", options.rtl.as_ref())
            .values("check", options.check)
            .values("tolerance", options.tolerance)
            .values("plusarg", &options.plusargs)
            .flag("compare-all", options.compare_all)
            .path("traces", changed(&options.traces, &Options::default().traces))
    }

    pub fn flag(&mut self, name: &str, is_given: bool) -> &mut Self {
        if is_given {
            self.words.push(format!("--{name}"));
        }
        self
    }

    /// The flag once for each value.
    pub fn values(&mut self, name: &str, values: impl IntoIterator<Item: Display>) -> &mut Self {
        for value in values.into_iter().map(|value| value.to_string()) {
            if value.starts_with('-') {
                self.words.push(format!("--{name}={value}"));
            } else {
                self.words.extend([format!("--{name}"), value]);
            }
        }
        self
    }

    pub fn path(&mut self, name: &str, path: Option<&PathBuf>) -> &mut Self {
        self.values(name, path.map(|path| path.display()))
    }

    pub fn sources<'s, T: 's>(
        &mut self,
        name: &str,
        sources: impl IntoIterator<Item = &'s Source<T>>,
    ) -> &mut Self {
        for source in sources {
            match source {
                Source::Name(value) => _ = self.values(name, [value]),
                Source::Value(_) => self.is_complete = false,
            }
        }
        self
    }
}

fn changed<'a, T: PartialEq>(value: &'a T, default: &T) -> Option<&'a T> {
    (value != default).then_some(value)
}

impl Display for Rerun<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_complete {
            return formatter.write_str(NO_COMMAND);
        }
        let words = self.words.iter().map(String::as_str);
        formatter
            .write_str(&shlex::Quoter::new().allow_nul(true).join(words).map_err(|_| fmt::Error)?)
    }
}
