//! Tells that a file is unchanged without reading it.

use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// A file this young may change again within the same tick of the file system's clock.
const TOO_YOUNG: Duration = Duration::from_secs(3);

/// A file's time and size. Take it before the file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
    is_young: bool,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Stamp> {
        let metadata = path.metadata()?;
        let modified = metadata.modified().ok();
        let age = modified.and_then(|time| time.elapsed().ok());
        Ok(Stamp {
            modified,
            length: metadata.len(),
            is_young: age.is_none_or(|age| age <= TOO_YOUNG),
        })
    }

    /// Whether what was read under this stamp still holds under a `later` one.
    pub fn vouches_for(self, later: Stamp) -> bool {
        self == later && !self.is_young
    }
}
