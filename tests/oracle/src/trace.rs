//! Reads what `runtime/trace.c` writes. A record that repeats an earlier one is mostly left out.

use std::io::{self, BufRead};

use crate::Events;
use crate::formula::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Record {
    /// A place was reached, or a check held.
    Seen,
    Failed(Failure),
    /// A pointer to the object of the next failure was passed, stored or returned here.
    Handed {
        is_short: bool,
    },
    /// The first of its kind in this run. The site is the last one that it reached.
    Event(Events),
    /// The run makes a call, or enters a function, that may break an inferred contract.
    Duty,
    /// The run is over. The site is the last one that it reached.
    Ended(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// A float was divided by zero.
    Harmless,
    /// An assertion failed, or an index lay outside its array's own length.
    Check,
    Division,
    /// An access through a pointer lay outside its object.
    Outside,
    Freed,
    /// The local had ended.
    Ended,
    /// The object was gone, which no file that is analysed alone could see.
    GoneUnseen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    /// At the limit on steps, or at something that the runtime cannot follow.
    Stopped,
    /// At a failure that the run cannot go on from.
    Halted,
    /// At undefined behaviour that is no check, such as a shift by too much.
    Undefined,
    Crashed,
}

const RECORDS: [Record; 20] = [
    Record::Seen,
    Record::Failed(Failure::Harmless),
    Record::Failed(Failure::Check),
    Record::Failed(Failure::Division),
    Record::Failed(Failure::Outside),
    Record::Failed(Failure::Freed),
    Record::Failed(Failure::Ended),
    Record::Failed(Failure::GoneUnseen),
    Record::Handed { is_short: false },
    Record::Handed { is_short: true },
    Record::Event(Events::OVERFLOW),
    Record::Event(Events::COUNTER_WRAP),
    Record::Event(Events::BAD_POINTER),
    Record::Event(Events::DOUBT),
    Record::Duty,
    Record::Ended(Ending::Finished),
    Record::Ended(Ending::Stopped),
    Record::Ended(Ending::Halted),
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
