//! Memoisation of costly operations.
//!
//! Iterating to a fixpoint, checking it and exploring paths apply the same operation to the same
//! few variables many times over. A hit counts the steps that the first computation took, so no
//! result and no budget depends on what the cache holds.

use std::cell::RefCell;
use std::hash::Hasher;
use std::thread::LocalKey;

use xxhash_rust::xxh3::xxh3_128;

use crate::space::{Space, steps_of_thread};

const SLOTS: usize = 4096;

/// A direct-mapped cache of one operation's recent results. Each thread has its own.
pub struct Memo<T> {
    /// Empty until the first use.
    slots: Vec<Option<Entry<T>>>,
    /// This is kept between calls, so that a hit allocates nothing.
    buffer: Bytes,
}

struct Entry<T> {
    /// A 128-bit hash stands for the inputs, as it does for a function in the analysis's own cache.
    fingerprint: u128,
    result: T,
    steps: u64,
}

/// All that a value feeds to a hasher. `Hash` is prefix-free, so unequal values feed unequal bytes.
#[derive(Default)]
pub struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        xxh3_128(&self.0) as u64
    }
}

impl<T> Default for Memo<T> {
    fn default() -> Memo<T> {
        Memo {
            slots: Vec::new(),
            buffer: Bytes::default(),
        }
    }
}

thread_local! {
    /// Each empties one of the caches that this thread has used.
    static CLEARERS: RefCell<Vec<Box<dyn FnOnce()>>> = const { RefCell::new(Vec::new()) };
}

/// Empties this thread's caches. Their entries are small, but lie scattered over many pages, which
/// the allocator cannot give back while they do.
pub fn forget_memos() {
    CLEARERS.take().into_iter().for_each(|clear| clear());
}

/// Returns what `compute` would, and counts its steps in `space`.
///
/// `describe_inputs` must hash all that `compute` reads, and `compute` must count steps in no
/// other space.
pub fn memoise<T: Clone>(
    memo: &'static LocalKey<RefCell<Memo<T>>>,
    space: &Space,
    describe_inputs: impl FnOnce(&mut Bytes),
    compute: impl FnOnce() -> T,
) -> T {
    let slot = |fingerprint: u128| fingerprint as usize % SLOTS;
    let clear = move || drop(memo.take());
    let known = memo.with_borrow_mut(|memo| {
        if memo.slots.is_empty() {
            memo.slots.resize_with(SLOTS, || None);
            CLEARERS.with_borrow_mut(|it| it.push(Box::new(clear)));
        }
        memo.buffer.0.clear();
        describe_inputs(&mut memo.buffer);
        let fingerprint = xxh3_128(&memo.buffer.0);
        match &memo.slots[slot(fingerprint)] {
            Some(entry) if entry.fingerprint == fingerprint => {
                space.count_steps(entry.steps as usize);
                Ok(entry.result.clone())
            }
            _ => Err(fingerprint),
        }
    });
    known.unwrap_or_else(|fingerprint| {
        let before = steps_of_thread();
        let result = compute();
        let entry = Entry {
            fingerprint,
            result: result.clone(),
            steps: steps_of_thread() - before,
        };
        memo.with_borrow_mut(|memo| memo.slots[slot(fingerprint)] = Some(entry));
        result
    })
}

/// Declares the cache of one operation, for [`memoise`].
macro_rules! memo {
    ($name:ident: $result:ty) => {
        thread_local!(static $name: std::cell::RefCell<$crate::memo::Memo<$result>> = Default::default());
    };
}
pub(crate) use memo;

#[cfg(test)]
mod tests {
    use std::hash::Hash;

    use loophead_ir::Variables;

    use super::*;
    use crate::DomainKind;

    #[test]
    fn hits_and_misses_give_the_same_results_and_steps() {
        memo!(SQUARES: usize);
        let space = Space::new(&Variables::default(), DomainKind::Intervals);
        let mut computed = 0;
        for number in (0..3 * SLOTS).flat_map(|number| [number, number, number / 2]) {
            let before = space.steps();
            let square = memoise(
                &SQUARES,
                &space,
                |bytes| number.hash(bytes),
                || {
                    computed += 1;
                    space.count_steps(number);
                    number * number
                },
            );
            assert_eq!(
                (square, space.steps() - before),
                (number * number, number as u64)
            );
        }
        assert!(computed <= 6 * SLOTS);
    }

    #[test]
    fn an_entry_leaves_out_the_steps_of_other_threads() {
        memo!(NOTHING: ());
        let space = Space::new(&Variables::default(), DomainKind::Intervals);
        let compute = || {
            space.count_steps(1);
            std::thread::scope(|scope| drop(scope.spawn(|| space.count_steps(100))));
        };
        memoise(&NOTHING, &space, |_| {}, compute);
        memoise(&NOTHING, &space, |_| {}, compute);
        assert_eq!(space.steps(), 102);
    }
}
