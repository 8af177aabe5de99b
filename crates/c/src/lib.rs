//! The functions of `pebblesim_golden.h`, which describes each. They only convert their arguments.
//!
//! A pointer that C may leave null is an `Option` of a reference, so that most need no `unsafe`.

#![allow(unsafe_code, reason = "C calls these by name, and passes arrays as pointers")]

mod stage;

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::{array, slice};

use pebblesim::golden::{Beat, Burst, Error, GoldenModel, Inputs, MAX_BEAT_WORDS, Outputs};
use pebblesim::{Architecture, Counter, Counters, Sum, Word};

const OK: c_int = 0;
const MISMATCH: c_int = 1;
const BAD_INPUT: c_int = 2;
const BROKEN: c_int = 3;

type Sizes = [u32; Architecture::CORE_FIELDS];

#[repr(C)]
pub struct CInputs {
    start: u32,
    request_ready: [u32; 3],
    beat_valid: [u32; 2],
    beat_words: [u32; 2],
    beat_data: [[Word; MAX_BEAT_WORDS]; 2],
    descriptor: [u32; 64],
}

#[repr(C)]
pub struct COutputs {
    idle: u32,
    request_valid: [u32; 3],
    request_address: [u32; 3],
    request_words: [u32; 3],
    beat_ready: [u32; 2],
    write_data: [Word; MAX_BEAT_WORDS],
    counters: [[u32; 2]; Counter::IN_C_INTERFACES],
}

#[repr(C)]
pub struct CWideOutputs {
    ports: COutputs,
    write_sums: [Sum; MAX_BEAT_WORDS],
}

impl From<Outputs> for COutputs {
    fn from(outputs: Outputs) -> Self {
        let halves = |count: u64| [count as u32, (count >> 32) as u32];
        let bursts = outputs.requests.map(Option::unwrap_or_default);
        Self {
            idle: outputs.idle.into(),
            request_valid: outputs.requests.map(|request| request.is_some().into()),
            request_address: bursts.map(|burst| burst.address),
            request_words: bursts.map(|burst| burst.words),
            beat_ready: outputs.beat_ready.map(u32::from),
            write_data: outputs.write_data,
            counters: array::from_fn(|index| halves(outputs.counters.as_slice()[index])),
        }
    }
}

