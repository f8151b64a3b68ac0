//! Reading constant tables at an index that is not known exactly.

use std::sync::{Arc, Mutex, PoisonError};

use loophead_ir::Table;
use rustc_hash::FxHashMap;

use super::{Congruence, Interval, Value};

/// The number of entries that one summary covers.
const BLOCK: usize = 32;
/// The most positions that are cut from each end of an index, which bounds the cost.
const LONGEST_TRIM: usize = 4096;

/// A segment tree: the join of each block of entries, then of each block of those, and so on.
type Levels = Vec<Vec<Value>>;

/// The segment trees of long tables, by the table's address. An entry keeps its table alive, so
/// that no other table can get the same address.
#[derive(Debug, Default)]
pub struct Tables(Mutex<FxHashMap<usize, (Table, Levels)>>);

/// The first and last position that `index` selects, and the distance between positions.
fn positions(table: &[i128], index: Value) -> (usize, usize, usize) {
    let all = Interval::new(0, table.len() as i128 - 1);
    let clamp = |end: i128| end.clamp(all.min, all.max) as usize;
    let stride = if all.includes(index.interval) {
        index.congruence().modulus.max(1)
    } else {
        1
    };
    (
        clamp(index.interval.min),
        clamp(index.interval.max),
        stride as usize,
    )
}

fn summarise(mut entries: impl Iterator<Item = i128>) -> Option<Value> {
    let first = entries.next()?;
    let (mut min, mut max, mut congruence) = (first, first, Congruence::new(0, first));
    for entry in entries {
        (min, max) = (min.min(entry), max.max(entry));
        if congruence != Congruence::ANY {
            congruence = congruence.join(Congruence::new(0, entry));
        }
    }
    Value::new(Interval::new(min, max), congruence)
}

fn join_all(values: &[Value]) -> Option<Value> {
    values.iter().copied().reduce(Value::join)
}

fn levels(table: &[i128]) -> Levels {
    let blocks = table
        .chunks(BLOCK)
        .filter_map(|block| summarise(block.iter().copied()));
    let above = |level: &Vec<Value>| {
        (level.len() > 1).then(|| level.chunks(BLOCK).filter_map(join_all).collect())
    };
    std::iter::successors(Some(blocks.collect()), above).collect()
}

/// Splits `start..end` into the partial blocks at its two ends, and the range of indices of the
/// whole blocks between them.
fn split<T>(items: &[T], start: usize, end: usize) -> ([&[T]; 2], usize, usize) {
    let first = start.div_ceil(BLOCK);
    let last = if end == items.len() {
        end.div_ceil(BLOCK)
    } else {
        end / BLOCK
    };
    if first >= last {
        return ([&items[start..end], &[]], 0, 0);
    }
    (
        [
            &items[start..first * BLOCK],
            &items[end.min(last * BLOCK)..end],
        ],
        first,
        last,
    )
}

impl Tables {
    pub fn lookup(&self, table: &Table, index: Value) -> Option<Value> {
        let (first, last, stride) = positions(table, index);
        if (last - first) / stride < if stride == 1 { BLOCK } else { BLOCK * BLOCK } {
            return summarise(table[first..=last].iter().copied().step_by(stride));
        }
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (_, levels) = cache
            .entry(Arc::as_ptr(table).addr())
            .or_insert_with(|| (table.clone(), levels(table)));
        let (ends, mut start, mut end) = split(table, first, last + 1);
        let mut result = summarise(ends[0].iter().chain(ends[1]).copied());
        for level in levels.iter() {
            if level.len() == 1 {
                return Value::either(result, join_all(&level[start..end]));
            }
            let ends;
            (ends, start, end) = split(level, start, end);
            result = ends.map(join_all).into_iter().fold(result, Value::either);
        }
        result
    }
}

/// Shrinks the index from both ends, for as long as the entry there is not `wanted`.
pub fn trim_index(table: &[i128], index: Value, wanted: impl Fn(i128) -> bool) -> Option<Value> {
    let (first, last, stride) = positions(table, index);
    let stop =
        |&(count, position): &(usize, usize)| count == LONGEST_TRIM || wanted(table[position]);
    let (_, low) = (first..last + 1).step_by(stride).enumerate().find(stop)?;
    let (_, high) = (low..last + 1)
        .step_by(stride)
        .rev()
        .enumerate()
        .find(stop)?;
    // An index outside the table reads the nearest entry. So those indices are removed only if the
    // first or last entry is.
    let min = if low == 0 { i128::MIN } else { low as i128 };
    let max = if high == table.len() - 1 {
        i128::MAX
    } else {
        high as i128
    };
    index.within(Interval::new(min, max))
}
