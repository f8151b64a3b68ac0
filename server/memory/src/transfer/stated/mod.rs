//! Stated contracts: each is assumed on one side, and checked on the other.
//!
//! This module does both for one conjunct. `boundaries` applies those of functions, `invariants`
//! those of structures and variables, and `elements` carries an `all` to the reads of its array.

mod boundaries;
mod elements;
mod invariants;
mod loans;
mod publication;
mod writes;

use std::sync::Arc;

use loophead_contracts::stated::{Basis, Conjunct, Quote};
use loophead_contracts::{AccessPath, Assumption, AssumptionKind, Measure, Term};
use loophead_ir::{Comparison, Cond, Expr, Reason, Site, Unknown};
use loophead_mir::{CheckKind, Duty, OFFSETS, Symbol};

use super::terms::Scope;
use super::{Held, Resolved, Transfer};
use crate::model::stated::LeastSize;
use crate::{CheckKey, Listing, Obligation, Occasion, Subject};

/// Is added to a conjunct's number to give that of its check, among those of one site.
const CONTRACT: u32 = 1 << 18;

/// The conjunct's formula with a value for each term. A term that is a truth is tested as itself.
fn instantiated(formula: &Cond, values: &[Expr]) -> Cond {
    let parts = |parts: &[Cond]| Vec::from_iter(parts.iter().map(|it| instantiated(it, values)));
    match formula {
        Cond::And(all) => Cond::all(parts(all)),
        Cond::Or(any) => Cond::any(parts(any)),
        _ => match formula.substitute(&mut |var| values[var.index()].clone()) {
            Cond::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), ref sides)
                if let (Expr::Select(truth), Expr::Const(0)) = &**sides
                    && (&truth.1, &truth.2) == (&Expr::ONE, &Expr::ZERO) =>
            {
                match comparison {
                    Comparison::Equal => !&truth.0,
                    _ => truth.0.clone(),
                }
            }
            other => other,
        },
    }
}

/// A conjunct, with the values of its terms at one point.
struct Instance<'a> {
    conjunct: &'a Arc<Conjunct>,
    values: Vec<Expr>,
}

impl Instance<'_> {
    fn holds(&self) -> Cond {
        instantiated(self.conjunct.holds.formula(), &self.values)
    }
}

