//! The linear forms that a non-linear term reaches by the code's own arithmetic.

use loophead_domains::{Interval, State};
use loophead_ir::{BinaryOp, Cond, Expr};

/// One value that the term can take: `value / divisor`, rounded down.
pub(super) struct Case {
    pub value: Expr,
    pub divisor: i128,
    pub when: Cond,
}

impl Case {
    fn always(value: impl Into<Expr>) -> Case {
        Case::when(Cond::TRUE, value)
    }

    fn when(when: Cond, value: impl Into<Expr>) -> Case {
        Case {
            value: value.into(),
            divisor: 1,
            when,
        }
    }
}

/// The cases in which `term` is greatest if `upward`, or else least.
pub(super) fn extremes(term: &Expr, upward: bool, state: &State) -> Vec<Case> {
    match term {
        Expr::Select(parts) => vec![
            Case::when(parts.0.clone(), parts.1.clone()),
            Case::when(!&parts.0, parts.2.clone()),
        ],
        Expr::Lookup(_) => {
            let entries = state.interval(term).map(|entries| end(entries, upward));
            entries.map(Case::always).into_iter().collect()
        }
        // That a shift's count must be below 32 is no evidence that it gets there.
        Expr::Binary(BinaryOp::Shl | BinaryOp::Shr, operands)
            if let Expr::Fits(count) = &operands.1
                && state.interval(&count.1) != state.interval(&operands.1) =>
        {
            Vec::new()
        }
        Expr::Binary(op, operands) => {
            let (left, right) = &**operands;
            let known = of_operator(*op, left, right, upward, state);
            let rebuild = &|left, right| Expr::binary(*op, left, right);
            known.unwrap_or_else(|| at_corner(rebuild, operands, upward, state))
        }
        Expr::Float(op, format, operands) => {
            let rebuild = &|left, right| Expr::float(*op, *format, left, right);
            at_corner(rebuild, operands, upward, state)
        }
        _ => Vec::new(),
    }
}

/// The greatest value of `term`, if it keeps the top bits of a value that fills its type.
pub(super) fn top_bits(term: &Expr, state: &State) -> Option<Case> {
    let Expr::Binary(BinaryOp::Shr | BinaryOp::Div, operands) = term else {
        return None;
    };
    let count = state.interval(&operands.0)?.max.checked_add(1)?;
    let fills_type = [8, 16, 32, 64].into_iter().any(|bits| count == 1 << bits);
    Some(Case::always(state.interval(term)?.max)).filter(|_| fills_type)
}

fn of_operator(
    op: BinaryOp,
    left: &Expr,
    right: &Expr,
    upward: bool,
    state: &State,
) -> Option<Vec<Case>> {
    let (values, others) = (state.interval(left)?, state.interval(right)?);
    let constant = (others.min == others.max).then_some(others.min);
    let quotient = |divisor| Case {
        divisor,
        ..Case::always(left.clone())
    };
    let smaller = Cond::at_most(left.clone(), right.clone());
    let either = |first: Cond| {
        let second = Case::when(!&first, right.clone());
        vec![Case::when(first, left.clone()), second]
    };
    Some(match op {
        BinaryOp::Min => either(smaller),
        BinaryOp::Max => either(!smaller),
        BinaryOp::Mul if values.min == values.max => vec![Case::always(right.clone() * values.min)],
        BinaryOp::Mul => vec![Case::always(left.clone() * constant?)],
        BinaryOp::Div => vec![quotient(constant.filter(|divisor| *divisor > 0)?)],
        BinaryOp::Shr => vec![quotient(BinaryOp::Shl.apply(1, constant?)?)],
        BinaryOp::And if left.as_const().is_some() => masked(right, others, left, values, upward),
        BinaryOp::And => masked(left, values, right, others, upward),
        BinaryOp::Rem if values.min >= 0 && values.max < others.min => {
            vec![Case::always(left.clone())]
        }
        BinaryOp::Rem if upward => vec![Case::always(right.clone() - 1)],
        BinaryOp::Rem => vec![
            Case::when(Cond::less(left.clone(), 0), left.clone()),
            Case::always(0),
        ],
        // In `(high << 8) | low` the bits seldom overlap, so take it as a sum.
        BinaryOp::Or => vec![Case::always(left.clone() + right.clone())],
        BinaryOp::Xor if upward => vec![Case::always(left.clone() + right.clone())],
        _ => return None,
    })
}

fn masked(value: &Expr, values: Interval, mask: &Expr, masks: Interval, upward: bool) -> Vec<Case> {
    let cuts_nothing = values.min >= 0 && values.max <= masks.min;
    let rounds_down = masks.max < 0;
    vec![match upward {
        _ if cuts_nothing || rounds_down => Case::always(value.clone()),
        true => Case::always(mask.clone()),
        false => Case::always(0),
    }]
}

/// The extreme of a non-linear operation over the corners of its operands' ranges. It is a linear form
/// that has that value at the best corner, and drops past the worst as soon as an operand leaves it.
fn at_corner(
    rebuild: &dyn Fn(Expr, Expr) -> Expr,
    (left, right): &(Expr, Expr),
    upward: bool,
    state: &State,
) -> Vec<Case> {
    let steep_form = || {
        let (lefts, rights) = (state.interval(left)?, state.interval(right)?);
        let sign = if upward { 1 } else { -1 };
        let mut corners = Vec::new();
        for sides in [(true, true), (false, false), (true, false), (false, true)] {
            let value = rebuild(end(lefts, sides.0).into(), end(rights, sides.1).into());
            corners.push((value.as_const()?.checked_mul(sign)?, sides));
        }
        let best = corners.iter().map(|corner| corner.0).max()?;
        let worst = corners.iter().map(|corner| corner.0).min()?;
        let sides = corners.iter().find(|corner| corner.0 == best)?.1;
        let slope = best.checked_sub(worst)?.max(1);
        let shortfall = |operand: &Expr, values: Interval, high: bool| match high {
            _ if values.min == values.max => Expr::ZERO,
            true => Expr::Const(values.max) - operand.clone(),
            false => operand.clone() - values.min,
        };
        let shortfall = shortfall(left, lefts, sides.0) + shortfall(right, rights, sides.1);
        Some((Expr::Const(best) - shortfall * slope) * sign)
    };
    steep_form().map(Case::always).into_iter().collect()
}

fn end(values: Interval, high: bool) -> i128 {
    if high { values.max } else { values.min }
}
