fn main() -> std::process::ExitCode {
    platoon::run()
}
