//! Reads what `runtime/trace.c` writes. A record that repeats an earlier one is mostly left out.

use std::io::{self, BufRead};

use crate::formula::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    /// A place was reached, or a check held.
    Seen,
    Failed,
    FailedHarmlessly,
    /// The run is over. The site is the last one that it reached.
    Ended(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    /// After a failed check, or at the limit on steps.
    Stopped,
    /// At undefined behaviour that is no check, such as a signed overflow.
    Undefined,
    Crashed,
}

const RECORDS: [Record; 7] = [
    Record::Seen,
    Record::Failed,
    Record::FailedHarmlessly,
    Record::Ended(Ending::Finished),
    Record::Ended(Ending::Stopped),
    Record::Ended(Ending::Undefined),
    Record::Ended(Ending::Crashed),
];

/// Calls `hear` with each record, its site and its values.
pub(crate) fn read(
    mut input: impl BufRead,
    mut hear: impl FnMut(Record, usize, &[Value]),
) -> io::Result<()> {
    let mut values = Vec::new();
    while !input.fill_buf()?.is_empty() {
        let [site @ .., kind, count] = bytes::<6>(&mut input)?;
        values.clear();
        for _ in 0..count {
            let [kind, payload @ ..] = bytes::<9>(&mut input)?;
            let bits = u64::from_ne_bytes(payload);
            values.push(match kind {
                0 => Value::Integer(bits.into()),
                1 => Value::Integer(-i128::from(bits)),
                _ => Value::Float(f64::from_bits(bits)),
            });
        }
        let record = RECORDS.get(usize::from(kind));
        let record = record.ok_or(io::ErrorKind::InvalidData)?;
        hear(*record, u32::from_ne_bytes(site) as usize, &values);
    }
    Ok(())
}

fn bytes<const COUNT: usize>(input: &mut impl BufRead) -> io::Result<[u8; COUNT]> {
    let mut bytes = [0; COUNT];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}
