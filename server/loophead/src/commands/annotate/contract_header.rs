//! Where the contracts of code that the project does not own are kept.

use std::path::{Path, PathBuf};

use loophead_ide::text::line_break;
use loophead_ide::{Host, Input};
use loophead_project::settings::ProjectFile;

use super::draft::{Draft, Origin};

const NAME: &str = "loophead-contracts.h";

pub struct ContractHeader {
    pub path: PathBuf,
    /// The `loophead.toml` that must be made to name it.
    pub settings: Option<PathBuf>,
}

impl ContractHeader {
    /// The first that the settings name, or else a new one. A file with neither settings nor a
    /// database has none, since a new `loophead.toml` would change which files make up its project.
    pub fn of(input: &Input, host: &Host) -> Option<ContractHeader> {
        if let Some(path) = input.settings.contract_headers.first() {
            return Some(ContractHeader {
                path: path.clone(),
                settings: None,
            });
        }
        let mut folders = input.path.ancestors().skip(1);
        let folder = folders.find(|it| it.join(ProjectFile::NAME).exists());
        let folder = folder.map(Path::to_owned).or_else(|| {
            let database = host
                .builds()
                .database_of(&input.path, &input.settings.build_request())?;
            // The database is in the project's root, or in a folder such as `build`.
            let mut near = database.ancestors().skip(1).take(2);
            near.find(|it| input.path.starts_with(it))
                .map(Path::to_owned)
        })?;
        let settings = folder.join(ProjectFile::NAME);
        // The key cannot be added beside `contracts = []`.
        let text = std::fs::read_to_string(&settings).unwrap_or_default();
        let has_key = text
            .lines()
            .any(|it| it.trim_start().starts_with("contracts"));
        (!has_key).then(|| ContractHeader {
            path: folder.join(NAME),
            settings: Some(settings),
        })
    }

    /// The place and the text that append `lines` to a file.
    pub fn appendix(
        draft: &mut Draft,
        path: &Path,
        lines: &str,
    ) -> Result<(Origin, String), String> {
        let text = draft.original(path)?.text();
        let is_ended = text.is_empty() || text.ends_with('\n');
        let lines = format!("{}{lines}", if is_ended { "" } else { "\n" });
        let (at, lines) = (text.len(), lines.replace('\n', line_break(text)));
        Ok((
            Origin {
                at,
                ..draft.origin(path, 0)
            },
            lines,
        ))
    }

    pub fn name_in_settings(&self, draft: &mut Draft) -> Result<(), String> {
        let Some(settings) = &self.settings else {
            return Ok(());
        };
        let (place, text) =
            Self::appendix(draft, settings, &format!("contracts = [\"{NAME}\"]\n"))?;
        draft.add(&place, &text, None)
    }
}
