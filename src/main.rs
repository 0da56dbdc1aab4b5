fn main() -> std::process::ExitCode {
    // Here, because `make static` sets the feature for this crate alone.
    if cfg!(target_feature = "crt-static") {
        snppd::sys::raw::use_built_in_lookups();
    }
    snppd::sys::caller::detach();
    snppd::cli::main()
}
