//! The trace of RTL at its own pace: a CSV row for each write of one PE's LRegs.

use std::path::Path;

use pebblesim_spec::Sum;

use crate::cycle_csv::RTL_PREFIX;
use crate::{FORMAT, OutputError, OutputFiles, Pe, PeSample};

#[derive(Debug, Clone, Copy)]
pub struct LregWrite {
    /// The RTL's.
    pub cycle: u64,
    pub address: usize,
    /// The operands of the model's MAC, and its result.
    pub model: PeSample,
    pub rtl_psum: Sum,
}

#[derive(Debug, Clone)]
pub struct WriteTrace {
    pub pe: Pe,
    pub writes: Vec<LregWrite>,
}

impl WriteTrace {
    pub fn save(&self, path: &Path) -> Result<(), OutputError> {
        let pe = format!("pe_{}_{}", self.pe.row, self.pe.column);
        let mut text = format!(
            "cycle,written_address,{pe}_input,{pe}_weight,{pe}_psum,{RTL_PREFIX}{pe}_psum,format\n"
        );
        for LregWrite { cycle, address, model, rtl_psum } in &self.writes {
            let PeSample { input, weight, psum } = model;
            text += &format!("{cycle},{address},{input},{weight},{psum},{rtl_psum},{FORMAT}\n");
        }
        let mut files = OutputFiles::default();
        files.add(path, text.as_bytes())?;
        files.finish()
    }
}
