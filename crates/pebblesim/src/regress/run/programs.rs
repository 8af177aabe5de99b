//! Which programs gave a verdict, so that a saved one is not used after they change.

use std::path::Path;
use std::{env, fs, io};

use crate::regress::case::digest;

/// A hash of this program, of the worker if that is another, and of any library that holds this code.
pub(super) fn programs_digest(worker: Option<&Path>) -> Result<String, String> {
    let mut programs = fs::read("/proc/self/exe")
        .or_else(|_| fs::read(env::current_exe()?))
        .map_err(|error| format!("cannot read this program: {error}"))?;
    if let Some(name) = worker {
        let worker = read_program(name)
            .map_err(|error| format!("cannot read the worker {}: {error}", name.display()))?;
        if worker != programs {
            programs.extend(worker);
        }
    }
    programs
        .extend(read_own_library().map_err(|error| format!("cannot read this library: {error}"))?);
    Ok(digest(programs))
}

/// The shared library that this code was loaded from, as it is under Python. Empty if there is none.
fn read_own_library() -> io::Result<Vec<u8>> {
    let here = read_own_library as *const () as usize;
    // Each line is `START-END`, four more fields, and the path of what is mapped there.
    let maps = fs::read("/proc/self/maps").unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    let path = maps.lines().find_map(|line| {
        let (start, end) = line.split(' ').next()?.split_once('-')?;
        let [start, end] = [start, end].map(|it| usize::from_str_radix(it, 16).ok());
        (start?..end?).contains(&here).then(|| line.splitn(6, ' ').last().map(str::trim_start))?
    });
    path.filter(|path| path.ends_with(".so")).map_or(Ok(Vec::new()), fs::read)
}

/// The file of a program. Like a shell, it looks for a bare name on `PATH`.
fn read_program(name: &Path) -> io::Result<Vec<u8>> {
    if name.components().count() > 1 {
        return fs::read(name);
    }
    let folders = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&folders).find_map(|folder| fs::read(folder.join(name)).ok());
    found.ok_or(io::ErrorKind::NotFound.into())
}
