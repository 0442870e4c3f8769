//! Generates the C header into `OUT_DIR`, and sets how the shared library is linked.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    fs::write(Path::new(&env::var("OUT_DIR")?).join("trsolve.h"), header()?)?;

    // Not `rustc-cdylib-link-arg`, which Cargo also passes to the cdylibs of dependent crates.
    let flags = match &*env::var("CARGO_CFG_TARGET_OS")? {
        // The pool's threads are never joined, so their code must outlive `dlclose`.
        "linux" => &["-soname,libtrsolve.so.0", "-z,nodelete"][..],
        "macos" => &["-install_name,@rpath/libtrsolve.0.dylib"],
        _ => &[],
    };
    flags.iter().for_each(|flag| println!("cargo::rustc-link-arg=-Wl,{flag}"));
    Ok(())
}

fn header() -> Result<String, Box<dyn Error>> {
    let config = cbindgen::Config::from_file("src/ffi/cbindgen.toml")?;
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs");
    let mut text = Vec::new();
    builder.generate()?.write(&mut text);

    // What cbindgen has no option for: brackets round a negative macro, unsigned flags, and
    // handles by their plain names.
    let mut is_flag = false;
    let lines = std::str::from_utf8(&text)?.lines().map(|line| {
        is_flag = line.starts_with("// Matrix flag") || (is_flag && !line.is_empty());
        match line.strip_prefix("#define ").and_then(|macro_| macro_.split_once(' ')) {
            Some((name, value)) if value.starts_with('-') => format!("#define {name} ({value})\n"),
            Some(_) if is_flag => format!("{line}u\n"),
            _ if line.starts_with("typedef struct") => format!("{line}\n"),
            _ => format!("{}\n", line.replace("struct trsolve_", "trsolve_")),
        }
    });
    Ok(lines.collect())
}
