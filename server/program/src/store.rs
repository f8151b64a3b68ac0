//! Results that outlast the process: one file for each, named by a digest of what it was made from.
//!
//! Any number of processes may share the folder. An entry is renamed into place once it is written,
//! and starts with a checksum, so whatever goes wrong with one, it is merely missing.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::fs::{self, File};
use std::hash::Hash;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use etcetera::BaseStrategy;
use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::Xxh3Default;

use crate::cache::{Key, digest, locked};

const DISK_BYTES: u64 = 512 << 20;
const MEMORY_BYTES: usize = 96 << 20;
/// The entries are spread over this many folders, so that making room reads only a part of them.
const SHARDS: usize = 16;
/// What the smallest file takes on disk.
const BLOCK: u64 = 4096;
/// An entry that is read counts as new again, but no more often than this.
const REFRESH: Duration = Duration::from_secs(3600);
const UNFINISHED: &str = "unfinished-";

#[derive(Default)]
pub struct Store {
    disk: Option<Disk>,
    /// For the entries that could not be written.
    memory: Option<Mutex<Memory>>,
}

struct Disk {
    folder: PathBuf,
    /// A digest of the running program. No other build's results are read.
    build: Key,
    shard_bytes: u64,
    /// By shard: the bytes written since room was last made there.
    written: [AtomicU64; SHARDS],
}

#[derive(Default)]
struct Memory {
    entries: FxHashMap<Key, Arc<[u8]>>,
    /// The oldest first.
    order: VecDeque<Key>,
    bytes: usize,
}

impl Store {
    /// Our own in the platform's folder for caches.
    pub fn default_folder() -> Option<PathBuf> {
        let strategy = etcetera::base_strategy::choose_native_strategy().ok()?;
        Some(strategy.cache_dir().join("loophead"))
    }

    /// With no folder, nothing is kept.
    pub fn new(folder: Option<PathBuf>) -> Store {
        Store::with_limit(folder, DISK_BYTES)
    }

    fn with_limit(folder: Option<PathBuf>, bytes: u64) -> Store {
        let disk = folder.and_then(|folder| {
            Some(Disk {
                folder: folder.join("results"),
                build: build().ok()?,
                shard_bytes: bytes / SHARDS as u64,
                written: Default::default(),
            })
        });
        Store { disk, memory: None }
    }

    /// For a process that asks again and again: what cannot be written is kept in memory, within a bound.
    pub fn or_in_memory(self) -> Store {
        Store {
            memory: Some(Mutex::default()),
            ..self
        }
    }

    /// `inputs` must cover all that the value was made from, and tell its type from the others.
    pub fn get<T: DeserializeOwned>(&self, inputs: &impl Hash) -> Option<T> {
        let key = self.key(inputs);
        let kept = (self.memory.as_ref()).and_then(|it| locked(it).entries.get(&key).cloned());
        match kept {
            Some(bytes) => postcard::from_bytes(&bytes).ok(),
            None => postcard::from_bytes(&self.disk.as_ref()?.read(key).ok()?).ok(),
        }
    }

    pub fn put(&self, inputs: &impl Hash, value: &impl Serialize) {
        let is_wanted = self.disk.is_some() || self.memory.is_some();
        let Some(Ok(bytes)) = is_wanted.then(|| postcard::to_stdvec(value)) else {
            return;
        };
        let key = self.key(inputs);
        let is_written = (self.disk.as_ref()).is_some_and(|it| it.write(key, &bytes).is_ok());
        if let Some(memory) = &self.memory {
            locked(memory).set(key, (!is_written).then(|| bytes.into()));
        }
    }

    /// Brings the folder back within its bound. Call it after a batch of writes.
    pub fn make_room(&self) {
        if let Some(disk) = &self.disk {
            let changed = (0..SHARDS).filter(|it| disk.written[*it].load(Relaxed) > 0);
            changed.for_each(|shard| _ = disk.make_room(shard));
        }
    }

    fn key(&self, inputs: &impl Hash) -> Key {
        digest(&(self.disk.as_ref().map(|it| it.build), inputs))
    }
}

fn build() -> io::Result<Key> {
    let program = File::open(std::env::current_exe()?)?;
    let (mut reader, mut hasher) = (
        BufReader::with_capacity(1 << 16, program),
        Xxh3Default::new(),
    );
    while let length @ 1.. = reader.fill_buf()?.len() {
        hasher.update(reader.buffer());
        reader.consume(length);
    }
    Ok(hasher.digest128())
}

fn shard_of(key: Key) -> usize {
    key as usize % SHARDS
}

/// The folder may be one that holds other files too, which must not be deleted.
fn is_entry(path: &Path) -> bool {
    let name = path
        .file_name()
        .and_then(|it| it.to_str())
        .unwrap_or_default();
    name.starts_with(UNFINISHED) || (name.len() == 32 && Key::from_str_radix(name, 16).is_ok())
}

