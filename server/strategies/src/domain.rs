//! The list of domains that users choose from.

use loophead_domains::DomainKind;

/// A domain as users choose it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Domain {
    Intervals,
    Octagons,
    Polyhedra,
    #[default]
    Auto,
}

impl Domain {
    pub fn all() -> impl Iterator<Item = Domain> + Clone {
        use Domain::*;
        [Intervals, Octagons, Polyhedra, Auto].into_iter()
    }

    pub fn from_name(name: &str) -> Option<Domain> {
        Domain::all().find(|domain| domain.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.kind().map_or("auto", DomainKind::name)
    }

    /// `None` for `auto`.
    pub fn kind(self) -> Option<DomainKind> {
        match self {
            Domain::Intervals => Some(DomainKind::Intervals),
            Domain::Octagons => Some(DomainKind::Octagons),
            Domain::Polyhedra => Some(DomainKind::Polyhedra),
            Domain::Auto => None,
        }
    }
}
