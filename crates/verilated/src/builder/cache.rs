//! Files named by a hash of all that went into them. An entry appears whole or not at all, and
//! those that were used longest ago go when the cache outgrows its limit.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};
use std::{env, io, thread};

use crate::BuildError;
use crate::digest::DIGITS;
use crate::error::at;

pub(crate) const POLL: Duration = Duration::from_millis(20);
const LIMIT_VARIABLE: &str = "PEBBLESIM_CACHE_MIB";
const DEFAULT_LIMIT_MIB: u64 = 1024;

#[derive(Debug)]
pub(crate) struct Cache {
    folder: PathBuf,
    limit_bytes: u64,
    /// The hashes of the entries that this run has used, which it never removes.
    in_use: Mutex<HashSet<String>>,
}

/// The hash that an entry's name begins with. A file without one is not ours.
fn hash_of(name: &str) -> Option<&str> {
    let (hash, ending) = name.split_at_checked(DIGITS)?;
    let is_ours =
        [".so", ".o", ".warnings", ".lock", ".used"].iter().any(|it| ending.ends_with(it));
    (is_ours && hash.bytes().all(|digit| digit.is_ascii_hexdigit())).then_some(hash)
}

fn limit_bytes() -> Result<u64, BuildError> {
    let Some(text) = env::var_os(LIMIT_VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(DEFAULT_LIMIT_MIB << 20);
    };
    match text.to_string_lossy().parse::<u64>() {
        Ok(mib) => Ok(mib.saturating_mul(1 << 20)),
        Err(_) => Err(BuildError::Io {
            path: LIMIT_VARIABLE.into(),
            cause: io::Error::other(format!("{text:?} is not a whole number of MiB")),
        }),
    }
}

impl Cache {
    pub fn open() -> Result<Self, BuildError> {
        let variable =
            |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let folder = variable("PEBBLESIM_CACHE").unwrap_or_else(|| {
            let home = || Some(env::home_dir()?.join(".cache"));
            // Its specification says to ignore a relative path.
            variable("XDG_CACHE_HOME")
                .filter(|folder| folder.is_absolute())
                .or_else(home)
                .unwrap_or_else(|| ".cache".into())
                .join("pebblesim")
        });
        Self::in_folder(&folder)
    }

    pub fn in_folder(folder: &Path) -> Result<Self, BuildError> {
        fs::create_dir_all(folder).map_err(at(folder))?;
        Ok(Self {
            folder: std::path::absolute(folder).map_err(at(folder))?,
            limit_bytes: limit_bytes()?,
            in_use: Mutex::default(),
        })
    }

    pub fn path(&self, entry: &str) -> PathBuf {
        self.folder.join(entry)
    }

    /// Notes that `entry` is needed now, which keeps it longer.
    pub fn mark_used(&self, entry: &str) {
        let mut in_use = self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        in_use.extend(hash_of(entry).map(String::from));
        // A cache that cannot be written can still be read.
        let _ = File::open(self.path(entry)).and_then(|file| file.set_modified(SystemTime::now()));
    }

    /// Copies `entry` to `destination`, and returns whether the cache had it.
    pub fn fetch(&self, entry: &str, destination: &Path) -> bool {
        self.mark_used(entry);
        fs::read(self.path(entry)).and_then(|bytes| fs::write(destination, bytes)).is_ok()
    }

    /// Waits until no other thread or process is making `entry`. The lock ends with the file, so a
    /// killed build leaves none behind.
    pub fn lock(&self, entry: &str, cancel: &AtomicBool) -> Result<File, BuildError> {
        let path = self.path(&format!("{entry}.lock"));
        let file = File::create(&path).map_err(at(&path))?;
        // Where the file system has no locks, both build and the second replaces the first.
        while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            if cancel.load(Ordering::Relaxed) {
                return Err(BuildError::Interrupted);
            }
            thread::sleep(POLL);
        }
        Ok(file)
    }

    pub fn store(&self, entry: &str, source: &Path) -> Result<(), BuildError> {
        let path = self.path(entry);
        let partial = tempfile::NamedTempFile::new_in(&self.folder).map_err(at(&path))?;
        fs::copy(source, partial.path()).map_err(at(&path))?;
        partial.as_file().sync_all().map_err(at(&path))?;
        partial.persist(&path).map_err(|error| at(&path)(error.error))?;
        self.mark_used(entry);
        Ok(())
    }

    /// Removes entries until the rest fit the limit. Those of one hash go together.
    pub fn trim(&self) {
        let mut groups: BTreeMap<String, Vec<(PathBuf, fs::Metadata)>> = BTreeMap::new();
        for file in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if let Some(hash) = file.file_name().to_str().and_then(hash_of)
                && let Ok(metadata) = file.metadata()
            {
                groups.entry(hash.into()).or_default().push((file.path(), metadata));
            }
        }
        let mut bytes: u64 = groups.values().flatten().map(|(_, file)| file.len()).sum();
        let in_use = self.in_use.lock().unwrap_or_else(PoisonError::into_inner);
        groups.retain(|hash, _| !in_use.contains(hash));
        let mut oldest_first = Vec::from_iter(groups.into_values());
        oldest_first.sort_by_key(|files| files.iter().flat_map(|(_, file)| file.modified()).max());
        for files in oldest_first {
            if bytes <= self.limit_bytes {
                return;
            }
            for (path, file) in files {
                // Another run may have removed it just now.
                let _ = fs::remove_file(path);
                bytes -= file.len();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_used_longest_ago_goes_first_and_nothing_else_ever_does() {
        let folder = tempfile::tempdir().unwrap();
        let entry = |digit: &str, ending: &str| digit.repeat(DIGITS) + ending;
        let oldest_first = [
            "notes.so".to_owned(),
            entry("0", ".txt"),
            entry("1", ".o"),
            entry("2", ".so.warnings"),
            entry("3", ".so.warnings"),
            entry("3", ".so"),
            entry("4", ".o"),
            entry("2", ".so"),
        ];
        for (seconds, name) in (0..).zip(&oldest_first) {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_len(10).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
        }
        let mut cache = Cache::in_folder(folder.path()).unwrap();
        cache.mark_used(&entry("1", ".o"));
        let mut kept_within = |limit_bytes| {
            cache.limit_bytes = limit_bytes;
            cache.trim();
            oldest_first.each_ref().map(|name| u8::from(cache.path(name).exists()))
        };
        assert_eq!(kept_within(60), [1; 8]);
        assert_eq!(kept_within(59), [1, 1, 1, 1, 0, 0, 1, 1]);
        assert_eq!(kept_within(0), [1, 1, 1, 0, 0, 0, 0, 0]);
    }
}