impl Disk {
    fn shard(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard:x}"))
    }

    fn path(&self, key: Key) -> PathBuf {
        self.shard(shard_of(key)).join(format!("{key:032x}"))
    }

    fn read(&self, key: Key) -> io::Result<Vec<u8>> {
        let path = self.path(key);
        // Opening a pipe could block for ever.
        let metadata = path.metadata()?;
        if !metadata.is_file() || metadata.len() > self.shard_bytes {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let (mut file, mut checksum) = (File::open(&path)?, [0; size_of::<Key>()]);
        let mut bytes = Vec::with_capacity(metadata.len() as usize);
        file.read_exact(&mut checksum)?;
        file.read_to_end(&mut bytes)?;
        if checksum != digest(&(key, &bytes[..])).to_le_bytes() {
            return Err(io::ErrorKind::InvalidData.into());
        }
        if metadata.modified()?.elapsed().is_ok_and(|it| it > REFRESH) {
            let file = File::options().write(true).open(&path);
            _ = file.and_then(|it| it.set_modified(SystemTime::now()));
        }
        Ok(bytes)
    }

    fn write(&self, key: Key, bytes: &[u8]) -> io::Result<()> {
        let (shard, size) = (shard_of(key), (bytes.len() as u64).next_multiple_of(BLOCK));
        if size > self.shard_bytes / 2 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let folder = self.shard(shard);
        fs::create_dir_all(&folder)?;
        let mut file = tempfile::Builder::new()
            .prefix(UNFINISHED)
            .tempfile_in(folder)?;
        file.write_all(&digest(&(key, bytes)).to_le_bytes())?;
        file.write_all(bytes)?;
        file.persist(self.path(key))?;
        if self.written[shard].fetch_add(size, Relaxed) > self.shard_bytes / 8 {
            _ = self.make_room(shard);
        }
        Ok(())
    }

    /// Deletes the entries that were used longest ago. One that a killed process left unfinished
    /// ages like any other.
    fn make_room(&self, shard: usize) -> io::Result<()> {
        self.written[shard].store(0, Relaxed);
        let entries = fs::read_dir(self.shard(shard))?.filter_map(|entry| {
            let (metadata, path) = entry.and_then(|it| Ok((it.metadata()?, it.path()))).ok()?;
            let size = metadata.len().max(1).next_multiple_of(BLOCK);
            is_entry(&path).then_some((Reverse(metadata.modified().ok()?), size, path))
        });
        let (mut entries, mut total) = (Vec::from_iter(entries), 0);
        entries.sort();
        for (_, size, path) in entries {
            total += size;
            if total > self.shard_bytes {
                _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

impl Memory {
    fn set(&mut self, key: Key, bytes: Option<Arc<[u8]>>) {
        if let Some(old) = self.entries.remove(&key) {
            self.bytes -= old.len();
            self.order.retain(|it| *it != key);
        }
        let Some(bytes) = bytes else { return };
        self.bytes += bytes.len();
        self.entries.insert(key, bytes);
        self.order.push_back(key);
        while self.bytes > MEMORY_BYTES
            && let Some(oldest) = self.order.pop_front()
        {
            self.bytes -= self.entries.remove(&oldest).map_or(0, |it| it.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files_in(folder: &Path) -> Vec<PathBuf> {
        let shards = fs::read_dir(folder.join("results")).unwrap();
        let files = shards.flat_map(|it| fs::read_dir(it.unwrap().path()).unwrap());
        files.map(|it| it.unwrap().path()).collect()
    }

    #[test]
    fn a_damaged_entry_is_missing() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::new(Some(folder.path().into()));
        store.put(&"key", &vec![7_u32; 50]);
        assert_eq!(store.get(&"key"), Some(vec![7_u32; 50]));
        let path = files_in(folder.path()).remove(0);
        let whole = fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for damaged in [&whole[..at], &flipped] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(store.get::<Vec<u32>>(&"key"), None);
            }
        }
    }

    #[test]
    fn the_folder_stays_within_its_bound_and_keeps_what_is_not_ours() {
        let folder = tempfile::tempdir().unwrap();
        let limit = 4 * BLOCK * SHARDS as u64;
        let store = Store::with_limit(Some(folder.path().into()), limit);
        let foreign = folder.path().join("results/0/notes.txt");
        fs::create_dir_all(foreign.parent().unwrap()).unwrap();
        fs::write(&foreign, "mine").unwrap();
        (0..400).for_each(|key| store.put(&key, &key));
        store.make_room();
        let count = files_in(folder.path()).len() as u64 - 1;
        assert!((limit / 2..=limit).contains(&(count * BLOCK)), "{count}");
        assert!(foreign.exists());
    }

    #[test]
    fn another_builds_entries_are_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = Store::new(Some(folder.path().into()));
        store.put(&"key", &1);
        store.disk.as_mut().unwrap().build += 1;
        assert_eq!(store.get::<i32>(&"key"), None);
    }

    #[test]
    fn what_cannot_be_written_may_be_kept_in_memory() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let store = Store::new(Some(file.path().into()));
        store.put(&"key", &1);
        assert_eq!(store.get::<i32>(&"key"), None);
        let store = store.or_in_memory();
        store.put(&"key", &1);
        assert_eq!(store.get(&"key"), Some(1));
    }
}
