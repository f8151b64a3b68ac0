//! The editor's settings, for each workspace folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_ide::HintSettings;
use loophead_project::settings::{Settings, in_order, parse_domain, parse_strategy};
use loophead_project::{Builds, Root};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use tower_lsp::lsp_types::{ConfigurationItem, Url};

const SECTION: &str = "loophead";
const KEYS: &str = "strategy, domain, thresholds, strict, target, flags, compileCommands, \
    scope, wholeProgram, closedFiles, codeLens, hints";
const HINT_KEYS: &str = "loopHeads, loopExits, requirements, invariants, onlyIndexing";
/// Keys that only a client reads, or that are not settings.
const FOREIGN_KEYS: [&str; 5] = [
    "server",
    "trace",
    "statusNotifications",
    "diagnosticsInHovers",
    "steadyHints",
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EditorSettings {
    pub project: ProjectSettings,
    pub hints: HintSettings,
    pub hides_lenses: bool,
    pub hides_closed_files: bool,
}

/// The settings that bear on results.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ProjectSettings {
    pub analysis: Settings,
    /// Each file is checked alone.
    pub is_file_scope: bool,
    pub is_whole_program: bool,
}

impl ProjectSettings {
    /// The project that `file` is checked with, if any. `folder` is the workspace's around it.
    pub fn root_of(&self, builds: &Builds, file: &Path, folder: Option<&Path>) -> Option<Root> {
        let root = || builds.root_of(file, &self.analysis.build_request(), folder);
        (!self.is_file_scope).then(root)
    }
}

/// Settings come three ways; each later one overrides the earlier, key by key.
#[derive(Clone, Default, PartialEq)]
pub struct Configuration {
    pub initial: Value,
    pub pushed: Value,
    /// In the client's order.
    folders: Vec<Scope>,
    elsewhere: Scope,
    reported: Vec<String>,
}

#[derive(Clone, Default, PartialEq)]
struct Scope {
    uri: Option<Url>,
    path: PathBuf,
    pulled: Value,
    settings: Arc<EditorSettings>,
}

impl Configuration {
    pub fn add_folder(&mut self, uri: Url) {
        self.remove_folder(&uri);
        if let Ok(path) = uri.to_file_path() {
            self.folders.push(Scope {
                uri: Some(uri),
                path,
                ..Scope::default()
            });
        }
    }

    pub fn remove_folder(&mut self, uri: &Url) {
        self.folders
            .retain(|folder| folder.uri.as_ref() != Some(uri));
    }

    pub fn first_folder(&self) -> Option<PathBuf> {
        Some(self.folders.first()?.path.clone())
    }

    pub fn for_file(&self, file: &Path) -> Arc<EditorSettings> {
        let scope = self.scope_of(file).unwrap_or(&self.elsewhere);
        scope.settings.clone()
    }

    /// The innermost workspace folder around `file`.
    pub fn folder_of(&self, file: &Path) -> Option<&Path> {
        Some(&self.scope_of(file)?.path)
    }

