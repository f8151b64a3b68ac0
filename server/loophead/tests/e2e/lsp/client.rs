//! JSON-RPC with a server process. It answers the server's requests, and remembers every message.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a hang takes this long, however busy the machine is.
const PATIENCE: Duration = Duration::from_secs(120);

/// Gives the result of each request that the server makes, from its method and parameters.
type Answer = Box<dyn Fn(&str, &Value) -> Value>;

pub struct Client {
    process: Child,
    input: Option<ChildStdin>,
    output: Receiver<Value>,
    unread: VecDeque<Value>,
    last_id: i64,
    pub answer: Answer,
    /// Where the server keeps its results.
    pub cache: TempDir,
}

impl Client {
    pub fn spawn() -> Client {
        let mut command = Command::new(env!("CARGO_BIN_EXE_loophead"));
        let cache = tempfile::tempdir().unwrap();
        command
            .args(["lsp", "--stdio", "--cache-dir"])
            .arg(cache.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut stream = BufReader::new(process.stdout.take().unwrap());
        let (sender, output) = channel();
        std::thread::spawn(move || {
            while read_frame(&mut stream).is_some_and(|it| sender.send(it).is_ok()) {}
        });
        let input = process.stdin.take();
        let answer = Box::new(|_: &str, _: &Value| Value::Null);
        Client {
            process,
            input,
            output,
            unread: VecDeque::new(),
            last_id: 0,
            answer,
            cache,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.input.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn write_frame(&mut self, body: &[u8]) {
        self.write(
            &[
                format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(),
                body,
            ]
            .concat(),
        );
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = json!("2.0");
        self.write_frame(message.to_string().as_bytes());
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        self.send(json!({"method": method, "params": parameters}));
    }

    /// Sends a request without waiting, and returns its id.
    pub fn begin(&mut self, method: &str, parameters: Value) -> i64 {
        self.last_id += 1;
        self.send(json!({"id": self.last_id, "method": method, "params": parameters}));
        self.last_id
    }

    pub fn response(&mut self, id: i64) -> Value {
        self.take(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        let id = self.begin(method, parameters);
        let mut response = self.response(id);
        assert!(response.get("result").is_some(), "{method}: {response}");
        response["result"].take()
    }

    /// The error with which a request must fail.
    pub fn refusal(&mut self, method: &str, parameters: Value) -> Value {
        let id = self.begin(method, parameters);
        let mut response = self.response(id);
        assert!(response.get("error").is_some(), "{method}: {response}");
        response["error"].take()
    }

    /// The parameters of the server's next unread call of `method`.
    pub fn call_of(&mut self, method: &str) -> Value {
        self.take(|message| message["method"] == method)["params"].take()
    }

    /// The first unread message that is wanted.
    pub fn take(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.unread.iter().position(&is_wanted) {
            return self.unread.remove(index).unwrap();
        }
        loop {
            let message = self.output.recv_timeout(PATIENCE);
            let message =
                message.unwrap_or_else(|error| panic!("{error}; unread: {:#?}", self.unread));
            if let (Some(id), Some(method)) = (message.get("id"), message["method"].as_str()) {
                let result = (self.answer)(method, &message["params"]);
                self.send(json!({"id": id, "result": result}));
            }
            if is_wanted(&message) {
                return message;
            }
            self.unread.push_back(message);
        }
    }

    pub fn take_unread(&mut self) -> Vec<Value> {
        self.unread.drain(..).collect()
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        let start = Instant::now();
        loop {
            if let Some(status) = self.process.try_wait().unwrap() {
                return status.code();
            }
            assert!(start.elapsed() < PATIENCE, "the server did not exit");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn read_frame(stream: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    stream.read_line(&mut header).ok()?;
    let length = header
        .strip_prefix("Content-Length: ")?
        .trim()
        .parse()
        .ok()?;
    stream.read_line(&mut header).ok()?;
    serde_json::from_reader(stream.take(length)).ok()
}
