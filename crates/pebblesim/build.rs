//! With the feature `checker`, builds the C library so that the command can carry it. `cargo install`
//! and a wheel have no other way to bring a second binary, and cargo has none to depend on one.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    if !cfg!(feature = "checker") {
        return Ok(());
    }
    let crates = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("..");
    if !crates.join("c/Cargo.toml").exists() {
        return Err("the checker needs pebblesim's whole repository; install it from git".into());
    }
    for entry in fs::read_dir(&crates)? {
        let sources = entry?.path().join("src");
        if sources.exists() {
            println!("cargo::rerun-if-changed={}", sources.display());
        }
    }

    let (out, target) = (PathBuf::from(env::var("OUT_DIR")?), env::var("TARGET")?);
    // Clippy needs the file, and not its contents.
    println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
    if env::var_os("CLIPPY_ARGS").is_some() {
        return Ok(fs::write(out.join("library"), "")?);
    }
    let folder = env::var("PROFILE")?;
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.args(["build", "--locked", "--package", "pebblesim-c", "--target", &target]);
    cargo.args((folder == "release").then_some("--release"));
    // The outer build holds the lock on its own folder.
    cargo.arg("--target-dir").arg(out.join("target")).env_remove("RUSTC_WORKSPACE_WRAPPER");
    if !cargo.current_dir(&crates).status()?.success() {
        return Err("the C library did not build".into());
    }
    let built = out.join("target").join(target).join(folder).join("libpebblesim_golden_c.so");
    fs::copy(built, out.join("library"))?;
    Ok(())
}
