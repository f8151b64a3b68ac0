//! The language server.
//!
//! One thread speaks the protocol and never analyses. It applies edits to an `OpenDocument` and
//! queues the document; the `Scheduler`'s thread runs one `Job` at a time, which leaves its results
//! in the document, where hints, hovers, lenses and actions read them. Behind both, the `index` gives
//! each document a view of its project's other files, and reports on the closed ones.

mod acceptances;
mod actions;
mod background;
mod capabilities;
mod commands;
mod comparison;
mod completion;
mod dependencies;
mod diagnostics;
mod document;
mod edit;
mod frames;
mod hints;
mod hover;
mod index;
mod job;
mod lenses;
mod markup;
mod outlook;
mod peer;
mod scheduler;
mod server;
mod settings;
mod shown;
mod snapshot;
mod switches;
mod target;
mod text;
mod transport;
mod workspace;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, PoisonError};

use loophead_ide::Host;
use tower_lsp::LspService;

use server::Server;

/// Deeply nested C is parsed, analysed and freed by recursion.
const STACK_BYTES: usize = 64 << 20;

pub fn run(cache: Option<PathBuf>) -> ExitCode {
    serve(cache).unwrap_or_else(|problem| {
        eprintln!("error: cannot start the language server: {problem}");
        ExitCode::from(2)
    })
}

fn serve(cache: Option<PathBuf>) -> Result<ExitCode, Box<dyn std::error::Error>> {
    let host = Host::new(None)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_BYTES)
        .build()?;
    let status = runtime.block_on(async {
        let (service, socket) = LspService::build(|client| Server::new(client, host, cache))
            .custom_method("loophead/comparison", Server::comparison)
            .custom_method("loophead/visibleRange", Server::visible_range)
            .finish();
        transport::serve(service, socket).await
    });
    // Waiting for work under way, or freeing its results, would only delay the exit.
    std::mem::forget(runtime);
    Ok(status)
}

/// A panic costs the request that caused it, not everyone who later needs the same lock.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
