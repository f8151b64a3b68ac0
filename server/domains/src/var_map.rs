//! A persistent map from variables: copies share what they have not changed.
//!
//! A function may have thousands of variables, but a state seldom knows anything about more than
//! a dozen. So the map is a sorted array, cut into chunks so that a large one is cheap to copy too.

use std::sync::Arc;
use std::{fmt, slice};

use loophead_ir::Var;

/// The most entries in a chunk.
const WIDTH: usize = 16;
/// Sorts after every real variable.
const NO_VAR: Var = Var(u32::MAX);

/// Consecutive entries of a map, at least one.
struct Chunk<T> {
    /// Sorted, and padded with [`NO_VAR`].
    vars: [Var; WIDTH],
    values: Vec<T>,
}

impl<T: Clone> Clone for Chunk<T> {
    /// A chunk is copied only to be changed, so the copy has room to grow.
    fn clone(&self) -> Chunk<T> {
        let mut values = Vec::with_capacity(self.values.len() + 2);
        values.extend_from_slice(&self.values);
        Chunk {
            vars: self.vars,
            values,
        }
    }
}

impl<T> Chunk<T> {
    fn new() -> Chunk<T> {
        Chunk {
            vars: [NO_VAR; WIDTH],
            values: Vec::new(),
        }
    }

    /// Has the meaning of [`slice::binary_search`].
    #[inline]
    fn search(&self, var: Var) -> Result<usize, usize> {
        match self.vars.iter().position(|other| *other >= var) {
            Some(position) if self.vars[position] == var => Ok(position),
            position => Err(position.unwrap_or(WIDTH)),
        }
    }

    fn insert(&mut self, position: usize, var: Var, value: T) {
        self.vars.copy_within(position..WIDTH - 1, position + 1);
        self.vars[position] = var;
        self.values.insert(position, value);
    }

    fn remove(&mut self, position: usize) {
        self.vars.copy_within(position + 1.., position);
        self.vars[WIDTH - 1] = NO_VAR;
        self.values.remove(position);
    }

    /// Takes out the upper half of a full chunk.
    fn split_off(&mut self) -> Chunk<T> {
        let mut vars = [NO_VAR; WIDTH];
        vars[..WIDTH / 2].swap_with_slice(&mut self.vars[WIDTH / 2..]);
        Chunk {
            vars,
            values: self.values.split_off(WIDTH / 2),
        }
    }
}

#[derive(Clone)]
enum Chunks<T> {
    Zero,
    One(Arc<Chunk<T>>),
    Many(Arc<Vec<Arc<Chunk<T>>>>),
}

/// A change happens in place where nothing is shared.
#[derive(Clone)]
pub struct VarMap<T>(Chunks<T>);

impl<T: Clone> VarMap<T> {
    pub const fn new() -> VarMap<T> {
        VarMap(Chunks::Zero)
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.0, Chunks::Zero)
    }

    pub fn len(&self) -> usize {
        self.chunks().iter().map(|chunk| chunk.values.len()).sum()
    }

    fn chunks(&self) -> &[Arc<Chunk<T>>] {
        match &self.0 {
            Chunks::Zero => &[],
            Chunks::One(chunk) => slice::from_ref(chunk),
            Chunks::Many(chunks) => chunks,
        }
    }

    fn chunk_mut(&mut self, index: usize) -> &mut Chunk<T> {
        let chunks: &mut [_] = match &mut self.0 {
            Chunks::Zero => &mut [],
            Chunks::One(chunk) => slice::from_mut(chunk),
            Chunks::Many(chunks) => Arc::<Vec<_>>::make_mut(chunks),
        };
        Arc::make_mut(&mut chunks[index])
    }

    /// Adds or removes chunks.
    fn edit_chunks(&mut self, edit: impl FnOnce(&mut Vec<Arc<Chunk<T>>>)) {
        let mut chunks = match std::mem::replace(&mut self.0, Chunks::Zero) {
            Chunks::Zero => Vec::new(),
            Chunks::One(chunk) => vec![chunk],
            Chunks::Many(chunks) => Arc::unwrap_or_clone(chunks),
        };
        edit(&mut chunks);
        self.0 = match chunks.len() {
            0 | 1 => chunks.pop().map_or(Chunks::Zero, Chunks::One),
            _ => Chunks::Many(Arc::new(chunks)),
        };
    }

    /// The chunk in which `var` belongs, with its index. `None` if the map is empty.
    #[inline]
    fn locate(&self, var: Var) -> Option<(usize, &Chunk<T>)> {
        match &self.0 {
            Chunks::Zero => None,
            Chunks::One(chunk) => Some((0, chunk)),
            Chunks::Many(chunks) => Some(locate_among(chunks, var)),
        }
    }

    #[inline]
    pub fn get(&self, var: Var) -> Option<&T> {
        let (_, chunk) = self.locate(var)?;
        chunk.values.get(chunk.search(var).ok()?)
    }

    #[inline]
    pub fn insert(&mut self, var: Var, value: T) {
        let Some((index, chunk)) = self.locate(var) else {
            let mut chunk = Chunk::new();
            chunk.insert(0, var, value);
            self.0 = Chunks::One(Arc::new(chunk));
            return;
        };
        match (chunk.search(var), self.chunk_mut(index)) {
            (Ok(position), chunk) => chunk.values[position] = value,
            (Err(position), chunk) if chunk.values.len() < WIDTH => {
                chunk.insert(position, var, value)
            }
            (Err(_), full) => {
                let upper = Arc::new(full.split_off());
                self.edit_chunks(|chunks| chunks.insert(index + 1, upper));
                self.insert(var, value);
            }
        }
    }

    #[inline]
    pub fn remove(&mut self, var: Var) {
        if let Some((index, chunk)) = self.locate(var)
            && let Ok(position) = chunk.search(var)
        {
            match chunk.values.len() {
                1 => self.edit_chunks(|chunks| drop(chunks.remove(index))),
                _ => self.chunk_mut(index).remove(position),
            }
        }
    }

    /// Visits the entries in order.
    pub fn for_each<'map>(&'map self, mut visit: impl FnMut(Var, &'map T)) {
        for chunk in self.chunks() {
            for (var, value) in chunk.vars.iter().zip(&chunk.values) {
                visit(*var, value);
            }
        }
    }

    /// Visits in order the variables that either map has, skipping the chunks that they share.
    /// The walk ends when `visit` returns `None`.
    pub fn try_for_each_unshared<'map>(
        &'map self,
        other: &'map VarMap<T>,
        mut visit: impl FnMut(Var, Option<&'map T>, Option<&'map T>) -> Option<()>,
    ) -> Option<()> {
        let (mut left, mut right) = (Cursor::new(self.chunks()), Cursor::new(other.chunks()));
        loop {
            let var = left.var().min(right.var());
            if var == NO_VAR {
                return Some(());
            } else if std::ptr::eq(left.vars, right.vars) {
                (left, right) = (Cursor::new(left.later), Cursor::new(right.later));
            } else {
                visit(var, left.take(var), right.take(var))?;
            }
        }
    }

    pub fn for_each_unshared<'map>(
        &'map self,
        other: &'map VarMap<T>,
        mut visit: impl FnMut(Var, Option<&'map T>, Option<&'map T>),
    ) {
        self.try_for_each_unshared(other, |var, left, right| {
            visit(var, left, right);
            Some(())
        });
    }
}

