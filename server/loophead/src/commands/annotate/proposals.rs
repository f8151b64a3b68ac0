//! The text that would state each contract.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use loophead_ide::{GivenKind, Inferred, Input, Insertion, Owners, Refusal, Style, accept};
use loophead_project::real_path;
use loophead_project::settings::ProjectFile;
use rayon::prelude::*;

use super::contract_header::ContractHeader;
use super::findings::Findings;
use crate::commands::runner::Runner;
use crate::output_file::is_writable;

pub struct Proposal {
    pub contract: Inferred,
    pub insertion: Result<Insertion, Refusal>,
    /// Where it goes in place of that, if its owner is not the project's own.
    pub header: Option<ContractHeader>,
}

/// The contracts that were taken out of a file again, each with its real path, and why.
pub type Retracted = BTreeMap<(PathBuf, Inferred), String>;

/// A function's contract is in its definition's names, so the file with that proposes it.
pub fn proposals(
    runner: &Runner,
    files: &[Findings],
    retracted: &Retracted,
    prefers_attributes: bool,
) -> Vec<Proposal> {
    let mut shares = vec![BTreeSet::new(); files.len()];
    for (own, file) in files.iter().enumerate() {
        for contract in &file.contracts {
            let defines = |it: &usize| {
                contract.kind != GivenKind::Invariant
                    && files[*it].functions.contains(&contract.owner)
            };
            let home = [own].into_iter().chain(0..files.len()).find(defines);
            shares[home.unwrap_or(own)].insert(contract);
        }
    }
    let shares = files.par_iter().zip(shares).filter(|it| !it.1.is_empty());
    let of_share = |(file, share): (&Findings, _)| {
        of_file(runner, &file.input, share, retracted, prefers_attributes)
    };
    runner
        .host
        .install(|| shares.flat_map_iter(of_share).collect())
}

fn of_file(
    runner: &Runner,
    input: &Input,
    contracts: BTreeSet<&Inferred>,
    retracted: &Retracted,
    prefers_attributes: bool,
) -> Vec<Proposal> {
    let files = &*runner.files;
    let unit = runner.host.parse(input, files);
    let owners = Owners::of(&unit);
    let settings = ProjectFile::nearest(&input.path, files).ok().flatten();
    let is_excluded = |path: &Path| settings.as_ref().is_some_and(|it| it.excludes(path));
    let propose = |contract: &Inferred| {
        // A contract that some reader of a header did not understand goes to the definition.
        let was_refused =
            |path: &Path| retracted.contains_key(&(real_path(path), contract.clone()));
        let style = Style {
            prefers_attributes,
            may_edit: &|path| {
                is_writable(path)
                    && !is_excluded(path)
                    && (path == &*unit.preprocessed().files[0].path || !was_refused(path))
            },
        };
        let insertion = accept(&owners, contract, &style);
        let is_foreign = insertion
            .as_ref()
            .is_ok_and(|it| it.for_contract_header.is_some());
        Proposal {
            contract: contract.clone(),
            insertion,
            header: is_foreign
                .then(|| ContractHeader::of(input, &runner.host))
                .flatten(),
        }
    };
    let is_needed = |it: &&Inferred| !contracts.iter().any(|other| other.is_stronger_than(it));
    contracts
        .iter()
        .copied()
        .filter(is_needed)
        .map(propose)
        .collect()
}
