fn main() -> std::process::ExitCode {
    snppd::sys::caller::detach();
    snppd::cli::main()
}
