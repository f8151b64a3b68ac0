//! A small editor: a folder on disk, open documents, and a server.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use tempfile::TempDir;
use tower_lsp::lsp_types::Url;

use super::client::Client;

pub struct Editor {
    pub client: Client,
    folder: TempDir,
    /// The version and text of each open document.
    documents: HashMap<String, (i64, String)>,
}

pub fn full_capabilities() -> Value {
    json!({
        "workspace": {
            "applyEdit": true,
            "inlayHint": {"refreshSupport": true},
            "codeLens": {"refreshSupport": true},
        },
        "textDocument": {"codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}}},
    })
}

impl Editor {
    /// Not yet initialised.
    pub fn spawn() -> Editor {
        let folder = tempfile::Builder::new()
            .prefix("loophead é ")
            .tempdir()
            .unwrap();
        Editor {
            client: Client::spawn(),
            folder,
            documents: HashMap::new(),
        }
    }

    pub fn start(settings: Value) -> Editor {
        let mut editor = Editor::spawn();
        editor.initialize(
            json!({"capabilities": full_capabilities(), "initializationOptions": settings}),
        );
        editor
    }

    /// An editor with `main.c` open.
    pub fn with(text: &str, settings: Value) -> Editor {
        let mut editor = Editor::start(settings);
        editor.open("main.c", text);
        editor
    }

    pub fn initialize(&mut self, mut parameters: Value) -> Value {
        parameters["rootUri"] = json!(self.uri(""));
        let result = self.client.request("initialize", parameters);
        self.client.notify("initialized", json!({}));
        result
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A name with a colon is a URI already.
    pub fn uri(&self, name: &str) -> String {
        match name.contains(':') {
            true => name.to_owned(),
            false => Url::from_file_path(self.path(name)).unwrap().into(),
        }
    }

    pub fn save(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn text(&self, name: &str) -> &str {
        &self.documents[name].1
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.documents.insert(name.to_owned(), (1, text.to_owned()));
        let item = json!({"uri": self.uri(name), "languageId": "c", "version": 1, "text": text});
        self.client
            .notify("textDocument/didOpen", json!({"textDocument": item}));
    }

    pub fn close(&mut self, name: &str) {
        self.client
            .notify("textDocument/didClose", self.about(name));
    }

    /// Replaces the first `old`, by an incremental change.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let start = self.text(name).find(old).expect(old);
        self.splice(name, start..start + old.len(), new);
    }

    pub fn splice(&mut self, name: &str, bytes: std::ops::Range<usize>, new: &str) {
        let uri = self.uri(name);
        let (version, text) = self.documents.get_mut(name).unwrap();
        let range = json!({"start": position(text, bytes.start), "end": position(text, bytes.end)});
        text.replace_range(bytes, new);
        *version += 1;
        let change = json!({
            "textDocument": {"uri": uri, "version": *version},
            "contentChanges": [{"range": range, "text": new}],
        });
        self.client.notify("textDocument/didChange", change);
    }

    /// Applies a `WorkspaceEdit` to one document.
    pub fn apply(&mut self, name: &str, edit: &Value) {
        for edit in edit["changes"][self.uri(name)]
            .as_array()
            .unwrap()
            .iter()
            .rev()
        {
            let text = self.text(name);
            let offset = |end: &str| {
                (0..=text.len()).find(|&at| {
                    text.is_char_boundary(at) && position(text, at) == edit["range"][end]
                })
            };
            self.splice(
                name,
                offset("start").unwrap()..offset("end").unwrap(),
                edit["newText"].as_str().unwrap(),
            );
        }
    }

    /// Where `needle` starts.
    pub fn position(&self, name: &str, needle: &str) -> Value {
        position(self.text(name), self.text(name).find(needle).expect(needle))
    }

    pub fn about(&self, name: &str) -> Value {
        json!({"textDocument": {"uri": self.uri(name)}})
    }

    /// The next unread publication for the document's present version.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.documents[name].0);
        let published = self.client.take(|message| {
            let parameters = &message["params"];
            message["method"] == "textDocument/publishDiagnostics"
                && parameters["uri"] == uri
                && parameters["version"] == version
        });
        assert!(!published.to_string().contains("internal error"));
        list(&published["params"]["diagnostics"])
    }

    /// Reads publications until one has `count` diagnostics.
    pub fn await_diagnostics(&mut self, name: &str, count: usize) -> Vec<Value> {
        std::iter::repeat_with(|| self.diagnostics(name))
            .find(|found| found.len() == count)
            .unwrap()
    }

    /// Reads the publications for a file that is not open, until one has `count` diagnostics.
    pub fn await_closed(&mut self, name: &str, count: usize) -> Vec<Value> {
        let uri = self.uri(name);
        let is_wanted = |it: &Value| {
            it["method"] == "textDocument/publishDiagnostics"
                && it["params"]["uri"] == uri
                && it["params"]["version"].is_null()
        };
        std::iter::repeat_with(|| list(&self.client.take(is_wanted)["params"]["diagnostics"]))
            .find(|found| found.len() == count)
            .unwrap()
    }

    pub fn hint_request(&self, name: &str) -> Value {
        let mut parameters = self.about(name);
        let text = self.text(name);
        parameters["range"] =
            json!({"start": position(text, 0), "end": position(text, text.len())});
        parameters
    }

    pub fn hints(&mut self, name: &str) -> Vec<Value> {
        list(
            &self
                .client
                .request("textDocument/inlayHint", self.hint_request(name)),
        )
    }

    pub fn labels(&mut self, name: &str) -> Vec<String> {
        strings(&self.hints(name), "/label")
    }

    /// Asking for lenses also waits for current results.
    /// Asks again each time that the server says to.
    pub fn await_labels(&mut self, name: &str, labels: &[&str]) {
        while self.labels(name) != labels {
            self.client.call_of("workspace/inlayHint/refresh");
        }
    }

    pub fn lenses(&mut self, name: &str) -> Vec<String> {
        strings(
            &list(
                &self
                    .client
                    .request("textDocument/codeLens", self.about(name)),
            ),
            "/command/title",
        )
    }

    pub fn hover(&mut self, name: &str, needle: &str) -> String {
        let mut parameters = self.about(name);
        parameters["position"] = self.position(name, needle);
        let hover = self.client.request("textDocument/hover", parameters);
        hover["contents"]["value"]
            .as_str()
            .unwrap_or_default()
            .to_owned()
    }

    pub fn actions(&mut self, name: &str, needle: &str, mut context: Value) -> Vec<Value> {
        let (mut parameters, cursor) = (self.about(name), self.position(name, needle));
        context["diagnostics"] = json!([]);
        parameters["range"] = json!({"start": cursor, "end": cursor});
        parameters["context"] = context;
        list(&self.client.request("textDocument/codeAction", parameters))
    }

    /// Runs the code action whose title contains `words`.
    pub fn choose(&mut self, name: &str, needle: &str, words: &str) {
        let actions = self.actions(name, needle, json!({}));
        let action = actions
            .iter()
            .find(|action| action["title"].as_str().unwrap().contains(words));
        let action =
            action.unwrap_or_else(|| panic!("no `{words}` in {:?}", strings(&actions, "/title")));
        match (&action["edit"], &action["command"]) {
            (Value::Null, Value::String(_)) => {
                _ = self
                    .client
                    .request("workspace/executeCommand", action.clone())
            }
            (Value::Null, command) => {
                _ = self
                    .client
                    .request("workspace/executeCommand", command.clone())
            }
            (edit, _) => self.apply(name, edit),
        }
    }

    /// The parameters of a command on `main.c`.
    pub fn command(&self, name: &str, mut target: Value) -> Value {
        target["uri"] = json!(self.uri("main.c"));
        json!({"command": format!("loophead.{name}"), "arguments": [target]})
    }

    pub fn execute(&mut self, name: &str, target: Value) -> Value {
        self.client
            .request("workspace/executeCommand", self.command(name, target))
    }

    pub fn configure(&mut self, settings: Value) {
        self.client.notify(
            "workspace/didChangeConfiguration",
            json!({"settings": {"loophead": settings}}),
        );
    }
}

fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line = before.rsplit('\n').next().unwrap();
    json!({"line": before.matches('\n').count(), "character": line.encode_utf16().count()})
}

pub fn list(value: &Value) -> Vec<Value> {
    value
        .as_array()
        .unwrap_or_else(|| panic!("not a list: {value}"))
        .clone()
}

pub fn strings(items: &[Value], pointer: &str) -> Vec<String> {
    let field = |item: &Value| {
        item.pointer(pointer)
            .and_then(Value::as_str)
            .expect(pointer)
            .to_owned()
    };
    items.iter().map(field).collect()
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "no `{words}` in: {text}");
}
