//! The known content of an object: a literal, a constant table, or what an initialiser leaves.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Scalar, Symbol};

/// The content of an object. Bytes that no part covers are zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Constants {
    /// In order, with no overlap.
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Part {
    offset: i128,
    end: i128,
    content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Content {
    Numbers(Scalar, Vec<i128>),
    Pointer(Item),
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Item {
    /// An integer, or a float's ordinal. Zero is also the null pointer.
    Number(i128),
    Function(Symbol),
    /// A string literal with this many bytes, its NUL included.
    Text(Arc<Constants>, i128),
    /// The address of some other object.
    Address,
}

/// One scalar that an initialiser writes. With no `value`, its bytes are unknown rather than zero.
pub(crate) struct Entry {
    pub offset: i128,
    pub bytes: i128,
    pub value: Option<(Scalar, Item)>,
}

impl Constants {
    /// A later entry replaces an earlier one. `None` if two overlap in part.
    pub(crate) fn from_entries(mut entries: Vec<Entry>) -> Option<Constants> {
        entries.sort_by_key(|entry| entry.offset);
        let mut constants = Constants::default();
        let mut entries = entries.into_iter().peekable();
        while let Some(entry) = entries.next() {
            let is_replaced =
                |next: &Entry| (next.offset, next.bytes) == (entry.offset, entry.bytes);
            if !entries.peek().is_some_and(is_replaced) {
                constants.push(entry)?;
            }
        }
        Some(constants)
    }

    pub(crate) fn from_text(characters: &[u32], scalar: Scalar) -> Constants {
        let wrap = |unit: &u32| scalar.range().wrap((*unit).into());
        let parts = vec![Part {
            offset: 0,
            end: characters.len() as i128 * scalar.bytes(),
            content: Content::Numbers(scalar, characters.iter().map(wrap).collect()),
        }];
        Constants { parts }
    }

    fn push(&mut self, entry: Entry) -> Option<()> {
        let end = entry.offset + entry.bytes;
        if let Some(last) = self.parts.last_mut() {
            match (&mut last.content, &entry.value) {
                (Content::Numbers(run, numbers), Some((scalar, Item::Number(number))))
                    if run == scalar && last.end == entry.offset =>
                {
                    numbers.push(*number);
                    last.end = end;
                    return Some(());
                }
                // Bit-fields have no `value`, and two of them may share a byte.
                (Content::Unknown, None) if last.end >= entry.offset => {
                    last.end = last.end.max(end);
                    return Some(());
                }
                _ if last.end > entry.offset => return None,
                _ => {}
            }
        }
        let content = match entry.value {
            Some((scalar, Item::Number(number))) => Content::Numbers(scalar, vec![number]),
            Some((_, pointer)) => Content::Pointer(pointer),
            None => Content::Unknown,
        };
        self.parts.push(Part {
            offset: entry.offset,
            end,
            content,
        });
        Some(())
    }

    /// The scalar at `offset`, if it was written with the same size and kind.
    pub fn read(&self, offset: i128, scalar: Scalar) -> Option<Item> {
        let next = self.parts.partition_point(|part| part.end <= offset);
        let end = offset + scalar.bytes();
        let Some(part) = self.parts.get(next).filter(|part| part.offset < end) else {
            return Some(Item::Number(0));
        };
        match &part.content {
            Content::Numbers(written, numbers) => {
                let distance = offset - part.offset;
                let is_aligned = distance >= 0 && distance % written.bytes() == 0;
                let is_alike =
                    *written == scalar || (scalar.is_integer() && written.bits() == scalar.bits());
                let number = (is_aligned && is_alike)
                    .then(|| numbers[(distance / written.bytes()) as usize])?;
                Some(Item::Number(scalar.range().wrap(number)))
            }
            Content::Pointer(item) if part.offset == offset && scalar.is_pointer() => {
                Some(item.clone())
            }
            _ => None,
        }
    }

    /// The number at `offset`, if it is known.
    pub fn number(&self, offset: i128, scalar: Scalar) -> Option<i128> {
        match self.read(offset, scalar)? {
            Item::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The offset from which every byte is zero.
    pub fn zero_tail(&self) -> i128 {
        let end_of_nonzero = |part: &Part| match &part.content {
            Content::Numbers(scalar @ Scalar::Integer { .. }, numbers) => {
                let last = numbers.iter().rposition(|number| *number != 0)?;
                Some(part.offset + (last as i128 + 1) * scalar.bytes())
            }
            _ => Some(part.end),
        };
        let end = self.parts.iter().rev().find_map(end_of_nonzero);
        end.unwrap_or(0)
    }

    /// The distance from `start` to the first zero byte, which may lie past the object's end.
    pub fn string_length(&self, start: i128) -> Option<i128> {
        let mut length = 0;
        while self.read(start + length, Scalar::BYTE)? != Item::Number(0) {
            length += 1;
        }
        Some(length)
    }

    /// The bytes of the string at `start`.
    pub fn text(&self, start: i128) -> Option<Vec<u8>> {
        let offsets = start..start + self.string_length(start)?;
        let byte = |offset| u8::try_from(self.number(offset, Scalar::BYTE)?).ok();
        offsets.map(byte).collect()
    }
}
