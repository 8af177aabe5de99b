//! Lists the RTL and the harness for `include_str!`, so that the binary carries them.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.path() {
            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
            path if path.is_dir() => files.extend(files_below(&path)?),
            path => files.push(path),
        }
    }
    files.sort();
    Ok(files)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = env::var("CARGO_MANIFEST_DIR")?;
    let mut code = String::new();
    for folder in ["rtl", "harness"] {
        println!("cargo::rerun-if-changed={folder}");
        let top = Path::new(&root).join(folder);
        writeln!(code, "pub(crate) const {}: &[(&str, &str)] = &[", folder.to_uppercase())?;
        for path in files_below(&top)? {
            let name = path.strip_prefix(&top)?.to_string_lossy();
            let kinds = [".sv", ".svh", ".f", ".vlt", ".cpp", ".h", ".mk", ".sh", ".toml"];
            if kinds.iter().any(|kind| name.ends_with(kind)) {
                writeln!(code, "    ({name:?}, include_str!({path:?})),")?;
            }
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("embedded.rs"), code)?)
}
