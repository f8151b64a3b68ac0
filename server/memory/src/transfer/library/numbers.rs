//! `abs` and `fabs`, whose meaning depends on their type.

use loophead_ir::{Cond, Expr};
use loophead_mir::Scalar;

use super::context::Context;

fn magnitude(value: Expr) -> Expr {
    Expr::select(Cond::less(value.clone(), 0), -value.clone(), value)
}

impl Context<'_, '_, '_> {
    /// The magnitude of an argument, in the type of the result.
    pub fn magnitude(&mut self, index: usize) -> Option<Expr> {
        let (scalar, result) = (self.scalar(index)?, self.call.result?.1);
        // The ordinal of a float's magnitude is the magnitude of its ordinal.
        if let Scalar::Float(_) = result {
            return (scalar == result).then(|| magnitude(self.number(index)));
        }
        let range = self.result_range().filter(|_| scalar.is_integer())?;
        let exact = magnitude(Expr::wrap(range, self.number(index)));
        Some(match self.transfer.machine.signed_overflow_wraps {
            true => Expr::wrap(range, exact),
            false => Expr::fits(range, exact),
        })
    }
}
