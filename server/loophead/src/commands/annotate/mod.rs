//! `loophead annotate`.
//!
//! A stated contract can let another be inferred, so the files are checked again with the contracts
//! so far, in memory, until there is no new one. That also finds those that do not read back.

mod contract_header;
mod draft;
mod findings;
mod proposals;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use loophead_ide::text::counted;
use loophead_ide::{Detail, Insertion, Refusal};

use self::contract_header::ContractHeader;
use self::draft::{Draft, Origin, Preview};
use self::findings::{Alarm, Findings};
use self::proposals::{Proposal, Retracted, proposals};
use super::runner::{Runner, found_files};
use super::{Outcome, progress};
use crate::arguments::{Annotate, Format};
use crate::report::SourceFile;
use crate::{paths, terminal};

/// Each round takes a requirement at least one call further up.
const MOST_ROUNDS: usize = 24;

pub fn annotate(arguments: &Annotate) -> Result<Outcome, String> {
    let (options, is_whole) = (&arguments.options, arguments.whole_program);
    let mut runner = Runner::new(options, is_whole, Detail::Checks, Format::Json)?;
    let (files, unreadable, _) = found_files(&runner, &arguments.paths);
    if let Some(failure) = unreadable.into_iter().next() {
        return Err(failure);
    }
    let mut work = Work::default();
    let (mut alarms_before, mut last, mut proposed) = (None, Vec::new(), Vec::new());
    for round in 1..=MOST_ROUNDS {
        runner.files = Arc::new(Preview::of(&work.draft));
        let examine = |_, input: &_, results| Findings::of(input, &results, &work.draft);
        let attempts = progress::shown(|watch| runner.check(&files, true, watch, examine))?;
        last = attempts.into_iter().collect::<Result<_, _>>()?;
        alarms_before.get_or_insert_with(|| BTreeSet::from_iter(alarms(&last).map(|it| it.key())));
        proposed = proposals(&runner, &last, &work.retracted, arguments.counted_by);
        if !work.take(&last, &proposed)? {
            break;
        }
        if round == MOST_ROUNDS {
            terminal::note("further contracts may follow from these; run the command again");
        }
    }
    std::mem::forget(runner);
    for (header, settings) in &work.new_headers {
        work.draft.drop_unless_used(header, settings);
    }
    work.tell_refusals(&proposed);
    let before = alarms_before.unwrap_or_default();
    for alarm in alarms(&last).filter(|it| !before.contains(&it.key())) {
        let source = work.draft.original(&alarm.origin.path)?.clone();
        let file = SourceFile::new(paths::shorten(&alarm.origin.path), source);
        let place = match arguments.write {
            true => &alarm.edited_place,
            false => &file.place(alarm.origin.at),
        };
        terminal::note(&format!(
            "{place}: the contracts make this an alarm: {}",
            alarm.message
        ));
    }
    let (contracts, files) = work.draft.counts();
    let counts = format!(
        "{} in {}",
        counted(contracts, "contract"),
        counted(files, "file")
    );
    if contracts == 0 {
        terminal::note("found no contract to add");
    } else if arguments.write {
        work.draft.write()?;
        terminal::print(&format!("Wrote {counts}.\n"))?;
    } else {
        terminal::print_bytes(&work.draft.diff()?)?;
        terminal::note(&format!("{counts}; `--write` applies them"));
    }
    Ok(Outcome::NoAlarm)
}

fn alarms(files: &[Findings]) -> impl Iterator<Item = &Alarm> {
    files.iter().flat_map(|it| &it.alarms)
}

#[derive(Default)]
struct Work {
    draft: Draft,
    retracted: Retracted,
    /// Each new contract header, with the settings that name it.
    new_headers: BTreeSet<(PathBuf, PathBuf)>,
}

impl Work {
    /// Returns whether the draft has changed.
    fn take(&mut self, files: &[Findings], proposals: &[Proposal]) -> Result<bool, String> {
        let mut mistakes = Vec::from_iter(files.iter().flat_map(|it| it.mistakes.clone()));
        // A field's second count waits for the next round, where it becomes a comment.
        let (mut additions, mut counted_fields) = (Vec::new(), BTreeSet::new());
        for Proposal {
            contract,
            insertion,
            header,
        } in proposals
        {
            let Ok(insertion) = insertion else { continue };
            let (place, text) = self.place(insertion, header.as_ref())?;
            let key = (place.path.clone(), contract.clone());
            if self.draft.has(&place, &text) {
                mistakes.push((key, "a comment there has no effect".to_owned()));
            } else if !self.retracted.contains_key(&key)
                && (!insertion.is_attribute || counted_fields.insert(place.clone()))
            {
                additions.push((place, text, contract, header));
            }
        }
        let has_changed = !additions.is_empty() || !mistakes.is_empty();
        for (place, text, contract, header) in additions {
            self.draft.add(&place, &text, Some(contract))?;
            if let Some(header) = header {
                header.name_in_settings(&mut self.draft)?;
                let settings = header.settings.clone();
                self.new_headers
                    .extend(settings.map(|it| (header.path.clone(), it)));
            }
        }
        for (key, why) in mistakes {
            self.draft.retract(&key.0, &key.1);
            self.retracted.entry(key).or_insert(why);
        }
        Ok(has_changed)
    }

    fn place(
        &mut self,
        insertion: &Insertion,
        header: Option<&ContractHeader>,
    ) -> Result<(Origin, String), String> {
        match header.zip(insertion.for_contract_header.as_ref()) {
            Some((header, lines)) => ContractHeader::appendix(&mut self.draft, &header.path, lines),
            None => Ok((
                self.draft.origin(&insertion.path, insertion.at),
                insertion.text.clone(),
            )),
        }
    }

    /// Names each contract that a check is still conditional on.
    fn tell_refusals(&self, proposals: &[Proposal]) {
        let mut reasons = BTreeMap::new();
        for Proposal {
            contract,
            insertion,
            ..
        } in proposals
        {
            let why = match insertion {
                Err(Refusal::NoPlace(why)) => why,
                Err(Refusal::DefinedElsewhere) => "it belongs with the definition, in another file",
                Err(Refusal::AlreadyStated) => {
                    "it is stated already, yet a proof is conditional on it"
                }
                Ok(_) => {
                    let mut refusals = self.retracted.iter().filter(|it| it.0.1 == *contract);
                    refusals.next().map_or("the rounds ran out", |it| it.1)
                }
            };
            reasons.insert(contract, why);
        }
        for (contract, why) in reasons {
            let (clause, owner) = (contract.clause(), &contract.owner);
            terminal::note(&format!("`{clause}` of `{owner}` is left out: {why}"));
        }
    }
}
