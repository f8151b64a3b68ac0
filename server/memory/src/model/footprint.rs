//! The memory that an access may touch.

use loophead_mir::AliasClass;

use super::regions::{RegionId, Targets};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Footprint {
    pub roots: Targets,
    /// From the first byte to before the second, in whichever root.
    pub extent: Option<(i128, i128)>,
    pub class: AliasClass,
}

impl Footprint {
    pub fn anywhere(class: AliasClass) -> Footprint {
        Footprint::in_root(RegionId::UNKNOWN, None, class)
    }

    pub fn in_root(root: RegionId, extent: Option<(i128, i128)>, class: AliasClass) -> Footprint {
        Footprint {
            roots: smallvec::smallvec![root],
            extent,
            class,
        }
    }

    /// Grows to cover `other` too, and says whether it had to.
    pub fn cover(&mut self, other: &Footprint) -> bool {
        if self == other {
            return false;
        }
        let before = self.clone();
        self.roots.extend(
            other
                .roots
                .iter()
                .copied()
                .filter(|root| !before.roots.contains(root)),
        );
        self.extent = hull(self.extent, other.extent);
        self.class = self.class.generalised(other.class);
        *self != before
    }
}

pub fn hull(first: Option<(i128, i128)>, second: Option<(i128, i128)>) -> Option<(i128, i128)> {
    first
        .zip(second)
        .map(|(first, second)| (first.0.min(second.0), first.1.max(second.1)))
}
