//! The safe side of `harness/shim.cpp`.

use std::collections::HashMap;
use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_void};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;
use pebblesim_spec::Word;

use crate::BuildError;
use crate::bench::{Bench, DataFiles};

type Handle = NonNull<c_void>;
type TakeText = unsafe extern "C" fn(Handle, &mut usize) -> *const u8;

type Visit = extern "C" fn(&mut Listing, *const c_char, *const c_char, NonNull<u8>, usize);
type FindFile = extern "C" fn(&DataFiles, *const c_char, *mut u8, usize) -> bool;

const NEAR_NAMES: usize = 3;
const QUIET: c_int = 0;
const PRINTED: c_int = 1;
const FINISHED: c_int = 2;
const STOPPED: c_int = 3;
const MISSING_FILE: c_int = 5;

/// A loaded build. It stays loaded, since its threads' destructors may run at any later time.
#[derive(Debug, Clone, Copy)]
pub struct Library {
    new: unsafe extern "C" fn(
        c_int,
        c_int,
        *const *const c_char,
        FindFile,
        &DataFiles,
    ) -> Option<Handle>,
    end: unsafe extern "C" fn(Handle) -> c_int,
    find_marks: unsafe extern "C" fn(Handle, NonNull<u8>) -> Option<NonNull<[usize; 2]>>,
    delete: unsafe extern "C" fn(Handle),
    find: unsafe extern "C" fn(
        Handle,
        *const c_char,
        *const c_char,
        &mut usize,
    ) -> Option<NonNull<u8>>,
    eval: unsafe extern "C" fn(Handle, u64) -> c_int,
    take_messages: TakeText,
    sample_waves: TakeText,
    write_coverage: unsafe extern "C" fn(Handle, *const c_char) -> c_int,
    list: unsafe extern "C" fn(Handle, Visit, &mut Listing),
    settle: unsafe extern "C" fn(Handle) -> c_int,
    write_profile: unsafe extern "C" fn(),
    bench: &'static Bench,
}

impl Library {
    /// `path` must be a build of the shim.
    pub(crate) fn load(path: &Path, bench: &'static Bench) -> Result<Self, BuildError> {
        let load = || {
            // SAFETY: the cache holds only builds of the shim, whose functions have these types.
            // The library is never unloaded, so the pointers stay valid.
            unsafe {
                let library = std::mem::ManuallyDrop::new(libloading::Library::new(path)?);
                Ok(Self {
                    new: *library.get("pebblesim_new")?,
                    end: *library.get("pebblesim_end")?,
                    find_marks: *library.get("pebblesim_find_marks")?,
                    delete: *library.get("pebblesim_delete")?,
                    find: *library.get("pebblesim_find")?,
                    eval: *library.get("pebblesim_eval")?,
                    take_messages: *library.get("pebblesim_take_messages")?,
                    sample_waves: *library.get("pebblesim_sample_waves")?,
                    write_coverage: *library.get("pebblesim_write_coverage")?,
                    list: *library.get("pebblesim_list")?,
                    settle: *library.get("pebblesim_settle")?,
                    write_profile: *library.get("pebblesim_write_profile")?,
                    bench,
                })
            }
        };
        load().map_err(|error: libloading::Error| BuildError::Load {
            path: path.into(),
            cause: std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string),
        })
    }

    /// The edges for which the probe map wants reset held, if it says.
    pub fn reset_cycles(&self) -> Option<u32> {
        self.bench.reset_cycles
    }

    /// Does nothing unless it was built to take a profile.
    pub(crate) fn write_profile(&self) {
        // SAFETY: the function takes nothing.
        unsafe { (self.write_profile)() }
    }
}

/// Every variable of a simulation, public or not.
#[derive(Debug, Default)]
struct Listing {
    names: Vec<String>,
    storage: Vec<NonNull<[u8]>>,
}

