//! The projects that the files on a command line are checked in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use loophead_project::{BuildRequest, Builds, Member, Project, Root, absolute};

use crate::arguments::Scope;

/// Files that are checked alone go through the stages this many at a time, so that each is still in
/// memory when its turn comes.
const BATCH: usize = 100;

/// Some files that are checked together.
pub struct Group {
    pub members: Vec<Member>,
    /// By member that was named: its place among the named files.
    pub named: BTreeMap<usize, usize>,
}

impl Group {
    fn new(project: Project, places: impl IntoIterator<Item = usize>, files: &[PathBuf]) -> Group {
        let named = places.into_iter();
        let named = named.filter_map(|place| Some((project.position(&files[place])?, place)));
        Group {
            named: named.collect(),
            members: project.members,
        }
    }

    /// Just the `files`.
    pub fn of_named(builds: &Builds, files: &[&Path]) -> Group {
        let files = &Vec::from_iter(files.iter().map(|it| absolute(it)));
        Group::new(builds.project(&Root::Named, files), 0..files.len(), files)
    }

    pub fn all(
        builds: &Builds,
        files: &[&Path],
        request: &BuildRequest,
        scope: Scope,
    ) -> Vec<Group> {
        if scope == Scope::File {
            let batches = files.chunks(BATCH).zip((0..).step_by(BATCH));
            let alone = |(batch, first): (&[&Path], usize)| {
                let mut group = Group::of_named(builds, batch);
                group.members.iter_mut().for_each(|it| it.is_guest = true);
                group.named.values_mut().for_each(|it| *it += first);
                group
            };
            return batches.map(alone).collect();
        }
        let files = &Vec::from_iter(files.iter().map(|it| absolute(it)));
        let projects = builds.projects(files, request).into_iter();
        projects.map(|it| Group::new(it.0, it.1, files)).collect()
    }

    /// The named files with those that the build or the settings link with them, if there are any.
    pub fn with_linked(groups: Vec<Group>) -> Option<Group> {
        let [group] = <[Group; 1]>::try_from(groups).ok()?;
        let (mut members, mut named) = (Vec::new(), BTreeMap::new());
        for (number, member) in group.members.into_iter().enumerate() {
            let place = group.named.get(&number);
            named.extend(place.map(|it| (members.len(), *it)));
            if place.is_some() || member.is_linked {
                members.push(member);
            }
        }
        (members.len() > named.len()).then_some(Group { members, named })
    }
}
