//! Lists the RTL and the harness for `include_str!`, so that the binary carries them.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = env::var("CARGO_MANIFEST_DIR")?;
    let mut code = String::new();
    for folder in ["rtl", "harness"] {
        println!("cargo::rerun-if-changed={folder}");
        let entries = fs::read_dir(Path::new(&root).join(folder))?;
        let mut paths =
            entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        paths.sort();
        writeln!(code, "const {}: &[(&str, &str)] = &[", folder.to_uppercase())?;
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let kinds = [".sv", ".svh", ".f", ".vlt", ".cpp", ".h", ".mk"];
            if !name.starts_with('.') && kinds.iter().any(|kind| name.ends_with(kind)) {
                writeln!(code, "    ({name:?}, include_str!({path:?})),")?;
            }
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("embedded.rs"), code)?)
}
