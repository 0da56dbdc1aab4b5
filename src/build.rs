//! Has a release build for Linux linked so that less of it is resident. It works the same without.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=src/layout.ld");
    let var = |name| env::var(name).unwrap_or_default();
    if var("PROFILE") != "release" || var("CARGO_CFG_TARGET_OS") != "linux" {
        return;
    }
    // GNU ld and LLD read the script, but mold and gold do not.
    let linker = var("CARGO_ENCODED_RUSTFLAGS") + &var("RUSTC_LINKER");
    if !linker.contains("mold") && !linker.contains("gold") {
        println!("cargo::rustc-link-arg-bins=-T{}/src/layout.ld", var("CARGO_MANIFEST_DIR"));
    }
    // All that is wanted of libgcc_s is its unwinder, for a panic's backtrace.
    if var("CARGO_CFG_TARGET_ENV") == "gnu"
        && !var("CARGO_CFG_TARGET_FEATURE").contains("crt-static")
    {
        println!("cargo::rustc-link-lib=static:-bundle=gcc_eh");
    }
}