extern "C" fn add_variable(
    listing: &mut Listing,
    instance: *const c_char,
    name: *const c_char,
    data: NonNull<u8>,
    bytes: usize,
) {
    // SAFETY: the shim passes string literals.
    let [instance, name] =
        [instance, name].map(|text| unsafe { CStr::from_ptr(text) }.to_string_lossy());
    listing.names.push(format!("{instance}__DOT__{name}"));
    listing.storage.push(NonNull::slice_from_raw_parts(data, bytes));
}

extern "C" fn find_file(
    files: &DataFiles,
    name: *const c_char,
    path: *mut u8,
    capacity: usize,
) -> bool {
    // SAFETY: the shim passes on the name that `fopen` was given, and a buffer of `capacity` bytes.
    let (name, buffer) =
        unsafe { (CStr::from_ptr(name), std::slice::from_raw_parts_mut(path, capacity)) };
    let Some(found) = files.open(OsStr::from_bytes(name.to_bytes())) else { return false };
    let found = [found.as_os_str().as_bytes(), b"\0"].concat();
    buffer.get_mut(..found.len()).map(|buffer| buffer.copy_from_slice(&found)).is_some()
}

/// A simulation's variables, which any build of the same RTL can take up.
#[derive(Debug, Clone)]
pub struct SavedState {
    /// Names and sizes.
    variables: Arc<[(String, usize)]>,
    bytes: Vec<u8>,
}

/// Why a simulation cannot go on, with what it printed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// The RTL called `$finish`, and nothing failed.
    #[error("{0}")]
    Finished(String),
    /// An assertion failed, or the RTL called `$stop`.
    #[error("{0}")]
    Stopped(String),
    /// Verilator gave up, as it does on logic that never settles.
    #[error("{0}")]
    Fatal(String),
    /// A `$readmemh` or `$readmemb` did not find this file.
    #[error("{0}: $readmem file not found")]
    MissingFile(String),
}

/// An array whose writes the build marks. The marks are the first entry written, and the last + 1.
#[derive(Debug)]
struct Watched {
    words: NonNull<[Word]>,
    marks: NonNull<[usize; 2]>,
}

/// A variable of the [`Simulation`] that found it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Signal(u32);

/// One instance of a build. It stays on the thread that made it.
#[derive(Debug)]
pub struct Simulation {
    library: Library,
    handle: Handle,
    signals: Vec<NonNull<[u8]>>,
    watched: Vec<Watched>,
    variables: Arc<[(String, usize)]>,
    storage: Vec<NonNull<[u8]>>,
}

impl Simulation {
    /// Starts from registers with seeded random contents, or with zeros if there is no seed.
    pub fn new(library: Library, seed: Option<u64>) -> Result<Self, Fault> {
        let seed = seed.map_or(0, |seed| (seed % c_int::MAX as u64) as c_int + 1);
        let Bench { plusargs, data_files, .. } = library.bench;
        let words: Vec<_> = plusargs.iter().map(|word| word.as_ptr()).collect();
        // SAFETY: the shim copies the words, and `data_files` is never freed.
        let handle = unsafe {
            (library.new)(seed, words.len() as c_int, words.as_ptr(), find_file, data_files)
        };
        let handle =
            handle.ok_or_else(|| Fault::Fatal("the model could not be constructed".into()))?;
        Ok(Self {
            library,
            handle,
            signals: Vec::new(),
            watched: Vec::new(),
            variables: Arc::new([]),
            storage: Vec::new(),
        })
    }

    /// A public variable, by its scope below `TOP` and its name.
    pub fn find(&mut self, scope: &str, name: &str) -> Option<Signal> {
        let (scope, name) = (CString::new(format!("TOP.{scope}")).ok()?, CString::new(name).ok()?);
        let mut bytes = 0;
        // SAFETY: the handle is live, and both strings outlast the call.
        let data =
            unsafe { (self.library.find)(self.handle, scope.as_ptr(), name.as_ptr(), &mut bytes) }?;
        self.signals.push(NonNull::slice_from_raw_parts(data, bytes));
        Some(Signal(self.signals.len() as u32 - 1))
    }

