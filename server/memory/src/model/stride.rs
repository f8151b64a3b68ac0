//! What is known of a pointer's offset without any solving: its congruence class.

use loophead_ir::{BinaryOp, Expr};

/// The numbers `start + k * step`. With a step of 0, just `start`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stride {
    start: i64,
    step: i64,
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Stride {
    pub const ANY: Stride = Stride { start: 0, step: 1 };
    /// Keeps every product and sum of strides far from overflow.
    const LIMIT: u128 = 1 << 60;

    pub fn new(start: i128, step: i128) -> Stride {
        if start.unsigned_abs().max(step.unsigned_abs()) > Stride::LIMIT {
            return Stride::ANY;
        }
        let (start, step) = (start as i64, step.abs() as i64);
        let start = start.checked_rem_euclid(step).unwrap_or(start);
        Stride { start, step }
    }

    /// Its start and its step.
    pub fn parts(self) -> (i128, i128) {
        (self.start.into(), self.step.into())
    }

    /// What the syntax of `value` shows.
    pub fn of(value: &Expr) -> Stride {
        match value {
            Expr::Const(constant) => Stride::new(*constant, 0),
            Expr::Fits(inner) => Stride::of(&inner.1),
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul), operands) => {
                let (a, m) = Stride::of(&operands.0).parts();
                let (b, n) = Stride::of(&operands.1).parts();
                match op {
                    BinaryOp::Add => Stride::new(a + b, gcd(m, n)),
                    BinaryOp::Sub => Stride::new(a - b, gcd(m, n)),
                    _ => Stride::new(a * b, gcd(gcd(a * n, m * b), m * n)),
                }
            }
            _ => Stride::ANY,
        }
    }

    pub fn plus(self, other: Stride) -> Stride {
        let ((a, m), (b, n)) = (self.parts(), other.parts());
        Stride::new(a + b, gcd(m, n))
    }

    pub fn join(self, other: Stride) -> Stride {
        let ((a, m), (b, n)) = (self.parts(), other.parts());
        Stride::new(a, gcd(gcd(m, n), a - b))
    }

    pub fn constant(self) -> Option<i128> {
        (self.step == 0).then_some(self.start.into())
    }

    pub fn contains(self, value: i128) -> bool {
        let (start, step) = self.parts();
        value == start || (step != 0 && (value - start) % step == 0)
    }

    /// Whether all its numbers are multiples of `size` away from `offset`.
    pub fn is_aligned_with(self, offset: i128, size: i128) -> bool {
        let (start, step) = self.parts();
        step % size == 0 && (offset - start) % size == 0
    }
}
