//! The `modloupe` command.

fn main() -> std::process::ExitCode {
    modloupe::run_command()
}