    /// Adds an array of words to those of [`Self::take_written`]. It returns false, and does not,
    /// unless the build marks every write to it.
    pub fn watch(&mut self, array: Signal) -> bool {
        let storage = self.signals[array.0 as usize].cast();
        let words = NonNull::slice_from_raw_parts(storage.cast(), self.get::<Word>(array).len());
        // SAFETY: the handle is live, and the shim only compares the pointer.
        let marks = unsafe { (self.library.find_marks)(self.handle, storage) };
        self.watched.extend(marks.map(|marks| Watched { words, marks }));
        marks.is_some()
    }

    /// Each watched array, with a range that holds every entry written since the last call.
    #[inline]
    pub fn take_written(&mut self) -> impl Iterator<Item = (&[Word], Range<usize>)> {
        self.watched.iter().map(|Watched { words, marks }| {
            // SAFETY: both live as long as the handle, and `&mut self` keeps every other use away.
            let (words, [first, end]) = unsafe { (words.as_ref(), marks.replace([usize::MAX, 0])) };
            (words, first..end)
        })
    }

    /// Runs the RTL's `final` blocks, which may make checks of their own.
    pub fn end(&mut self) -> Result<(), Fault> {
        // SAFETY: the handle is live, and no borrow of its storage exists.
        let status = unsafe { (self.library.end)(self.handle) };
        self.outcome(status)
    }

    /// Short runs never need the list.
    fn list_variables(&mut self) {
        if self.storage.is_empty() {
            let mut listing = Listing::default();
            // SAFETY: the handle is live, and the shim only hands `listing` back to the visitor.
            unsafe { (self.library.list)(self.handle, add_variable, &mut listing) };
            self.variables = listing
                .names
                .into_iter()
                .zip(listing.storage.iter().map(|data| data.len()))
                .collect();
            self.storage = listing.storage;
        }
    }

    /// The paths below `scope` most like `path`, of variables that have at least `bytes`.
    pub fn near_names(&mut self, scope: &str, path: &str, bytes: usize) -> Vec<String> {
        self.list_variables();
        let readable =
            self.variables.iter().filter(|(_, size)| *size >= bytes).filter_map(|(name, _)| {
                let name = name
                    .replace("__PVT__", "")
                    .replace("__BRA__", "[")
                    .replace("__KET__", "]")
                    .replace("__DOT__", ".");
                Some(name.split_once(&format!("{scope}."))?.1.to_owned())
                    .filter(|name| !name.contains("__V"))
            });
        let mut names: Vec<_> =
            readable.map(|name| (strsim::levenshtein(&name, path), name)).collect();
        names.sort();
        // Other rows and banks of the same variable say nothing new.
        let without_indices = |name: &str| name.replace(|letter: char| letter.is_ascii_digit(), "");
        let mut near: Vec<String> = Vec::new();
        for (_, name) in names {
            if near.len() < NEAR_NAMES
                && near.iter().all(|known| without_indices(known) != without_indices(&name))
            {
                near.push(name);
            }
        }
        near
    }

    /// Its variables as they are now.
    pub fn save(&mut self) -> SavedState {
        self.list_variables();
        let mut bytes = Vec::with_capacity(self.storage.iter().map(|data| data.len()).sum());
        // SAFETY: the storage lives as long as the handle, and changes only through `&mut self`.
        self.storage.iter().for_each(|data| bytes.extend_from_slice(unsafe { data.as_ref() }));
        SavedState { variables: self.variables.clone(), bytes }
    }

