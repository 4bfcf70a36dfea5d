//! Links the system's OpenBLAS on Linux, for the feature `openblas`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "openblas")]
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux")
        && std::env::var_os("DOCS_RS").is_none()
        && pkg_config::probe_library("openblas").is_err()
    {
        println!("cargo::rustc-link-lib=openblas");
    }
}
