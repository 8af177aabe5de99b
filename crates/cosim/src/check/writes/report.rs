//! Says which LReg write is wrong, and lists that PE's writes before it.

use pebblesim_job::{Failure, FailureKind, hex, hex_of, place};
use pebblesim_model::Store;
use pebblesim_spec::{Sum, Word};
use pebblesim_trace::{LregWrite, Pe, PeSample, WriteTrace};
use pebblesim_verilated::Simulation;

use super::Writes;
use super::ledger::{Entry, Write};
use super::model_macs::Mac;
use crate::rtl::memories::Lregs;
use crate::rtl::packing;

/// `entry` is of the ledger, and `file` is one of the RTL's register files.
pub(super) enum Wrong {
    /// The RTL wrote other words than that entry has.
    Value { entry: usize, file: usize },
    /// The RTL went on without that entry's write, and perhaps `changed` the address of a later entry.
    Missing { entry: usize, file: usize, changed: Option<usize> },
    /// The RTL changed an LReg that the model does not write next.
    Stray { file: usize, address: usize },
}

impl Writes {
    #[cold]
    pub(super) fn report(&mut self, wrong: Wrong, cycle: u64, rtl: &Simulation) -> Box<Failure> {
        let ledger = &self.ledger;
        let wrong = match wrong {
            Wrong::Value { entry, file } | Wrong::Missing { file, changed: Some(entry), .. }
                if !self.resembles_write(entry, file, rtl) =>
            {
                Wrong::Stray { file, address: ledger.write(entry, file).0 }
            }
            other => other,
        };
        let (file, (address, expected), mac) = match wrong {
            Wrong::Value { entry, file } | Wrong::Missing { entry, file, .. } => {
                (file, ledger.write(entry, file), Some(&ledger.entries[entry].mac))
            }
            Wrong::Stray { file, address } => (file, (address, ledger.held(file, address)), None),
        };
        let Lregs { ref files, width, bits, .. } = self.lregs;
        let words = (0..width).map(|column| {
            let at = (address * files.len() + file) * width + column;
            (at, [self.sum_in(expected, column), self.lregs.at_index(at).read(rtl, bits)])
        });
        let mut differing = words.filter(|(_, [model, rtl])| model != rtl);
        let (index, words) = differing.next().expect("a wrong line has a wrong word");
        let place = place(&self.job.architecture, Store::Lreg, index);
        let pe = Pe { row: place.pe_row.unwrap_or(0), column: place.pe_column.unwrap_or(0) };

        let count = 1 + differing.count();
        let mut failure =
            Failure::of_entries(FailureKind::Lreg, place, (words, bits), count, width);
        failure.place = Some(place);
        failure.details.extend(match wrong {
            Wrong::Value { .. } => None,
            Wrong::Missing { changed: None, .. } => Some("the RTL never made this write".into()),
            Wrong::Missing { changed: Some(later), .. } => {
                let (next, _) = ledger.write(later, file);
                Some(format!("the RTL went on to LReg {next} without this write"))
            }
            Wrong::Stray { .. } => {
                Some("this change is not the model's next write in this row".into())
            }
        });
        let mut last = PeSample { psum: words[0], ..PeSample::default() };
        if let Some(mac) = mac {
            last = self.sample(mac, file, pe);
            let before = hex_of(self.sum_in(ledger.held(file, address), pe.column), bits);
            let [input, weight] = [last.input, last.weight].map(hex);
            failure
                .details
                .push(format!("input {input}   weight {weight}   the LReg held {before}"));
        }
        failure.retired_macs = Some(mac.map_or_else(|| self.made_in(file), |mac| mac.number));

        let made = ledger.entries.iter().filter_map(|Entry { mac, writes }| {
            let Write::MadeAt { cycle } = writes[file] else { return None };
            let model = self.sample(mac, file, pe);
            Some(LregWrite { cycle, address: mac.address, model, rtl_psum: model.psum })
        });
        let wrong = LregWrite { cycle, address, model: last, rtl_psum: words[1] };
        self.trace = Some(WriteTrace { pe, writes: made.chain([wrong]).collect() });
        failure
    }

    /// Whether the RTL's line has changed as an entry's write would: in all its words, or rightly in
    /// some. Otherwise that write is still to come, and something else has changed the line.
    fn resembles_write(&self, entry: usize, file: usize, rtl: &Simulation) -> bool {
        let Lregs { ref files, width, bits, .. } = self.lregs;
        let (address, written) = self.ledger.write(entry, file);
        let (mut is_any_right, mut have_all_changed) = (false, true);
        for column in 0..width {
            let [before, after] =
                [self.ledger.held(file, address), written].map(|line| self.sum_in(line, column));
            let at = (address * files.len() + file) * width + column;
            let found = self.lregs.at_index(at).read(rtl, bits);
            is_any_right |= after != before && found == after;
            have_all_changed &= after == before || found != before;
        }
        is_any_right || have_all_changed
    }

    /// The MACs of this descriptor that come before a file's next write.
    fn made_in(&self, file: usize) -> u64 {
        let awaited = self.ledger.entries.iter().find(|it| it.writes[file] == Write::Awaited);
        awaited.map_or(self.ledger.macs.retired(), |entry| entry.mac.number - 1)
    }

    fn sample(
        &self,
        Mac { operands, lines, .. }: &Mac,
        file: usize,
        Pe { row, column }: Pe,
    ) -> PeSample {
        PeSample {
            input: operands.inputs[row],
            weight: operands.weights[column],
            psum: self.sum_in(&lines[self.ledger.span(file, 0)], column),
        }
    }

    fn sum_in(&self, line: &[Word], column: usize) -> Sum {
        let Lregs { width, bits, .. } = self.lregs;
        packing::get(line, column % width * bits as usize, bits)
    }
}