    fn scope_of(&self, file: &Path) -> Option<&Scope> {
        let around = self.folders.iter().filter(|it| file.starts_with(&it.path));
        around.max_by_key(|folder| folder.path.as_os_str().len())
    }

    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.folders.iter().map(|it| it.path.as_path())
    }

    /// The settings that bear on results, in each folder and elsewhere.
    pub fn projects(&self) -> Vec<ProjectSettings> {
        let scopes = self.folders.iter().chain([&self.elsewhere]);
        scopes.map(|it| it.settings.project.clone()).collect()
    }

    /// What to ask the client for.
    pub fn questions(&self) -> Vec<ConfigurationItem> {
        let question = |scope: &Scope| ConfigurationItem {
            scope_uri: scope.uri.clone(),
            section: Some(SECTION.to_owned()),
        };
        self.folders
            .iter()
            .chain([&self.elsewhere])
            .map(question)
            .collect()
    }

    pub fn accept(&mut self, question: &ConfigurationItem, answer: Value) {
        let mut scopes = self.folders.iter_mut().chain([&mut self.elsewhere]);
        if let Some(scope) = scopes.find(|scope| scope.uri == question.scope_uri) {
            scope.pulled = answer;
        }
    }

    /// Works out each folder's settings. Returns the mistakes that are new.
    pub fn resolve(&mut self) -> Vec<String> {
        let mut problems = Vec::new();
        self.elsewhere.path = self.first_folder().unwrap_or_default();
        let initial = self.initial.get(SECTION).unwrap_or(&self.initial);
        for scope in self.folders.iter_mut().chain([&mut self.elsewhere]) {
            let mut settings = EditorSettings::default();
            let layers = [initial, &self.pushed[SECTION], &scope.pulled];
            for (key, value) in layers.into_iter().filter_map(Value::as_object).flatten() {
                problems.extend(settings.set(key, value, &scope.path).err());
            }
            if let Err(problem) = settings.project.analysis.choice.validate() {
                problems.push(problem);
                settings.project.analysis.choice.domain = None;
            }
            if settings.project.is_file_scope
                && std::mem::take(&mut settings.project.is_whole_program)
            {
                problems.push("`wholeProgram` needs the scope `project`".to_owned());
            }
            scope.settings = Arc::new(settings);
        }
        problems.sort();
        problems.dedup();
        let known = std::mem::replace(&mut self.reported, problems.clone());
        problems.retain(|problem| !known.contains(problem));
        problems
    }
}

impl EditorSettings {
    fn set(&mut self, key: &str, value: &Value, folder: &Path) -> Result<(), String> {
        let analysis = &mut self.project.analysis;
        let text = || typed::<String>(key, value);
        match key {
            _ if value.is_null() || value == "" || FOREIGN_KEYS.contains(&key) => {}
            "strategy" => analysis.choice.strategy = Some(parse_strategy(&text()?)?),
            "domain" => analysis.choice.domain = Some(parse_domain(&text()?)?),
            "thresholds" => {
                let thresholds = in_order(typed(key, value)?);
                analysis.choice.thresholds = (!thresholds.is_empty()).then_some(thresholds);
            }
            "strict" => analysis.strict = Some(typed(key, value)?),
            "target" => analysis.target = Some(text()?.parse()?),
            "flags" => {
                analysis.flags = typed(key, value)?;
                analysis.folder = folder.is_absolute().then(|| folder.to_owned());
            }
            "compileCommands" => analysis.database = Some(folder.join(text()?)),
            "scope" => {
                self.project.is_file_scope = match &*text()? {
                    "project" => false,
                    "file" => true,
                    other => {
                        return Err(format!(
                            "unknown scope `{other}`; the scopes are project, file"
                        ));
                    }
                }
            }
            "wholeProgram" => self.project.is_whole_program = typed(key, value)?,
            "closedFiles" => self.hides_closed_files = !typed::<bool>(key, value)?,
            "codeLens" => self.hides_lenses = !typed::<bool>(key, value)?,
            // Lua cannot tell an empty table from an empty list.
            "hints" if value.as_array().is_some_and(Vec::is_empty) => {}
            "hints" => self.set_hints(typed(key, value)?)?,
            _ => return Err(format!("unknown setting `{key}`; the settings are {KEYS}")),
        }
        Ok(())
    }

    fn set_hints(&mut self, values: Map<String, Value>) -> Result<(), String> {
        let set = |(key, value): (&String, &Value)| {
            let flag = match key.as_str() {
                "loopHeads" => &mut self.hints.loop_heads,
                "loopExits" => &mut self.hints.loop_exits,
                "requirements" => &mut self.hints.requirements,
                "invariants" => &mut self.hints.invariants,
                "onlyIndexing" => &mut self.hints.only_indexing,
                _ => {
                    return Err(format!(
                        "unknown setting `hints.{key}`; `hints` has {HINT_KEYS}"
                    ));
                }
            };
            *flag = typed(key, value)?;
            Ok(())
        };
        let outcomes: Vec<_> = values.iter().map(set).collect();
        outcomes.into_iter().collect()
    }
}

fn typed<T: DeserializeOwned>(key: &str, value: &Value) -> Result<T, String> {
    T::deserialize(value).map_err(|error| format!("`{key}`: {error}"))
}
