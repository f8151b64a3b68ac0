//! Just enough of an LSP client to type in one file at a time.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::Result;

pub struct Client {
    server: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    uri: String,
    requests: u64,
    version: u64,
    diagnosed: u64,
    /// The token of the progress report on indexing, and whether that has ended.
    indexing: Option<(Value, bool)>,
}

impl Client {
    pub fn start(command: &mut Command, file: &Path, root: Option<&Path>) -> Result<Client> {
        let mut server = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let (input, output) = server
            .stdin
            .take()
            .zip(server.stdout.take())
            .ok_or("no pipes to the server")?;
        let mut client = Client {
            server,
            input,
            output: BufReader::new(output),
            uri: uri(file),
            requests: 0,
            version: 0,
            diagnosed: 0,
            indexing: None,
        };
        let capabilities = json!({"textDocument": {"publishDiagnostics": {"versionSupport": true}}, "window": {"workDoneProgress": root.is_some()}});
        client.request(
            "initialize",
            json!({"processId": std::process::id(), "rootUri": root.map(uri), "capabilities": capabilities}),
        )?;
        client.send(json!({"method": "initialized", "params": {}}))?;
        Ok(client)
    }

    fn send(&mut self, mut message: Value) -> Result<()> {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        Ok(self
            .input
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?)
    }

    fn receive(&mut self) -> Result<Value> {
        let mut length = 0;
        loop {
            let mut line = String::new();
            if self.output.read_line(&mut line)? == 0 {
                return Err("the server has ended".into());
            }
            match line.trim().strip_prefix("Content-Length:") {
                Some(number) => length = number.trim().parse()?,
                None if line.trim().is_empty() => break,
                None => {}
            }
        }
        let mut body = vec![0; length];
        self.output.read_exact(&mut body)?;
        let message: Value = serde_json::from_slice(&body)?;
        if message["method"] == "textDocument/publishDiagnostics" {
            self.diagnosed = self
                .diagnosed
                .max(message["params"]["version"].as_u64().unwrap_or(0));
        } else if message["method"] == "$/progress" {
            let (token, step) = (&message["params"]["token"], &message["params"]["value"]);
            match &mut self.indexing {
                None if step["message"] == "indexing" => {
                    self.indexing = Some((token.clone(), false))
                }
                Some((own, has_ended)) if own == token => *has_ended = step["kind"] == "end",
                _ => {}
            }
        } else if message["method"].is_string() && !message["id"].is_null() {
            self.send(json!({"id": message["id"], "result": null}))?;
        }
        Ok(message)
    }

    fn request(&mut self, method: &str, params: Value) -> Result<()> {
        self.requests += 1;
        self.send(json!({"id": self.requests, "method": method, "params": params}))?;
        loop {
            let message = self.receive()?;
            if message["id"] == self.requests && message["method"].is_null() {
                return Ok(());
            }
        }
    }

    pub fn open(&mut self, text: &str) -> Result<()> {
        self.version += 1;
        let document =
            json!({"uri": self.uri, "languageId": "c", "version": self.version, "text": text});
        self.send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}))
    }

    /// Later calls concern this file.
    pub fn turn_to(&mut self, file: &Path) {
        self.uri = uri(file);
    }

    pub fn close(&mut self) -> Result<()> {
        self.send(json!({"method": "textDocument/didClose", "params": {"textDocument": {"uri": self.uri}}}))
    }

    pub fn has_indexed(&self) -> bool {
        self.indexing.as_ref().is_some_and(|it| it.1)
    }

    pub fn await_index(&mut self) -> Result<()> {
        while !self.has_indexed() {
            self.receive()?;
        }
        Ok(())
    }

    /// Replaces some columns of a line.
    pub fn edit(&mut self, line: usize, columns: std::ops::Range<usize>, text: &str) -> Result<()> {
        self.version += 1;
        let range = json!({"start": {"line": line, "character": columns.start}, "end": {"line": line, "character": columns.end}});
        let params = json!({"textDocument": {"uri": self.uri, "version": self.version}, "contentChanges": [{"range": range, "text": text}]});
        self.send(json!({"method": "textDocument/didChange", "params": params}))
    }

    pub fn await_diagnostics(&mut self) -> Result<()> {
        while self.diagnosed < self.version {
            self.receive()?;
        }
        Ok(())
    }

    /// Asks for the hints of one screen.
    pub fn hints(&mut self, line: usize) -> Result<()> {
        let range = json!({"start": {"line": line, "character": 0}, "end": {"line": line + 60, "character": 0}});
        self.request(
            "textDocument/inlayHint",
            json!({"textDocument": {"uri": self.uri}, "range": range}),
        )
    }

    pub fn hover(&mut self, line: usize) -> Result<()> {
        self.request(
            "textDocument/hover",
            json!({"textDocument": {"uri": self.uri}, "position": {"line": line, "character": 4}}),
        )
    }

    /// Resident memory, as Linux reports it.
    pub fn megabytes(&self) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id()))?;
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
        Ok(kilobytes.ok_or("no resident size")?.parse::<f64>()? * 1024.0 / 1e6)
    }
}

fn uri(path: &Path) -> String {
    format!("file://{}", path.display())
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.server.kill().is_ok() {
            drop(self.server.wait());
        }
    }
}
