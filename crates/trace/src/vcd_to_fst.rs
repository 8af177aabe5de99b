//! Converts Verilator's VCD text to FST as it arrives. Verilator's own FST writer would end the
//! process on a full disk, and would need zlib's headers on the user's machine.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType, FstWriteError,
};

use crate::{OutputError, OutputFile};

/// Changes are held in memory until there are this many bytes of them.
const BLOCK_BYTES: usize = 32 << 20;

pub(crate) struct VcdToFst {
    path: PathBuf,
    /// The file, until the header has come.
    file: Option<OutputFile>,
    body: Option<FstBodyWriter<OutputFile>>,
    signals: HashMap<Vec<u8>, FstSignalId>,
}

fn malformed(line: &[u8]) -> FstWriteError {
    io::Error::other(format!("unexpected VCD text `{}`", line.escape_ascii())).into()
}

fn output_error(path: PathBuf, error: FstWriteError) -> OutputError {
    let cause = match error {
        FstWriteError::Io(cause) => cause,
        other => io::Error::other(other),
    };
    OutputError { path, cause }
}

impl VcdToFst {
    pub fn new(file: OutputFile) -> Self {
        Self { path: file.path().into(), file: Some(file), body: None, signals: HashMap::new() }
    }

    pub fn record(&mut self, vcd: &[u8]) -> Result<(), OutputError> {
        let mut lines = vcd
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty());
        let mut convert = || {
            if let Some(file) = self.file.take() {
                self.body = Some(self.header(file, &mut lines)?);
            }
            lines.try_for_each(|line| self.change(line))
        };
        convert().map_err(|error| output_error(self.path.clone(), error))
    }

    fn header<'a>(
        &mut self,
        file: OutputFile,
        lines: impl Iterator<Item = &'a [u8]>,
    ) -> Result<FstBodyWriter<OutputFile>, FstWriteError> {
        let info = FstInfo {
            start_time: 0,
            timescale_exponent: -9,
            version: "pebblesim".into(),
            date: String::new(),
            file_type: FstFileType::Verilog,
        };
        let mut header = FstHeaderWriter::new(file, &info)?;
        for line in lines {
            let text = String::from_utf8_lossy(line);
            match text.split_whitespace().collect::<Vec<_>>()[..] {
                ["$scope", _, name, ..] => header.scope(name, "", FstScopeType::Module)?,
                ["$upscope", ..] => header.up_scope()?,
                ["$var", kind, width, code, ref name @ .., "$end"] => {
                    let (signal, kind) = match kind {
                        "real" => (FstSignalType::real(), FstVarType::Real),
                        _ => (
                            FstSignalType::bit_vec(width.parse().map_err(|_| malformed(line))?),
                            FstVarType::Wire,
                        ),
                    };
                    let alias = self.signals.get(code.as_bytes()).copied();
                    let direction = FstVarDirection::Implicit;
                    let id = header.var(name.join(" "), signal, kind, direction, alias)?;
                    self.signals.insert(code.into(), id);
                }
                ["$enddefinitions", ..] => break,
                _ => {}
            }
        }
        header.finish()
    }

    fn change(&mut self, line: &[u8]) -> Result<(), FstWriteError> {
        let body = self.body.as_mut().ok_or_else(|| malformed(line))?;
        let signal = |code: &[u8]| self.signals.get(code).copied().ok_or_else(|| malformed(line));
        let (kind, rest) = (line[0], &line[1..]);
        let (value, code) = rest
            .iter()
            .rposition(|&byte| byte == b' ')
            .map_or((rest, rest), |gap| (&rest[..gap], &rest[gap + 1..]));
        let number = || String::from_utf8_lossy(value);
        match kind {
            b'$' => Ok(()),
            b'#' => {
                // The writer can end a block only just ahead of a new time.
                if body.size() > BLOCK_BYTES {
                    body.flush()?;
                }
                body.time_change(number().parse().map_err(|_| malformed(line))?)
            }
            b'b' => body.signal_change(signal(code)?, value),
            b'r' => body.signal_change(
                signal(code)?,
                &number().parse::<f64>().map_err(|_| malformed(line))?.to_le_bytes(),
            ),
            _ => body.signal_change(signal(rest)?, &[kind]),
        }
    }

    /// With nothing recorded there is no header, and so no file.
    pub fn finish(self) -> Result<(), OutputError> {
        let Some(body) = self.body else { return Ok(()) };
        body.finish().map_err(|error| output_error(self.path, error))?.finish()
    }
}
