//! What a statement does with the locals that are declared outside it, by its syntax alone.

use std::collections::BTreeMap;

use loophead_c::{Body, Construct, Expr, ExprKind, LocalId, Sharing, Statement};
use rustc_hash::FxHashSet;

use super::scan;

#[derive(Default)]
pub(super) struct LocalUse<'a> {
    /// It is assigned, or used in any way other than by reading a part of it.
    pub is_changed: bool,
    pub is_addressed: bool,
    /// Something that may be or hold a pointer is read from it, and is not among `pointers`.
    pub is_copied: bool,
    /// The reads of pointers at fixed places in it, such as `list.items`.
    pub pointers: Vec<&'a Expr>,
}

pub(super) struct LocalUses<'a>(BTreeMap<LocalId, LocalUse<'a>>);

impl<'a> LocalUses<'a> {
    pub fn of(body: &Body, root: &'a Statement) -> LocalUses<'a> {
        let mut uses = LocalUses::of_all(root);
        let inside = root.span.start..root.span.end;
        uses.0
            .retain(|id, _| !inside.contains(&body.locals[id.0 as usize].span.start));
        uses
    }

    fn of_all(root: &'a Statement) -> LocalUses<'a> {
        let mut uses: BTreeMap<LocalId, LocalUse> = BTreeMap::new();
        // A read is visited before the name that it starts from.
        let mut only_read = FxHashSet::default();
        scan::statement(root, &mut |expr| match &expr.kind {
            ExprKind::Load(lvalue) => {
                if let Some((name, local, is_fixed)) = start_of(lvalue) {
                    only_read.insert(std::ptr::from_ref(name));
                    let found = uses.entry(local).or_default();
                    match expr.ty.pointee() {
                        Some(_) if is_fixed => found.pointers.push(expr),
                        _ => found.is_copied |= !expr.ty.is_integer() && !expr.ty.is_float(),
                    }
                }
            }
            ExprKind::Local(local) if !only_read.contains(&std::ptr::from_ref(expr)) => {
                uses.entry(*local).or_default().is_changed = true;
            }
            ExprKind::AddressOf(lvalue) | ExprKind::UnknownMember(lvalue) => {
                if let Some(local) = scan::local_of(lvalue) {
                    uses.entry(local).or_default().is_addressed = true;
                }
            }
            // What may be a macro may assign to its arguments.
            ExprKind::Call(call) if call.maybe_macro => {
                for local in scan::named_locals(expr) {
                    uses.entry(local).or_default().is_changed = true;
                }
            }
            _ => {}
        });
        LocalUses(uses)
    }

    /// The locals that a task shares by its own clauses, and that the function changes somewhere.
    pub fn shared_with_task(body: &Body, task: &Construct) -> Vec<LocalId> {
        if !task.directive.is_task {
            return Vec::new();
        }
        let listed = |sharing: fn(Sharing) -> bool| {
            let chosen = task.variables.iter().filter(|it| sharing(it.1));
            Vec::from_iter(chosen.filter_map(|it| scan::local_of(&it.0)))
        };
        let mut shared = listed(|it| it == Sharing::Shared);
        if task.directive.shares_by_default {
            let copied = listed(|it| it != Sharing::Shared);
            let named = LocalUses::of(body, &task.body).0.into_keys();
            shared.extend(named.filter(|it| !copied.contains(it)));
        }
        if !shared.is_empty() {
            let everywhere = LocalUses::of_all(&body.root);
            shared.retain(|local| everywhere.get(*local).is_some_and(|it| it.is_changed));
        }
        shared
    }

    pub fn get(&self, local: LocalId) -> Option<&LocalUse<'a>> {
        self.0.get(&local)
    }

    pub fn iter(&self) -> impl Iterator<Item = (LocalId, &LocalUse<'a>)> {
        self.0.iter().map(|(local, found)| (*local, found))
    }

    pub fn changed(&self) -> impl Iterator<Item = LocalId> {
        self.iter().filter(|it| it.1.is_changed).map(|it| it.0)
    }
}

/// The local that an lvalue lies in: its name, its id, and whether no index leads from there.
fn start_of(lvalue: &Expr) -> Option<(&Expr, LocalId, bool)> {
    match &lvalue.kind {
        ExprKind::Local(local) => Some((lvalue, *local, true)),
        ExprKind::Member { base, .. } => start_of(base),
        ExprKind::Index { base, .. } => match &base.kind {
            ExprKind::Decay(array) => start_of(array).map(|(name, local, _)| (name, local, false)),
            _ => None,
        },
        _ => None,
    }
}
