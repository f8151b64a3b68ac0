//! Tells the bounds that the code states from those that only a type leads to.

use loophead_ir::{Assumption, Cond, Expr, Linear, ProbeId, Stmt};

use crate::evidence::Search;
use crate::magnitude::{NEARBY, is_wide_type_limit, resembles_type_limit};
use crate::states::States;

/// Large enough for a counter's step.
const NEARBY_IF_LARGE: u128 = 64;

pub(super) struct Stated<'a> {
    states: &'a States<'a>,
    search: Search<'a>,
    /// The sizes of the function's own constants.
    constants: Vec<u128>,
}

impl<'a> Stated<'a> {
    pub fn new(states: &'a States<'a>, search: Search<'a>) -> Stated<'a> {
        let mut constants = states.graph.constants.clone();
        for statement in states.graph.all_statements() {
            if let Stmt::Assign(..) | Stmt::Assume(_, Assumption::Test(_)) = statement {
                statement.walk(&mut |expr| constants.extend(expr.as_const()));
            }
        }

        let mut constants: Vec<u128> = constants.into_iter().map(i128::unsigned_abs).collect();
        constants.sort();
        constants.dedup();
        Stated {
            states,
            search,
            constants,
        }
    }

    /// Whether `value` is ordinary, or close to one of the function's constants.
    pub fn is_plain(&self, value: i128) -> bool {
        let size = value.unsigned_abs();
        let reach = if size > u128::from(u32::MAX >> 8) {
            NEARBY_IF_LARGE
        } else {
            NEARBY
        };
        let is_near = |constant: &u128| constant.abs_diff(size) <= reach;
        !resembles_type_limit(value)
            || (!is_wide_type_limit(value) && self.constants.iter().any(is_near))
    }

    /// Whether `form <= 0`, which holds at `probe`, is more than a consequence of types.
    pub fn holds_by_code(&mut self, probe: ProbeId, form: &Linear) -> bool {
        if !form.terms().iter().all(|term| self.is_plain(term.1))
            || is_wide_type_limit(form.constant)
        {
            return false;
        }
        let amount: Expr = form.to_expr();
        let mut points = self.states.points_of_probe(probe).iter();
        self.is_plain(form.constant)
            || points.any(|point| {
                self.search
                    .reaches_zero(*point, &amount, &Cond::TRUE)
                    .is_some()
            })
    }
}
