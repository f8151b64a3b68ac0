//! Feeds standard input to the tower-lsp service, and writes its messages to standard output.
//!
//! Unlike tower-lsp's own loop, this one starts handlers strictly in order, outlives their panics
//! and ends on `exit`.

use std::io;
use std::panic::AssertUnwindSafe;
use std::process::ExitCode;
use std::time::Duration;

use futures_util::{FutureExt, SinkExt, StreamExt};
use serde::Serialize;
use serde_json::Value;
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{Error, ErrorCode, Id, Request, Response};
use tower_lsp::{ClientSocket, LanguageServer, LspService};
use tower_service::Service;

use super::frames;

pub async fn serve<S: LanguageServer>(
    mut service: LspService<S>,
    socket: ClientSocket,
) -> ExitCode {
    let (outgoing, mut replies) = socket.split();
    tokio::spawn(outgoing.for_each(|message| async move { send(&message) }));
    let mut incoming = read_standard_input();
    let (mut has_begun, mut has_shut_down) = (false, false);
    while let Some(frame) = incoming.recv().await {
        match frame
            .map_err(|problem| refusal(Id::Null, ErrorCode::ParseError, problem))
            .and_then(classify)
        {
            Ok(Message::Call(call)) if call.method() == "exit" => break,
            Ok(Message::Call(call)) => {
                // Before `initialize`, `shutdown` is refused like any other request.
                has_begun |= call.method() == "initialize";
                has_shut_down |= has_begun && call.method() == "shutdown";
                dispatch(&mut service, call).await;
            }
            Ok(Message::Reply(reply)) => _ = replies.send(reply).await,
            Ok(Message::Unusable) => {}
            Err(refusal) => send(&refusal),
        }
    }
    ExitCode::from(u8::from(!has_shut_down))
}

fn read_standard_input() -> mpsc::UnboundedReceiver<Result<Value, String>> {
    // Without a bound, a client that writes for long before it reads cannot lock us both up.
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while frames::read(&mut input).is_some_and(|frame| sender.send(frame).is_ok()) {}
    });
    receiver
}

pub fn send(message: &impl Serialize) {
    if frames::write(&mut io::stdout().lock(), message).is_err() {
        std::process::exit(1);
    }
}

enum Message {
    Call(Request),
    Reply(Response),
    /// A malformed reply, which must not be answered.
    Unusable,
}

fn classify(mut message: Value) -> Result<Message, Response> {
    let id = message.get("id").cloned();
    let id = id
        .and_then(|id| serde_json::from_value(id).ok())
        .unwrap_or(Id::Null);
    let invalid = |problem: String| refusal(id, ErrorCode::InvalidRequest, problem);
    let Some(fields) = message.as_object_mut() else {
        return Err(invalid("a message must be one JSON object".into()));
    };
    let Some(method) = fields.get("method") else {
        return match fields.contains_key("result") || fields.contains_key("error") {
            true => Ok(serde_json::from_value(message).map_or(Message::Unusable, Message::Reply)),
            false => Err(invalid("the message has no method".into())),
        };
    };
    // Clients differ on how they say "no parameters"; tower-lsp accepts only their absence.
    if method == "shutdown" {
        fields.remove("params");
    }
    serde_json::from_value(message)
        .map(Message::Call)
        .map_err(|error| invalid(error.to_string()))
}

/// Runs the handler until it first waits, so that it sees all earlier messages and no later one.
async fn dispatch<S: LanguageServer>(service: &mut LspService<S>, call: Request) {
    let mut handler =
        Box::pin(answer(service, call).map(|response| response.iter().for_each(send)));
    if futures_util::poll!(&mut handler).is_pending() {
        tokio::spawn(handler);
    }
}

fn answer<S: LanguageServer>(
    service: &mut LspService<S>,
    call: Request,
) -> impl Future<Output = Option<Response>> + use<S> {
    let id = call.id().cloned();
    AssertUnwindSafe(service.call(call))
        .catch_unwind()
        .map(|outcome| match outcome {
            Ok(Ok(Some(response))) => Some(response),
            // tower-lsp leaves unknown `$/` requests unanswered, against the specification.
            Ok(_) => Some(Response::from_error(id?, Error::method_not_found())),
            Err(_) => Some(Response::from_error(id?, Error::internal_error())),
        })
}

fn refusal(id: Id, code: ErrorCode, problem: String) -> Response {
    Response::from_error(
        id,
        Error {
            message: problem.into(),
            ..Error::new(code)
        },
    )
}

/// Ends the server with the client's process, should another process keep the input open.
/// Where `/proc` does not show that process, the end of the input is the only sign.
pub fn exit_with(process: u32) {
    let is_alive = move || {
        let status = std::fs::read_to_string(format!("/proc/{process}/stat"));
        status.is_ok_and(|status| {
            status
                .rsplit_once(") ")
                .is_some_and(|(_, state)| !state.starts_with('Z'))
        })
    };
    if is_alive() {
        std::thread::spawn(move || {
            while is_alive() {
                std::thread::sleep(Duration::from_secs(1));
            }
            std::process::exit(1);
        });
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use tower_lsp::jsonrpc::Result;
    use tower_lsp::lsp_types::{InitializeParams, InitializeResult};

    use super::*;

    struct Faulty;

    #[tower_lsp::async_trait]
    impl LanguageServer for Faulty {
        async fn initialize(&self, _: InitializeParams) -> Result<InitializeResult> {
            panic!("a fault in a handler")
        }

        async fn shutdown(&self) -> Result<()> {
            Ok(())
        }
    }

    #[tokio::test]
    async fn a_panic_becomes_an_error_response() {
        let (mut service, _socket) = LspService::new(|_| Faulty);
        let call = Request::build("initialize")
            .params(json!({"capabilities": {}}))
            .id(7);
        let response = answer(&mut service, call.finish()).await;
        assert_eq!(
            response,
            Some(Response::from_error(7.into(), Error::internal_error()))
        );
    }
}