#[inline(never)]
fn locate_among<T>(chunks: &[Arc<Chunk<T>>], var: Var) -> (usize, &Chunk<T>) {
    let index = chunks[1..].partition_point(|chunk| chunk.vars[0] <= var);
    (index, &chunks[index])
}

/// The entries of a map that a walk has yet to visit: the rest of one chunk, and the later chunks.
struct Cursor<'map, T> {
    vars: &'map [Var],
    values: &'map [T],
    later: &'map [Arc<Chunk<T>>],
}

impl<'map, T> Cursor<'map, T> {
    #[inline]
    fn new(chunks: &'map [Arc<Chunk<T>>]) -> Cursor<'map, T> {
        match chunks {
            [] => Cursor {
                vars: &[],
                values: &[],
                later: &[],
            },
            [first, later @ ..] => Cursor {
                vars: &first.vars,
                values: &first.values,
                later,
            },
        }
    }

    #[inline]
    fn var(&self) -> Var {
        self.vars.first().copied().unwrap_or(NO_VAR)
    }

    /// Moves past the next entry, if it is that of `var`.
    #[inline]
    fn take(&mut self, var: Var) -> Option<&'map T> {
        if self.var() != var {
            return None;
        }
        self.vars.split_off_first();
        let value = self.values.split_off_first();
        if self.values.is_empty() {
            *self = Cursor::new(self.later);
        }
        value
    }
}

impl<T: Clone + fmt::Debug> fmt::Debug for VarMap<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut map = out.debug_map();
        self.for_each(|var, value| {
            map.entry(&var.0, value);
        });
        map.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;

    #[test]
    fn copies_behave_as_independent_ordered_maps() {
        let mut random = fastrand::Rng::with_seed(1);
        for vars in [3, 20, 40, 400] {
            let (mut map, mut model) = (VarMap::new(), BTreeMap::new());
            for round in 0..400 {
                let (old_map, old_model) = (map.clone(), model.clone());
                let is_growing = round % 200 < 60;
                for _ in 0..random.usize(..40) {
                    let (var, value) = (Var(random.u32(..vars)), random.u8(..3));
                    if is_growing {
                        map.insert(var, value);
                        model.insert(var, value);
                    } else {
                        map.remove(var);
                        model.remove(&var);
                    }
                }
                assert_eq!((map.is_empty(), map.len()), (model.is_empty(), model.len()));
                assert!((0..vars).all(|var| map.get(Var(var)) == model.get(&Var(var))));

                let mut entries = Vec::new();
                map.for_each(|var, value| entries.push((var, *value)));
                assert_eq!(entries, Vec::from_iter(model.clone()));

                let mut found = Vec::new();
                map.for_each_unshared(&old_map, |var, new, old| found.push((var, new, old)));
                found.retain(|(_, new, old)| new != old);
                let all: BTreeSet<_> = model.keys().chain(old_model.keys()).collect();
                let expected = all
                    .iter()
                    .map(|var| (**var, model.get(var), old_model.get(var)));
                assert_eq!(
                    found,
                    Vec::from_iter(expected.filter(|(_, new, old)| new != old))
                );
            }
        }
    }

    #[test]
    fn a_walk_skips_what_a_copy_has_not_changed() {
        let mut map = VarMap::new();
        (0..1000).for_each(|var| map.insert(Var(var), 0));
        let mut copy = map.clone();
        copy.insert(Var(500), 1);
        let mut visited = 0;
        map.for_each_unshared(&copy, |_, _, _| visited += 1);
        assert!((1..=WIDTH).contains(&visited));
    }
}