    /// Takes up each saved variable that it has too, and works out the rest of its logic from
    /// them. A register that only one of the builds kept stays as it is, so check what follows.
    pub fn restore(&mut self, state: &SavedState) -> Result<(), Fault> {
        self.list_variables();
        let mut rest = &state.bytes[..];
        let saved: HashMap<_, _> = state
            .variables
            .iter()
            .filter_map(|variable| Some((variable, rest.split_off(..variable.1)?)))
            .collect();
        for (variable, data) in self.variables.iter().zip(&mut self.storage) {
            if let Some(bytes) = saved.get(variable) {
                // SAFETY: as in `save`, and the listed variables are plain numbers.
                unsafe { data.as_mut() }.copy_from_slice(bytes);
            }
        }
        // SAFETY: the handle is live, and no borrow of its storage exists.
        let status = unsafe { (self.library.settle)(self.handle) };
        self.outcome(status)
    }

    /// A variable's own storage. Verilator rounds each packed value up to 1, 2, 4 or 8 bytes, or
    /// beyond that to a multiple of 4.
    ///
    /// # Panics
    /// If the storage is no array of `T`.
    #[inline]
    pub fn get<T: Pod>(&self, signal: Signal) -> &[T] {
        // SAFETY: the storage lives as long as the handle, and changes only through `&mut self`.
        bytemuck::cast_slice(unsafe { self.signals[signal.0 as usize].as_ref() })
    }

    /// [`Self::get`], for writing. Bits above a variable's width must stay zero.
    #[inline]
    pub fn get_mut<T: Pod>(&mut self, signal: Signal) -> &mut [T] {
        // SAFETY: as in `get`, and `&mut self` keeps every other borrow away.
        bytemuck::cast_slice_mut(unsafe { self.signals[signal.0 as usize].as_mut() })
    }

    /// Lets the logic settle at `time`, in nanoseconds. What the RTL prints goes to the log.
    #[inline]
    pub fn eval(&mut self, time: u64) -> Result<(), Fault> {
        // SAFETY: the handle is live, and no borrow of its storage exists.
        match unsafe { (self.library.eval)(self.handle, time) } {
            QUIET => Ok(()),
            status => self.outcome(status),
        }
    }

    #[cold]
    fn outcome(&mut self, status: c_int) -> Result<(), Fault> {
        let text = self.take(self.library.take_messages).unwrap_or_default();
        let text = String::from_utf8_lossy(text).trim_end().to_owned();
        match status {
            QUIET => {}
            PRINTED => tracing::info!(target: "pebblesim::rtl", "{text}"),
            FINISHED => return Err(Fault::Finished(text)),
            STOPPED => return Err(Fault::Stopped(text)),
            MISSING_FILE => return Err(Fault::MissingFile(text)),
            _ => return Err(Fault::Fatal(text)),
        }
        Ok(())
    }

    fn take(&mut self, function: TakeText) -> Option<&[u8]> {
        let mut length = 0;
        // SAFETY: the handle is live. The shim keeps the text until the next call, which needs
        // `&mut self` and so ends this borrow.
        unsafe {
            let text = function(self.handle, &mut length);
            (!text.is_null()).then(|| std::slice::from_raw_parts(text, length))
        }
    }

    /// Records all signals as they are now, and returns whole lines of VCD text. The first call
    /// begins with the header. It needs a build of [`crate::Flavour::Waves`].
    pub fn sample_waves(&mut self) -> Result<&[u8], Fault> {
        self.take(self.library.sample_waves)
            .ok_or_else(|| Fault::Fatal("this build records no waves".into()))
    }

    /// Writes Verilator's coverage file. It needs a build of [`crate::Flavour::Coverage`].
    pub fn write_coverage(&mut self, path: &Path) -> Result<(), Fault> {
        let path = CString::new(path.as_os_str().as_encoded_bytes())
            .map_err(|error| Fault::Fatal(error.to_string()))?;
        // SAFETY: the handle is live, and the string outlasts the call.
        let status = unsafe { (self.library.write_coverage)(self.handle, path.as_ptr()) };
        self.outcome(status)
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and is not used again.
        unsafe { (self.library.delete)(self.handle) }
    }
}
