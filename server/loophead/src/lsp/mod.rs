//! The language server.

pub fn run() -> std::process::ExitCode {
    todo!()
}
