//! The `branescope` command.

fn main() -> std::process::ExitCode {
    branescope::command_line()
}
