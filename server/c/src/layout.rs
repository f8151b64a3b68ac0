//! Where a structure's members lie, by GCC's rules or by Microsoft's.

use loophead_preprocess::Target;

use crate::{BitField, Name, Type};

pub(crate) struct Member {
    pub name: Option<Name>,
    pub ty: Type,
    pub width: Option<u32>,
    pub packed: bool,
    /// What `aligned` or `_Alignas` asks for, or zero.
    pub aligned: u32,
    /// A part of its declaration was not understood, so its offset and those after it are unknown.
    pub uncertain: bool,
}

pub(crate) struct Layout {
    target: Target,
    is_union: bool,
    microsoft: bool,
    /// The limit that `#pragma pack` puts on alignments.
    pack: Option<u32>,
    /// The first free bit, or `None` once that is unknown.
    end: Option<u128>,
    alignment: u32,
    /// The size and the free bits of the storage unit that bit-fields are filling. Only Microsoft's
    /// rules use it.
    unit: Option<(u128, u128)>,
}

impl Layout {
    pub fn new(target: Target, is_union: bool, microsoft: bool, pack: Option<u32>) -> Self {
        Self {
            target,
            is_union,
            microsoft,
            pack,
            end: Some(0),
            alignment: 1,
            unit: None,
        }
    }

    /// Returns the member's byte offset and its place as a bit-field.
    pub fn place(&mut self, member: &Member) -> (Option<u64>, Option<BitField>) {
        let start = self.first_bit(member);
        if start.is_none() {
            self.end = None;
        }
        let start = if self.is_union { Some(0) } else { start };
        let shift = start.map_or(0, |bit| (bit % 8) as u32);
        let offset = start.and_then(|bit| u64::try_from(bit / 8).ok());
        (offset, member.width.map(|width| BitField { shift, width }))
    }

    /// The size and the alignment of the whole.
    pub fn finish(self, aligned: u32) -> (Option<u64>, u32) {
        let alignment = self.alignment.max(aligned);
        let size = self
            .end
            .and_then(|end| u64::try_from(round_up(end, alignment) / 8).ok());
        (size, alignment)
    }

    fn first_bit(&mut self, member: &Member) -> Option<u128> {
        let end = self.end.filter(|_| !member.uncertain)?;
        let size = u128::from(size_as_member(&member.ty)?) * 8;
        let free = if self.is_union { 0 } else { end };
        let (start, member_end) = match member.width.map(u128::from) {
            Some(width) if self.microsoft => self.microsoft_bit_field(member, free, size, width),
            Some(width) => {
                let start = self.bit_field(member, free, size, width);
                (start, start + width)
            }
            None => {
                self.unit = None;
                let start = self.align_for(member, free);
                (start, start + size)
            }
        };
        self.end = Some(end.max(member_end));
        Some(start)
    }

    fn align_for(&mut self, member: &Member, free: u128) -> u128 {
        let natural = if member.packed {
            1
        } else {
            member.ty.alignment()
        };
        let alignment = self.limited(natural.max(member.aligned));
        self.alignment = self.alignment.max(alignment);
        round_up(free, alignment)
    }

    fn limited(&self, alignment: u32) -> u32 {
        self.pack.map_or(alignment, |pack| alignment.min(pack))
    }

    fn bit_field(&mut self, member: &Member, free: u128, size: u128, width: u128) -> u128 {
        let natural = member.ty.alignment();
        if width == 0 {
            if self.target.unnamed_bit_fields_align {
                self.alignment = self.alignment.max(natural.max(member.aligned));
            }
            return round_up(free, natural.max(member.aligned));
        }
        let mut start = free;
        if member.aligned != 0 {
            start = round_up(start, self.limited(member.aligned));
        }
        let unit = u128::from(natural) * 8;
        let straddles = (start % unit + width).div_ceil(unit) > size / unit;
        if straddles && !self.target.dense_bit_fields && !member.packed && self.pack.is_none() {
            start = round_up(start, natural);
        }
        if member.name.is_some() || self.target.unnamed_bit_fields_align {
            let own = if member.packed && self.pack.is_none() {
                1
            } else {
                natural
            };
            self.alignment = self.alignment.max(self.limited(own.max(member.aligned)));
        }
        start
    }

    /// Returns the first bit of the field, and the end of its storage unit.
    fn microsoft_bit_field(
        &mut self,
        member: &Member,
        free: u128,
        size: u128,
        width: u128,
    ) -> (u128, u128) {
        match self.unit.take() {
            None if width == 0 => (free, free),
            Some((unit_size, room)) if width != 0 && unit_size == size && width <= room => {
                self.unit = Some((size, room - width));
                (free - room, free)
            }
            _ => {
                let start = self.align_for(member, free);
                if width == 0 || self.is_union {
                    return (start, start + width);
                }
                self.unit = Some((size, size - width));
                (start, start + size)
            }
        }
    }
}

fn size_as_member(ty: &Type) -> Option<u64> {
    match ty.as_array() {
        Some((element, crate::ArrayLength::Unspecified)) => element.size().map(|_| 0),
        _ => ty.size(),
    }
}

fn round_up(bits: u128, alignment: u32) -> u128 {
    bits.next_multiple_of(u128::from(alignment) * 8)
}