impl Transfer<'_, '_> {
    /// `old` gives the terms whose values were taken earlier.
    fn instance<'c>(
        &mut self,
        conjunct: &'c Arc<Conjunct>,
        scope: &Scope,
        old: impl Fn(&Self, &Term) -> Option<Expr>,
    ) -> Instance<'c> {
        let index = conjunct
            .is_quantified()
            .then(|| self.arbitrary(OFFSETS, Unknown::Opaque));
        let scope = Scope {
            volatile: &conjunct.volatile,
            index,
            ..scope.clone()
        };
        let values = conjunct.holds.terms().iter().map(|term| {
            old(self, term).unwrap_or_else(|| self.stated_term(term.measure, &term.path, &scope))
        });
        Instance {
            conjunct,
            values: values.collect(),
        }
    }

    fn assume_instance(&mut self, instance: &Instance, scope: &Scope, why: Reason) {
        let conjunct = instance.conjunct;
        if conjunct.is_quantified() {
            return self.assume_of_elements(instance, scope);
        }
        if conjunct.is_customary {
            let assumption = Assumption {
                function: self.mir.symbol.clone(),
                kind: AssumptionKind::Requires(conjunct.quote.condition.clone()),
                span: Some(self.site_info().location.span),
            };
            self.out
                .given(instance.holds(), [&assumption].into_iter().collect());
        } else {
            let holds = self.whether_null_or_not(instance, scope);
            self.assume_conjunct(conjunct, holds.unwrap_or_else(|| instance.holds()), why);
            self.note_separate(conjunct, scope);
        }
        let nullable = conjunct.unless_null();
        let nullable = nullable.and_then(|it| self.outside_object(it.0, scope)?.only_object());
        nullable.inspect(|it| self.state.stated.nullable.insert(*it, ()));
        // An access past an inferred size is no evidence, since the object may be larger.
        if conjunct.basis == Basis::Stated {
            self.note_least_size(instance, scope);
        }
    }

    /// The `string(p)` of a believed `p == 0 || string(p)`, which needs no case split. No access
    /// through a null pointer is checked, so its region may as well have that size. `None` if the
    /// size could be too large for an object, which would say something of the count.
    fn whether_null_or_not(&mut self, instance: &Instance, scope: &Scope) -> Option<Cond> {
        let conjunct = Some(instance.conjunct).filter(|it| it.basis == Basis::Believed)?;
        let (pointer, terms) = (conjunct.unless_null()?.0, conjunct.holds.terms());
        let counts = terms.iter().filter_map(Term::declared_range);
        let most = counts.fold(1, |all: i128, it| all.saturating_mul(it.max));
        let fits = most == 1 || most <= self.machine.sizes().max >> 24;
        (fits && conjunct.buffer() == Some(pointer)).then_some(())?;
        self.outside_object(pointer, scope)?;
        let value = |(term, value): (&Term, &Expr)| match term.measure {
            Measure::IsNull => Expr::ZERO,
            _ => value.clone(),
        };
        let values = Vec::from_iter(terms.iter().zip(&instance.values).map(value));
        Some(instantiated(conjunct.holds.formula(), &values))
    }

    /// What leans on a conjunct that is merely believed is conditional.
    fn assume_conjunct(&mut self, conjunct: &Conjunct, holds: Cond, why: Reason) {
        if conjunct.basis != Basis::Believed {
            return self.assume(holds, why);
        }
        let assumption = Assumption {
            function: Symbol::external(&conjunct.quote.owner),
            kind: AssumptionKind::Invariant(conjunct.quote.condition.clone()),
            span: None,
        };
        if holds != Cond::TRUE {
            self.out.given(holds, [&assumption].into_iter().collect());
        }
    }

    /// The object from outside that a pointer leads to, if there is just one.
    fn outside_object(&mut self, path: &AccessPath, scope: &Scope) -> Option<Resolved> {
        let Held::Pointer(pointer) = self.path_value(path, scope)? else {
            return None;
        };
        let region = &self.regions[pointer.only_object()?];
        (region.is_outside() && region.is_single()).then_some(pointer)
    }

    fn note_least_size(&mut self, instance: &Instance, scope: &Scope) -> Option<()> {
        let size = instance.conjunct.size()?;
        let pointer = self.outside_object(size.pointer, scope)?;
        let bytes = size
            .bytes
            .substitute(&mut |var| instance.values[var.index()].clone());
        let (region, sizes) = (pointer.only_object()?, &mut self.state.stated.sizes);
        let mut new = LeastSize {
            bytes: bytes + pointer.offset,
            quote: instance.conjunct.quote.clone(),
        };
        if let Some(other) = sizes.get(&region).filter(|it| it.quote != new.quote) {
            new.bytes = new.bytes.max(other.bytes.clone());
        }
        sizes.insert(region, new);
        Some(())
    }

    /// Notes the objects of `separate(p, q)`, which no number can keep apart.
    fn note_separate(&mut self, conjunct: &Conjunct, scope: &Scope) -> Option<()> {
        let ([term], Cond::Compare(Comparison::NotEqual, _)) =
            (conjunct.holds.terms(), conjunct.holds.formula())
        else {
            return None;
        };
        let (Measure::AreSeparate, AccessPath::Pair(pair)) = (term.measure, &term.path) else {
            return None;
        };
        let [first, second] = pair.each_ref().map(|path| {
            let object = self.path_value(path, scope)?.as_pointer()?.only_object()?;
            // Two array fields of one structure are separate, though their roots are not.
            let region = &self.regions[object];
            (region.root == object && region.is_single()).then_some(object)
        });
        let (first, second) = first.zip(second)?;
        self.state
            .stated
            .separate
            .insert((first.min(second), first.max(second)), ());
        Some(())
    }

    /// The least size that is stated of the pointer's object, if its real size is not known.
    pub(super) fn least_size(&self, pointer: &Resolved) -> Option<&LeastSize> {
        self.state.stated.sizes.get(&pointer.only_object()?)
    }

    /// `holds`, where each object has just the size that is stated of it.
    fn with_least_sizes(&self, holds: &Cond) -> Cond {
        holds.substitute(&mut |var| {
            let mut sizes = self.state.stated.sizes.iter();
            let stated = sizes.find(|it| self.regions[it.0].size == Expr::Var(var));
            stated.map_or(var.into(), |it| it.1.bytes.clone())
        })
    }

    /// The obligation to keep a contract, at `site`. It is listed only where it is not proved.
    fn contract_obligation(
        &self,
        (site, number): (Site, u32),
        (duty, occasion): (Duty, Occasion),
        quote: &Arc<Quote>,
    ) -> Obligation {
        let subject = Subject::Contract {
            duty,
            quote: quote.clone(),
            occasion,
            as_stated: None,
        };
        let info = &self.mir.sites[site.0 as usize];
        let key = CheckKey(
            info.path
                .iter()
                .copied()
                .chain([CONTRACT + number])
                .collect(),
        );
        let callee = info.callee.clone();
        let mut obligation = Obligation {
            on_behalf_of: callee.map(|callee| (callee, CheckKey(key.0[1..].into()))),
            key,
            site,
            listing: Listing::Always,
            ..self.obligation(0, CheckKind::Bounds, subject, None)
        };
        self.list_only_if_unproved(&mut obligation);
        obligation
    }

    /// An open check, for a duty that cannot be followed.
    pub(super) fn doubt_contract(&mut self, duty: Duty, quote: &Arc<Quote>) {
        self.for_obligations(|this| {
            let number = CONTRACT + duty as u32;
            if !this.is_discharged(CONTRACT + number) {
                let obligation =
                    this.contract_obligation((this.site, number), (duty, Occasion::Leaving), quote);
                let holds = this.unprovable();
                this.out.obligation(obligation, holds, false);
            }
        });
    }
}
