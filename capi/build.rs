//! Names the shared library, and with the feature `header` writes the C header.

use std::env;

/// Raised only if programs built for an earlier release would break. `install` reads this line.
const ABI_VERSION: u32 = 0;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,librmtwhiten.so.{ABI_VERSION}");
    }
    #[cfg(feature = "header")]
    write_header();
}

#[cfg(feature = "header")]
fn write_header() {
    for input in ["src", "include", "cbindgen.toml"] {
        println!("cargo::rerun-if-changed={input}");
    }
    println!("cargo::rerun-if-env-changed=RMTWHITEN_HEADER");
    let path = env::var_os("RMTWHITEN_HEADER").unwrap_or_else(|| "include/rmtwhiten.h".into());
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid"))
        .with_src("src/lib.rs")
        .generate()
        .expect("cbindgen understands the sources")
        .write_to_file(path);
}
