//! The passes over a function, which all run the one transfer function.
//!
//! 1. A first sweep chooses the cells that are worth having from the function's entry.
//! 2. `points_to` finds a fixpoint: the state at each loop head.
//! 3. A last sweep from those states emits the accesses alone, or the `graph` with them.

mod graph;
mod links;
mod points_to;
mod tables;

use std::sync::Arc;

use loophead_contracts::{Destination, Effects, Write};
use loophead_mir::{AliasClass, Mir};

use self::graph::GraphEmitter;
use self::points_to::{PointsToResult, Sweep};
use crate::emitter::{Emitter, Silent};
use crate::model::Layout;
use crate::model::regions::Regions;
use crate::transfer::{Prepared, Transfer, common_allocation};
use crate::{Accesses, Environment, Lowered};

/// With more distinct writes than this, a function's effects are stated coarsely.
const MOST_WRITES: usize = 48;

/// The function's effects and locksets, which need no graph.
pub fn accesses(mir: &Mir, environment: &dyn Environment) -> Accesses {
    let _phase = tracing::trace_span!("effects").entered();
    let function = Prepared::new(mir, environment);
    let (_, _, mut accesses) = run_passes(&function, Accesses::default);
    accesses.inlinable = inlinable(function);
    accesses
}

pub fn lower(mir: &Mir, environment: &dyn Environment) -> Lowered {
    let _phase = tracing::trace_span!("memory").entered();
    let function = Prepared::new(mir, environment);
    let (layout, sweep, emitter) = run_passes(&function, || GraphEmitter::new(&function.mir));
    let mut lowered = emitter.finish(&function, layout, sweep);
    lowered.accesses.inlinable = inlinable(function);
    lowered
}

fn inlinable(function: Prepared) -> Option<Arc<Mir>> {
    let Prepared { mir, order, .. } = function;
    mir.is_inlinable(&order).then(|| Arc::new(mir.into_owned()))
}

/// The last sweep also re-checks the fixpoint. It is repeated only if it learns something that
/// outdates the states, such as that two accesses to one cell differ in type.
fn run_passes<'a, E: Emitter>(
    function: &'a Prepared<'a>,
    new_emitter: impl Fn() -> E,
) -> (Layout<'a>, Sweep, E) {
    let mut layout = choose_cells(function);
    let mut points_to = PointsToResult::of(function, &mut layout);
    loop {
        let (version, mut emitter) = (layout.version(), new_emitter());
        let mut transfer = Transfer::new(function, &mut layout, &mut emitter);
        let sweep = Sweep::new(function, &mut transfer, Some(&points_to));
        let has_grown = points_to.absorb(&sweep, &transfer);
        let borrows = transfer.borrowed_parameters(&sweep.returns());
        let always_frees = transfer.freed_parameters(&sweep.returns());
        if layout.version() != version {
            points_to = PointsToResult::of(function, &mut layout);
        } else if !has_grown {
            if let Some(accesses) = emitter.accesses() {
                accesses.may_return = !sweep.returns().is_empty();
                if !accesses.unseen_blocks.is_empty() {
                    let returning = sweep.returning();
                    let mut unseen = accesses.unseen_blocks.iter().map(|it| returning[*it]);
                    accesses.effects.anything = unseen.clone().any(|it| it);
                    accesses.effects.anything_before_stopping |= unseen.any(|it| !it);
                }
                accesses.effects.borrows = borrows;
                accesses.effects.pointers.always_frees = always_frees;
                accesses.effects.pointers.parameters = function.mir.parameter_count();
                accesses.effects.pointers.allocates = common_allocation(&accesses.returned_blocks);
                let (holders, pointers) =
                    (&accesses.result_holders, &mut accesses.effects.pointers);
                if holders.len() == 1 && pointers.frees.is_empty() {
                    pointers.result_lies_with = holders.first().copied().flatten();
                }
                simplify(&mut accesses.effects);
            }
            return (layout, sweep, emitter);
        }
    }
}

fn choose_cells<'a>(function: &'a Prepared<'a>) -> Layout<'a> {
    let mut variables = function.mir.variables.clone();
    let mut layout = Layout {
        regions: Regions::new(&function.mir, function.environment, &mut variables),
        variables,
        cells: Default::default(),
        helpers: Default::default(),
    };
    let mut silent = Silent;
    let mut transfer = Transfer::new(function, &mut layout, &mut silent);
    transfer.is_choosing_cells = true;
    Sweep::new(function, &mut transfer, None);
    layout
}

fn simplify(effects: &mut Effects) {
    if effects.anything {
        let is_through_parameter = |write: &Write| matches!(write.to, Destination::Parameter(_));
        effects.writes.retain(is_through_parameter);
    }
    let coarsenings: [fn(&mut Write); 2] = [
        |write| write.bytes = None,
        |write| write.class = AliasClass::ANY,
    ];
    for coarsen in coarsenings {
        if effects.writes.len() > MOST_WRITES {
            let mut writes = Vec::from_iter(std::mem::take(&mut effects.writes));
            writes.iter_mut().for_each(coarsen);
            effects.writes.extend(writes);
        }
    }
}