impl From<&COutputs> for Outputs {
    fn from(rtl: &COutputs) -> Self {
        let burst =
            |at: usize| Burst { address: rtl.request_address[at], words: rtl.request_words[at] };
        let mut outputs = Self::default();
        outputs.idle = rtl.idle != 0;
        outputs.requests = array::from_fn(|at| (rtl.request_valid[at] != 0).then(|| burst(at)));
        outputs.beat_ready = rtl.beat_ready.map(|flag| flag != 0);
        outputs.write_data = rtl.write_data;
        outputs.counters = Counters::from_fn(|counter| {
            let &[low, high] = rtl.counters.get(counter as usize)?;
            Some(u64::from(high) << 32 | u64::from(low))
        });
        outputs
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

fn set_message(text: &str) {
    // While a thread ends, there is no one left to read it.
    let _ = MESSAGE.try_with(|message| message.replace(CString::new(text).unwrap_or_default()));
}

fn given<T>(pointer: Option<T>) -> Result<T, Error> {
    pointer.ok_or_else(|| Error::Input("a pointer is null".into()))
}

/// Turns an error or a panic into a result and a message.
fn guarded(call: impl FnOnce() -> Result<(), Error>) -> c_int {
    let (result, message) = match panic::catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => return OK,
        Ok(Err(Error::Mismatch(report))) => (MISMATCH, report),
        Ok(Err(error)) => (BAD_INPUT, error.to_string()),
        Err(_) => (BROKEN, "the model failed, which is a fault of pebblesim".into()),
    };
    set_message(&message);
    result
}

/// Refuses a model whose sums a function of 16 bits would cut short.
fn check_is_narrow(model: &GoldenModel) -> Result<(), Error> {
    match model.architecture().has_wide_sums() {
        true => {
            Err(Error::Input("these sums have more than 16 bits, so call the wide form".into()))
        }
        false => Ok(()),
    }
}

fn open<T>(
    sizes: Option<&Sizes>,
    sum_bits: u32,
    new: fn(&Architecture) -> Result<T, Error>,
) -> Option<Box<T>> {
    let mut model = None;
    guarded(|| {
        let mut architecture = Architecture::of_core_values(given(sizes)?.map(u64::from));
        if sum_bits != Word::BITS {
            architecture = Architecture::of_values(
                Architecture { output_stage: 1, sum_bits: sum_bits.into(), ..architecture }
                    .values(),
            );
        }
        model = Some(Box::new(new(&architecture)?));
        Ok(())
    });
    model
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_open(sizes: Option<&Sizes>) -> Option<Box<GoldenModel>> {
    open(sizes, Word::BITS, GoldenModel::new)
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_open_wide(
    sizes: Option<&Sizes>,
    sum_bits: u32,
) -> Option<Box<GoldenModel>> {
    open(sizes, sum_bits, GoldenModel::new)
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_close(_: Option<Box<GoldenModel>>) {}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_reset(model: Option<&mut GoldenModel>) -> c_int {
    guarded(|| given(model).map(GoldenModel::reset))
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_step(
    model: Option<&mut GoldenModel>,
    ports: Option<&CInputs>,
) -> c_int {
    guarded(|| {
        let ports = given(ports)?;
        let beat = |at: usize| Beat { words: ports.beat_words[at], data: ports.beat_data[at] };
        let mut inputs = Inputs::default();
        inputs.start = (ports.start != 0).then_some(&ports.descriptor);
        inputs.request_ready = ports.request_ready.map(|flag| flag != 0);
        inputs.beats = array::from_fn(|at| (ports.beat_valid[at] != 0).then(|| beat(at)));
        given(model)?.step(&inputs)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_read_outputs(
    model: Option<&GoldenModel>,
    outputs: Option<&mut MaybeUninit<COutputs>>,
) -> c_int {
    guarded(|| {
        check_is_narrow(given(model)?)?;
        given(outputs)?.write(given(model)?.outputs().into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_read_wide_outputs(
    model: Option<&GoldenModel>,
    outputs: Option<&mut MaybeUninit<CWideOutputs>>,
) -> c_int {
    guarded(|| {
        let found = given(model)?.outputs();
        given(outputs)?.write(CWideOutputs { ports: found.into(), write_sums: found.write_sums });
        Ok(())
    })
}

/// # Safety
///
/// `words` must have room for a word of each PE column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pebblesim_golden_read_lregs(
    model: Option<&GoldenModel>,
    row: u32,
    address: u32,
    words: Option<NonNull<Word>>,
    columns: Option<&mut MaybeUninit<u32>>,
) -> c_int {
    guarded(|| {
        check_is_narrow(given(model)?)?;
        let sums = given(model)?.partial_sums(row as usize, address as usize);
        let sums = Vec::from_iter(sums.into_iter().map(|sum| sum as Word));
        // SAFETY: there are no more sums than columns, for which the caller has room.
        unsafe { given(words)?.as_ptr().copy_from(sums.as_ptr(), sums.len()) };
        given(columns)?.write(sums.len() as u32);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_check_outputs(
    model: Option<&mut GoldenModel>,
    rtl: Option<&COutputs>,
) -> c_int {
    guarded(|| {
        let model = given(model)?;
        check_is_narrow(model)?;
        model.check_outputs(&given(rtl)?.into())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_check_wide_outputs(
    model: Option<&mut GoldenModel>,
    rtl: Option<&CWideOutputs>,
) -> c_int {
    guarded(|| {
        let CWideOutputs { ports, write_sums } = given(rtl)?;
        let mut outputs = Outputs::from(ports);
        (outputs.write_sums, outputs.write_data) = (*write_sums, write_sums.map(|sum| sum as Word));
        given(model)?.check_outputs(&outputs)
    })
}

/// # Safety
///
/// `lregs` must have `line_words` words for each address of each PE row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pebblesim_golden_check_lregs(
    model: Option<&mut GoldenModel>,
    lregs: Option<NonNull<Word>>,
    line_words: u32,
) -> c_int {
    guarded(|| {
        let model = given(model)?;
        check_is_narrow(model)?;
        let words =
            model.architecture().pe_rows * model.architecture().lregs * u64::from(line_words);
        // SAFETY: the caller has just that many.
        let lregs = unsafe { slice::from_raw_parts(given(lregs)?.as_ptr(), words as usize) };
        model.check_lregs(lregs, line_words as usize)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_note_lregs(
    model: Option<&mut GoldenModel>,
    row: u32,
    address: u32,
    first_column: u32,
    sums: Option<&[Sum; 16]>,
) -> c_int {
    let [row, address, first_column] = [row, address, first_column].map(|it| it as usize);
    guarded(|| given(model)?.note_lregs(row, address, first_column, given(sums)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_check_noted_lregs(model: Option<&mut GoldenModel>) -> c_int {
    guarded(|| given(model)?.check_noted_lregs())
}

#[unsafe(no_mangle)]
pub extern "C" fn pebblesim_golden_summarise(model: Option<&GoldenModel>) -> c_int {
    guarded(|| given(model)?.summary().map(|summary| set_message(&summary)))
}
