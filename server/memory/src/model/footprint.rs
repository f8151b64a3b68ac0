//! The memory that an access may touch.

use loophead_mir::{AliasClass, hull};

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
        Footprint::all_of(&[RegionId::UNKNOWN], class)
    }

    pub fn in_root(root: RegionId, extent: Option<(i128, i128)>, class: AliasClass) -> Footprint {
        Footprint {
            extent,
            ..Footprint::all_of(&[root], class)
        }
    }

    /// Any byte of these roots.
    pub fn all_of(roots: &[RegionId], class: AliasClass) -> Footprint {
        Footprint {
            roots: Targets::from_slice(roots),
            extent: None,
            class,
        }
    }

    pub fn at_any_offset(&self) -> Footprint {
        Footprint::all_of(&self.roots, self.class)
    }

    /// Grows to cover `other` too, and says whether it had to.
    pub fn cover(&mut self, other: &Footprint) -> bool {
        if self == other {
            return false;
        }
        let before = self.clone();
        let added = other.roots.iter().filter(|it| !before.roots.contains(it));
        self.roots.extend(added.copied());
        self.extent = hull(self.extent, other.extent);
        self.class = self.class.generalised(other.class);
        *self != before
    }
}
