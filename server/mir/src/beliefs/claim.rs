//! A possible invariant, and its text in the language of contracts.

use loophead_c::Name;
use serde::{Deserialize, Serialize};

use super::polynomial::Polynomial;
use super::slot::{Holder, Shape, Slot};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Claim {
    /// At least this many bytes follow the pointer.
    Room {
        pointer: Slot,
        bytes: Polynomial<Slot>,
        /// A type of that size.
        type_name: Option<Name>,
        /// It says nothing where the pointer is null.
        is_nullable: bool,
    },
    /// It is a string or null.
    String(Slot),
    /// Both point into one object, in this order.
    Ordered(Slot, Slot),
    /// The sum, which has at least one slot, is not negative. That may hold only where a pointer is
    /// not null.
    NotNegative(Polynomial<Slot>, Option<Slot>),
    /// Each of the array's elements is an index below this.
    Elements(Slot, i128),
}

/// What an initialiser gives a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Initial {
    /// The least and the greatest, for an array. Zero is also the null pointer.
    Numbers(i128, i128),
    /// It points at the start of this many bytes, or holds them.
    Object {
        bytes: i128,
        is_string: bool,
    },
    Unknown,
}

impl Initial {
    pub const ZERO: Initial = Initial::Numbers(0, 0);
}

impl Claim {
    /// Each once, the one that it is mainly about first.
    pub fn slots(&self) -> Vec<&Slot> {
        let all: Vec<&Slot> = match self {
            Claim::Room { pointer, bytes, .. } => {
                [pointer].into_iter().chain(bytes.atoms()).collect()
            }
            Claim::String(slot) | Claim::Elements(slot, _) => vec![slot],
            Claim::Ordered(low, high) => vec![low, high],
            Claim::NotNegative(sum, pointer) => {
                let is_bounded = |it: &&Slot| sum.coefficient(&[(*it).clone()]) < 0;
                let bounded = sum.atoms().filter(is_bounded);
                bounded.chain(sum.atoms()).chain(pointer).collect()
            }
        };
        let is_first = |it: &(usize, &&Slot)| !all[..it.0].contains(it.1);
        Vec::from_iter(all.iter().enumerate().filter(is_first).map(|it| *it.1))
    }

    pub fn holder(&self) -> &Holder {
        &self.slots()[0].holder
    }

    /// Whether it holds of these values. `None` if that is not known.
    pub fn holds_of(&self, value: impl Fn(&Slot) -> Initial) -> Option<bool> {
        let number = |sum: &Polynomial<Slot>| {
            let known = sum.substitute(|slot| match value(slot) {
                Initial::Numbers(least, _) => Some(Polynomial::<Slot>::constant(least)),
                _ => None,
            });
            known?.as_constant()
        };
        let is_null = |slot: &Slot| value(slot) == Initial::ZERO;
        match self {
            Claim::Room {
                pointer,
                bytes: needed,
                is_nullable,
                ..
            } => match value(pointer) {
                Initial::ZERO if pointer.shape.is_pointer() => {
                    Some(*is_nullable || number(needed)? <= 0)
                }
                Initial::Object { bytes, .. } => Some(number(needed)? <= bytes),
                _ => (number(&needed.without_offset())? <= 0 && is_null(pointer)).then_some(true),
            },
            Claim::String(slot) => match value(slot) {
                Initial::ZERO
                | Initial::Object {
                    is_string: true, ..
                } => Some(true),
                _ => None,
            },
            Claim::Ordered(low, high) => (is_null(low) && is_null(high)).then_some(true),
            Claim::NotNegative(_, Some(pointer)) if is_null(pointer) => Some(true),
            Claim::NotNegative(sum, _) => Some(number(sum)? >= 0),
            Claim::Elements(array, limit) => match value(array) {
                Initial::Numbers(least, greatest) => Some(0 <= least && greatest < *limit),
                _ => None,
            },
        }
    }

    /// A size is given by its type's name only where the text `is_shown`, and else as a number.
    pub fn text(&self, is_shown: bool) -> String {
        let unless_null = |slot: &Slot, rest: String| match slot.shape.is_pointer() {
            true => format!("{} == 0 || {rest}", slot.name),
            false => rest,
        };
        match self {
            Claim::Room {
                pointer: slot,
                bytes,
                type_name,
                is_nullable,
            } => {
                let (name, element) = (&slot.name, slot.shape.element().unwrap_or(0));
                let count = bytes.divided(element);
                let count = count.filter(|it| it.scaled(element) == *bytes);
                let room = match (count, type_name.as_ref().filter(|_| is_shown)) {
                    (_, Some(ty)) => format!("bytes({name}) >= sizeof({ty})"),
                    (Some(count), _) => format!("count({name}) >= {}", written(&count)),
                    _ => format!("bytes({name}) >= {}", written(bytes)),
                };
                if *is_nullable {
                    unless_null(slot, room)
                } else {
                    room
                }
            }
            Claim::String(slot) => unless_null(slot, format!("string({})", slot.name)),
            Claim::Ordered(low, high) => format!("{} <= {}", low.name, high.name),
            Claim::NotNegative(sum, None) => inequality(sum),
            Claim::NotNegative(sum, Some(pointer)) => unless_null(pointer, inequality(sum)),
            Claim::Elements(Slot { name, shape, .. }, limit) => {
                let length = match shape {
                    Shape::Array { length, .. } => length.unwrap_or(0),
                    _ => 0,
                };
                let k = if &**name == "k" { "j" } else { "k" };
                format!("all({k}, 0, {length}, 0 <= {name}[{k}] && {name}[{k}] < {limit})")
            }
        }
    }
}

/// `sum >= 0`, as a person would put it: `used <= cap`, `head - tail <= 16`.
fn inequality(sum: &Polynomial<Slot>) -> String {
    let (offset, variable) = (sum.offset(), sum.without_offset());
    let high = Polynomial::from_iter(variable.terms().filter(|it| it.1 > 0));
    let low = high.minus(&variable);
    match (offset, low.as_constant()) {
        (_, Some(_)) => format!("{} >= {}", written(&high), -offset),
        (1.., _) => format!("{} <= {offset}", written(&variable.scaled(-1))),
        (-1, _) => format!("{} < {}", written(&low), written(&high)),
        _ => format!("{} <= {}", written(&low.shifted(-offset)), written(&high)),
    }
}

fn written(sum: &Polynomial<Slot>) -> String {
    let (mut terms, mut text) = (Vec::from_iter(sum.terms()), String::new());
    terms.sort_by_key(|it| (it.0.is_empty(), it.1 < 0));
    for (factors, coefficient) in terms {
        text += match (text.is_empty(), coefficient < 0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        let size = coefficient.unsigned_abs();
        let number = (size != 1 || factors.is_empty()).then(|| size.to_string());
        let names = factors.iter().map(|it| it.name.to_string());
        text += &Vec::from_iter(number.into_iter().chain(names)).join(" * ");
    }
    if text.is_empty() { "0".into() } else { text }
}
