//! Which accesses through a pointer from outside need no proof.
//!
//! By C's custom such a pointer points at one whole object, so `*p`, `p->field` and `p[0]` are
//! safe. This module alone decides which pointers that is assumed of. `transfer::handovers` checks
//! the object where the pointer is made.

use loophead_ir::Site;
use loophead_mir::Operation;

use super::regions::Region;
use crate::Ending;

/// The accesses that are taken to be safe, at the start of an object from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Accessible {
    /// None. An analysed function returned the pointer, which may be at its object's end.
    Nothing,
    /// `*p` and `p->field`. An analysed function returned the pointer, or it was made from an
    /// integer.
    Dereferences,
    /// Also `p[0]`.
    #[default]
    FirstElement,
}

/// What is assumed of one pointer. The default is what is assumed of a parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Validity {
    pub accessible: Accessible,
    /// Set if [`super::regions::RegionId::UNKNOWN`] has replaced targets of known size: the size of
    /// the smallest, past which nothing is assumed.
    smallest_lost_target: Option<u32>,
    /// One bit for each parameter whose object is among those targets.
    lost_parameters: u16,
    /// Set if it was cast to a larger type: the size of the type that it had before.
    size_before_cast: Option<u32>,
    /// The size of the type of the pointer that it was moved from, as `&p->field` is from `p`.
    size_before_move: u32,
    /// It may have got to its object's end, as the `s->next` of `*s->next++` may.
    pub is_cursor: bool,
    /// It has been read from a place that all the ends of objects so far have spared.
    pub is_spared: bool,
    /// Set if its object's life may have ended.
    pub ending: Option<Ending>,
    /// An earlier check on every path answers for the first bytes at the pointer.
    pub checked: Option<Checked>,
    /// The load or the call that gave it, for the cause of an open check.
    pub origin: Option<Site>,
    /// Where it was cast to a larger type.
    pub cast_at: Option<Site>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checked {
    pub bytes: u32,
    pub site: Site,
}

impl Checked {
    pub fn new(bytes: i128, site: Site) -> Checked {
        let bytes = clamped(bytes);
        Checked { bytes, site }
    }

    /// What it says of a pointer that is `by` bytes further on.
    pub fn moved(self, by: i128) -> Option<Checked> {
        let bytes = self.bytes.checked_sub(by.try_into().ok()?)?;
        Some(Checked { bytes, ..self })
    }
}

/// The site that stands for both. That of the function stands for any.
pub fn either(first: Site, second: Site) -> Site {
    if first == second { first } else { Site(0) }
}

/// An access at a pointer that may come from outside.
pub struct Attempt<'a> {
    pub operation: &'a Operation,
    /// It is to the element that the pointer pointed at when it arrived.
    pub is_unmoved: bool,
    /// Its offset and its size in bytes, if they are constant.
    pub span: Option<(i128, i128)>,
    /// The size of the type that the pointer is declared to point at, or 0.
    pub element_size: i128,
}

impl Attempt<'_> {
    pub fn lies_within(&self, size: i128) -> bool {
        self.span
            .is_some_and(|(start, bytes)| start >= 0 && start + bytes <= size)
    }
}

/// The parameters past the sixteenth share its bit.
fn bit_of(parameter: u32) -> u16 {
    1 << parameter.min(u16::BITS - 1)
}

fn least(first: Option<u32>, second: Option<u32>) -> Option<u32> {
    first.into_iter().chain(second).min()
}

fn clamped(bytes: i128) -> u32 {
    bytes.clamp(0, u32::MAX.into()) as u32
}

impl Validity {
    pub fn allow_the_end(&mut self) {
        self.is_cursor = true;
    }

    /// The pointer, to elements of `bytes` bytes, is cast to a larger type.
    pub fn cast_from(&mut self, bytes: i128, site: Site) {
        self.cast_at = Some(site);
        self.size_before_cast = least(self.size_before_cast, Some(clamped(bytes)));
    }

    /// The pointer is moved from the start of an element of `bytes` bytes.
    pub fn move_from(&mut self, bytes: i128) {
        self.size_before_move = self.size_before_move.max(clamped(bytes));
    }

    pub fn is_cast(self) -> bool {
        self.size_before_cast.is_some()
    }

    pub fn may_be_parameter(self, index: u32) -> bool {
        self.lost_parameters & bit_of(index) != 0
    }

    /// For a pointer to a field of its object, or to the object around its field.
    pub fn of_other_part(self) -> Validity {
        Validity {
            accessible: self.accessible,
            size_before_cast: self.size_before_cast,
            ending: self.ending,
            origin: self.origin,
            cast_at: self.cast_at,
            ..Validity::default()
        }
    }

    pub fn join(self, other: Validity) -> Validity {
        Validity {
            accessible: self.accessible.min(other.accessible),
            smallest_lost_target: least(self.smallest_lost_target, other.smallest_lost_target),
            lost_parameters: self.lost_parameters | other.lost_parameters,
            size_before_cast: least(self.size_before_cast, other.size_before_cast),
            size_before_move: self.size_before_move.min(other.size_before_move),
            is_cursor: self.is_cursor || other.is_cursor,
            is_spared: self.is_spared && other.is_spared,
            ending: Ending::join(self.ending, other.ending),
            checked: self.checked.zip(other.checked).map(|(one, other)| Checked {
                bytes: one.bytes.min(other.bytes),
                site: either(one.site, other.site),
            }),
            origin: self.origin.into_iter().chain(other.origin).min(),
            cast_at: self.cast_at.into_iter().chain(other.cast_at).reduce(either),
        }
    }

    /// The pointer may still lead to `targets`, but is no longer known to.
    pub fn lose<'a>(&mut self, targets: impl Iterator<Item = &'a Region>) {
        for region in targets {
            let size = region.object.as_ref().map(|_| region.size.as_const());
            let size = size.map(|it| clamped(it.unwrap_or(0)));
            self.smallest_lost_target = least(self.smallest_lost_target, size);
            self.lost_parameters |= region.parameter().map_or(0, bit_of);
        }
    }

    /// Whether `attempt` needs no proof where the pointer leads to `region`.
    pub fn covers(self, attempt: &Attempt, region: &Region) -> bool {
        let needed = match attempt.operation {
            Operation::Subscript => Accessible::FirstElement,
            _ => Accessible::Dereferences,
        };
        let declared = region.element_size.max(attempt.element_size);
        let is_in_element = attempt.lies_within(declared.max(self.size_before_move.into()));
        region.is_outside()
            && self.accessible >= needed
            && (is_in_element || (attempt.is_unmoved && attempt.span.is_some()))
            && self.leaves_room(region, &|size| attempt.lies_within(size))
    }

    /// Whether the structure pointed at is taken to have its trailing array, which ends at `end`.
    pub fn covers_trailing_array(self, region: &Region, end: Option<i128>) -> bool {
        self.accessible > Accessible::Nothing
            && self.leaves_room(region, &|size| end.is_some_and(|end| end <= size))
    }

    fn leaves_room(self, region: &Region, fits: &dyn Fn(i128) -> bool) -> bool {
        // A `T *` that has been a `void *` still points at a `T`.
        let fits_declared_type =
            region.element_size > 1 && region.parameter().is_some() && fits(region.element_size);
        !self.is_cursor
            && self.smallest_lost_target.is_none_or(|it| fits(it.into()))
            && (fits_declared_type || self.size_before_cast.is_none_or(|it| fits(it.into())))
    }
}
