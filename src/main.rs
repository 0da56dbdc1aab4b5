fn main() -> std::process::ExitCode {
    snppd::cli::main()
}
