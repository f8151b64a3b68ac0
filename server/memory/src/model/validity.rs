//! Which accesses through a pointer from outside need no proof.
//!
//! By C's custom such a pointer points at one whole object, so `*p`, `p->field` and `p[0]` are
//! safe. Their proofs assume that (`Assumptions::VALID_POINTER`), and this module alone decides
//! which pointers it is assumed of.

use loophead_mir::Operation;

use super::regions::Region;

/// The accesses that are taken to be safe, at the start of an object from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Accessible {
    /// None. An analysed function returned the pointer, and its contract says how much room
    /// follows.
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
}

/// An access at a pointer that may come from outside.
pub struct Attempt<'a> {
    pub operation: &'a Operation,
    /// It is to the element that the pointer pointed at when it arrived.
    pub is_unmoved: bool,
    /// Its offset and its size in bytes, if they are constant.
    pub span: Option<(i128, i128)>,
}

impl Attempt<'_> {
    pub fn lies_within(&self, size: i128) -> bool {
        self.span
            .is_some_and(|(start, bytes)| start >= 0 && start + bytes <= size)
    }
}

impl Validity {
    /// For a cursor, such as the `s->next` of `*s->next++`, which may have got to its object's end.
    pub fn allow_the_end(&mut self) {
        self.smallest_lost_target = Some(0);
    }

    pub fn may_be_at_the_end(self) -> bool {
        self.smallest_lost_target == Some(0)
    }

    pub fn join(self, other: Validity) -> Validity {
        Validity {
            accessible: self.accessible.min(other.accessible),
            smallest_lost_target: self
                .smallest_lost_target
                .into_iter()
                .chain(other.smallest_lost_target)
                .min(),
        }
    }

    /// The pointer may still lead to `targets`, but is no longer known to.
    pub fn lose<'a>(&mut self, targets: impl Iterator<Item = &'a Region>) {
        let sized = targets.filter(|region| region.object.is_some());
        let sizes = sized.map(|region| region.size.as_const().unwrap_or(0));
        let sizes = sizes.map(|size| size.clamp(0, u32::MAX.into()) as u32);
        self.smallest_lost_target = sizes.chain(self.smallest_lost_target).min();
    }

    /// Whether `attempt` needs no proof where the pointer leads to `region`.
    pub fn covers(self, attempt: &Attempt, region: &Region) -> bool {
        let is_subscript = *attempt.operation == Operation::Subscript;
        let needed = match is_subscript {
            true => Accessible::FirstElement,
            false => Accessible::Dereferences,
        };
        // A cast promises nothing: `((int *)bytes)[0]` is not proved by the type of `bytes`.
        let is_wider = attempt.span.is_some_and(|it| it.1 > region.element_size);
        let is_widened = is_wider && is_subscript && region.parameter().is_some();
        let fits = |size: u32| attempt.lies_within(size.into());
        region.is_outside()
            && self.accessible >= needed
            && ((attempt.is_unmoved && !is_widened) || attempt.lies_within(region.element_size))
            && self.smallest_lost_target.is_none_or(fits)
    }

    /// Whether the structure pointed at is taken to have its trailing array, which ends at `end`.
    pub fn covers_trailing_array(self, end: Option<i128>) -> bool {
        let is_large_enough = |size| end.is_some_and(|end| end <= i128::from(size));
        self.accessible > Accessible::Nothing
            && self.smallest_lost_target.is_none_or(is_large_enough)
    }
}
