//! The uses of objects that may have an invariant, and the instructions that each use calls for.
//!
//! A stated invariant is known when the MIR is built. An inferred one rests on other functions, so
//! each use is only marked, and [`Mir::with_invariants`] replaces the marks.

use std::borrow::Cow;
use std::sync::Arc;

use loophead_contracts::stated::{Basis, Conjunct, Invariant};
use loophead_contracts::{AccessPath, Measure, Root};

use super::*;
use crate::Holder;

/// A half-open range of bytes in a structure or a variable.
pub(crate) type Extent = (i128, i128);

/// The inferred invariants that speak of a holder. No two of them name the same field.
pub type Inferred = Vec<Arc<Invariant>>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mark {
    pub(crate) object: Pointer,
    pub(crate) holder: Holder,
    pub(crate) usage: Usage,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Usage {
    /// These bytes are about to be read or written.
    Access {
        extent: Extent,
        writes: bool,
        is_element: bool,
        /// A call gets their address, and a `Part` follows.
        is_lent: bool,
    },
    /// A store has changed these bytes, perhaps without naming the fields there: it assigned a
    /// structure, a union's member, or an element of an array.
    Overlay {
        extent: Extent,
        is_structure: bool,
        is_punned: bool,
        is_bit_field: bool,
    },
    /// The address of these bytes is taken, and is not simply handed to a call.
    Escape(Extent),
    /// A call is given the address of these bytes.
    Part(Extent, Purpose),
    Whole(Purpose),
    /// It has become a copy of another object, or its block has been resized.
    Copy,
    /// It is the `void *` that a call has just returned, and so may be a block of zeros.
    Adopt,
    /// It begins its life with no content.
    Unset,
    /// It lies in an array that is too long to follow element by element.
    Unfollowed,
}

/// Whether a write to `extent` can break the conjunct. One to a counted array's elements cannot.
pub(crate) fn depends_on_content(conjunct: &Conjunct, root: &Root, extent: Extent) -> bool {
    conjunct.holds.terms().iter().any(|term| {
        let mut found = false;
        term.path.walk(&mut |path| {
            let is_size =
                matches!(term.path, AccessPath::Address { .. }) && term.measure != Measure::Strlen;
            let own = path.extent().filter(|it| it.0 == root && !is_size);
            found |= own.is_some_and(|(_, own)| own.0 < extent.1 && extent.0 < own.1);
        });
        found
    })
}

impl Usage {
    /// What this use of `object` means for an invariant, in which the used bytes belong to `root`.
    pub fn instruction(
        &self,
        object: &Pointer,
        root: &Root,
        invariant: &Arc<Invariant>,
    ) -> Option<Instruction> {
        let conjuncts = || invariant.conjuncts.iter();
        let touch = |invariant, purpose| {
            Instruction::Touch(Box::new(Touch {
                object: object.clone(),
                invariant,
                purpose,
            }))
        };
        let touch_chosen = |is_chosen: &dyn Fn(&Conjunct) -> bool, purpose| {
            let part = Invariant {
                bytes: invariant.bytes,
                conjuncts: conjuncts().filter(|it| is_chosen(it)).cloned().collect(),
            };
            (!part.conjuncts.is_empty()).then(|| touch(Arc::new(part), purpose))
        };
        let written =
            |is_chosen: &dyn Fn(&Conjunct) -> bool| touch_chosen(is_chosen, Purpose::Written);
        let changed_by = |extent| conjuncts().find(|it| depends_on_content(it, root, extent));
        match *self {
            Usage::Access {
                extent,
                writes,
                is_element,
                is_lent,
            } => {
                (!is_lent || changed_by(extent).is_none()).then_some(())?;
                conjuncts().find(|it| it.bears_on(root, extent))?;
                let changed = conjuncts().enumerate();
                let changed = changed.filter(|it| writes && depends_on_content(it.1, root, extent));
                let purpose = match changed.fold(0, |all, it| all | 1 << it.0.min(63)) {
                    0 if is_element => Purpose::ReadArray,
                    0 => Purpose::Read,
                    changed => Purpose::Write(changed),
                };
                Some(touch(invariant.clone(), purpose))
            }
            Usage::Overlay {
                extent,
                is_structure,
                is_punned,
                is_bit_field,
            } => {
                let is_overlaid = |path: &AccessPath| {
                    let own = path.extent().filter(|it| it.0 == root);
                    matches!(path, AccessPath::Memory { .. })
                        && own.is_some_and(|(_, own)| {
                            own.0 < extent.1 && extent.0 < own.1 && (is_punned || own != extent)
                        })
                        && (is_punned || !is_bit_field)
                };
                written(&|it| {
                    it.bears_on(root, extent) && (is_structure || it.mentions(is_overlaid))
                })
            }
            Usage::Escape(extent) => Some(Instruction::Doubt((
                Duty::Address,
                changed_by(extent)?.quote.clone(),
            ))),
            Usage::Part(extent, ref purpose) => {
                changed_by(extent).map(|_| touch(invariant.clone(), purpose.clone()))
            }
            Usage::Whole(ref purpose) => Some(touch(invariant.clone(), purpose.clone())),
            Usage::Copy => written(&Conjunct::depends_on_place),
            // An inferred conjunct holds of zeros, unless it also needs room in the block.
            Usage::Adopt => touch_chosen(
                &|it| it.basis == Basis::Stated || it.depends_on_place(),
                Purpose::Adopt,
            ),
            Usage::Unset => written(&|it| it.basis == Basis::Proved),
            Usage::Unfollowed => {
                let proved = conjuncts().find(|it| it.basis == Basis::Proved)?;
                Some(Instruction::Doubt((Duty::Invariant, proved.quote.clone())))
            }
        }
    }

    fn only_reads(&self) -> bool {
        matches!(
            self,
            Usage::Access { writes: false, .. } | Usage::Whole(Purpose::Replace)
        )
    }
}

impl Mir {
    /// The structures and variables that it uses, each with whether that use may break an invariant.
    pub(crate) fn note_holders(&mut self) {
        let mut holders = std::collections::BTreeMap::new();
        for instruction in self.instructions() {
            if let Instruction::Mark(mark) = instruction {
                *holders.entry(mark.holder.clone()).or_default() |= !mark.usage.only_reads();
            }
        }
        self.holders = holders.into_iter().collect();
    }

    /// Whether some of the `invariants` gets a check in this function.
    pub fn may_break<'a>(&self, invariants: impl Fn(&Holder) -> Option<&'a Inferred>) -> bool {
        let is_checked = |mark: &Mark| {
            let (root, mut all) = (mark.holder.root(), invariants(&mark.holder)?.iter());
            all.find(|it| match mark.usage.instruction(&mark.object, &root, it) {
                Some(Instruction::Touch(touch)) => {
                    !matches!(touch.purpose, Purpose::Read | Purpose::ReadArray)
                }
                other => other.is_some(),
            })
        };
        let mut changed = self.holders.iter().filter(|it| it.1);
        changed.any(|it| invariants(&it.0).is_some())
            && self.instructions().any(|it| {
                matches!(it, Instruction::Mark(it) if !it.usage.only_reads() && is_checked(it).is_some())
            })
    }

    /// The function, with each mark replaced by what the holder's `invariants` call for.
    pub fn with_invariants(
        mut mir: Cow<'_, Mir>,
        invariants: impl Fn(&Holder) -> Option<Arc<Inferred>>,
    ) -> Cow<'_, Mir> {
        let is_mark = |it: &Sited| matches!(it.0, Instruction::Mark(_));
        let holders = mir.holders.iter();
        let known = holders.filter_map(|it| Some((it.0.clone(), invariants(&it.0)?)));
        let known = rustc_hash::FxHashMap::from_iter(known);
        for id in 0..mir.blocks.len() {
            if !mir.blocks[id].instructions.iter().any(is_mark) {
                continue;
            }
            let (mir, mut instructions) = (mir.to_mut(), Vec::new());
            let old = mir.blocks[id].clone();
            for sited in &old.instructions {
                let (Instruction::Mark(mark), Some(site)) = sited else {
                    instructions.push(sited.clone());
                    continue;
                };
                for invariant in known.get(&mark.holder).into_iter().flat_map(|it| &**it) {
                    let object = mir.anchor(mark, invariant);
                    let needed = (mark.usage).instruction(&object, &mark.holder.root(), invariant);
                    instructions.extend(needed.map(|it| (it, Some(mir.site_like(*site)))));
                }
            }
            let exit = old.exit.clone();
            mir.blocks[id] = Arc::new(Block { instructions, exit });
        }
        if mir.writes_invariants(|_| true) {
            mir.to_mut().touch_before_loops();
        }
        mir
    }

    /// The object that an invariant is tracked under. For one of variables, that is the same variable
    /// whichever of them is used.
    fn anchor(&mut self, mark: &Mark, invariant: &Invariant) -> Pointer {
        let terms = invariant.conjuncts.iter().flat_map(|it| it.holds.terms());
        let mut scalars = terms.filter_map(|it| match &it.path {
            AccessPath::Memory {
                root: Root::Global(symbol),
                ..
            } => Some(symbol),
            _ => None,
        });
        let Some(symbol) = scalars.next() else {
            return mark.object.clone();
        };
        let storage = Storage::Global(symbol.clone());
        let known = self.objects.iter().position(|it| it.storage == storage);
        let object = known.map(|it| ObjectId(it as u32)).unwrap_or_else(|| {
            self.add_object(Object {
                storage,
                name: Some(symbol.name.clone()),
                size: None,
                element_size: None,
                is_addressed: false,
            })
        });
        Pointer::to(Base::Object(object))
    }
}
