//! The simplex of Dutertre and de Moura, "A fast linear-arithmetic solver for DPLL(T)".
//!
//! Each column is a variable or a linear form of variables. Only their bounds are ever asserted and
//! retracted. All bounds are integers, and so is the value of every column that is not basic.

use batsat::Lit;
use loophead_numbers::{Int, Ratio};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::term::{Form, Term};

/// An index into the simplex's columns. The forms in this module are sums of columns.
pub(crate) type ColumnId = u32;

/// The literals that together imply a bound, or that contradict each other.
pub(crate) type Reasons = SmallVec<[Lit; 4]>;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Side {
        match self {
            Side::Lower => Side::Upper,
            Side::Upper => Side::Lower,
        }
    }

    /// Whether `value` lies strictly outside a bound on this side.
    fn excludes<T: Ord>(self, bound: &T, value: &T) -> bool {
        match self {
            Side::Lower => value < bound,
            Side::Upper => value > bound,
        }
    }
}

pub(crate) struct Bound {
    pub value: Ratio,
    pub reasons: Reasons,
}

impl Bound {
    #[inline]
    pub fn new(value: Int, reason: Lit) -> Bound {
        Bound {
            value: value.into(),
            reasons: Reasons::from_buf_and_len([reason; 4], 1),
        }
    }
}

pub(crate) struct Column {
    pub value: Ratio,
    bounds: [Option<Bound>; 2],
    /// The sum of variables that this column stands for, unless it is a variable itself.
    pub form: Option<Form>,
    place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Basic,
    NonBasic,
    /// The column is a form without bounds. It has no row, so pivots need not update it.
    Idle,
}

impl Column {
    pub fn bound(&self, side: Side) -> Option<&Bound> {
        self.bounds[side as usize].as_ref()
    }

    pub fn is_basic(&self) -> bool {
        self.place == Place::Basic
    }

    pub fn is_at(&self, side: Side) -> bool {
        self.bound(side)
            .is_some_and(|bound| bound.value == self.value)
    }

    #[inline]
    fn violated(&self) -> Option<Side> {
        let breaks = |side: Side| {
            self.bound(side)
                .is_some_and(|bound| side.excludes(&bound.value, &self.value))
        };
        if breaks(Side::Lower) {
            Some(Side::Lower)
        } else {
            breaks(Side::Upper).then_some(Side::Upper)
        }
    }
}

/// A basic column as a sum of the others, sorted by column.
struct Row {
    basic: ColumnId,
    entries: Vec<(ColumnId, Ratio)>,
    /// A one-word Bloom filter of the entries' columns. Rows are sparse, so it ends most searches.
    filter: u64,
}

fn filter_bit(column: ColumnId) -> u64 {
    1 << (column % u64::BITS)
}

impl Row {
    fn new(basic: ColumnId, entries: Vec<(ColumnId, Ratio)>) -> Row {
        let filter = entries
            .iter()
            .fold(0, |filter, entry| filter | filter_bit(entry.0));
        Row {
            basic,
            entries,
            filter,
        }
    }

    #[inline]
    fn position(&self, column: ColumnId) -> Option<usize> {
        if self.filter & filter_bit(column) == 0 {
            return None;
        }
        let found = self.entries.binary_search_by_key(&column, |entry| entry.0);
        found.ok()
    }

    fn add_multiple(&mut self, factor: &Ratio, other: &[(ColumnId, Ratio)]) {
        let mut entries = Vec::with_capacity(self.entries.len() + other.len());
        let mut own = std::mem::take(&mut self.entries).into_iter();
        for (column, coefficient) in other {
            let earlier = own
                .as_slice()
                .iter()
                .take_while(|entry| entry.0 < *column)
                .count();
            entries.extend(own.by_ref().take(earlier));
            let mut sum = factor * coefficient;
            if let [same, ..] = own.as_slice()
                && same.0 == *column
            {
                sum += &same.1;
                own.next();
            }
            if !sum.is_zero() {
                entries.push((*column, sum));
            }
        }
        entries.extend(own);
        *self = Row::new(self.basic, entries);
    }
}

/// Why there is no solution to report.
pub(crate) enum NoSolution {
    Conflict(Reasons),
    GaveUp,
}

/// After this many pivots in one check, Bland's rule takes over, which cannot cycle.
const FREE_PIVOTS: usize = 30;

#[derive(Default)]
pub(crate) struct Simplex {
    pub columns: Vec<Column>,
    rows: Vec<Row>,
    forms: FxHashMap<Form, ColumnId>,
    /// The bounds that were replaced, oldest first.
    trail: Vec<(ColumnId, Side, Option<Bound>)>,
    /// Whether a basic column may be outside its bounds.
    disturbed: bool,
    pub steps_left: u64,
}

impl Simplex {
    pub fn column(&self, id: ColumnId) -> &Column {
        &self.columns[id as usize]
    }

    /// Adds a variable, which starts as near zero as it can so that models are small.
    pub fn add_variable(&mut self, min: &Int, max: &Int) -> ColumnId {
        let declared = |value: &Int| {
            Some(Bound {
                value: value.clone().into(),
                reasons: Reasons::new(),
            })
        };
        self.columns.push(Column {
            value: Ord::clamp(&Int::ZERO, min, max).clone().into(),
            bounds: [declared(min), declared(max)],
            form: None,
            place: Place::NonBasic,
        });
        self.columns.len() as ColumnId - 1
    }

    /// The column of a primitive sum of variables.
    pub fn column_of(&mut self, form: Form) -> ColumnId {
        if let [(variable, _)] = form[..] {
            return variable;
        }
        *self.forms.entry(form).or_insert_with_key(|form| {
            self.columns.push(Column {
                value: Int::ZERO.into(),
                bounds: [None, None],
                form: Some(form.clone()),
                place: Place::Idle,
            });
            self.columns.len() as ColumnId - 1
        })
    }

    /// A column as a sum of variables.
    pub fn term(&self, id: ColumnId) -> Term {
        match &self.column(id).form {
            Some(form) => Term::from_form(form.clone()),
            None => Term::variable(id),
        }
    }

    pub fn value_of(&self, form: &Form) -> Ratio {
        form.iter().fold(Int::ZERO.into(), |sum, (id, factor)| {
            &sum + &(&Ratio::from(factor.clone()) * &self.column(*id).value)
        })
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), NoSolution> {
        self.steps_left = self.steps_left.saturating_sub(steps as u64);
        match self.steps_left {
            0 => Err(NoSolution::GaveUp),
            _ => Ok(()),
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Retracts the bounds that were asserted since the mark.
    pub fn restore(&mut self, mark: usize) {
        for (id, side, bound) in self.trail.drain(mark..).rev() {
            self.columns[id as usize].bounds[side as usize] = bound;
        }
    }

    pub fn restrict(&mut self, id: ColumnId, side: Side, bound: Bound) -> Result<(), NoSolution> {
        let column = self.column(id);
        if let Some(old) = column.bound(side)
            && !side.excludes(&bound.value, &old.value)
        {
            return Ok(());
        }
        if let Some(opposite) = column.bound(side.opposite())
            && side.excludes(&bound.value, &opposite.value)
        {
            let both = bound.reasons.iter().chain(&opposite.reasons);
            return Err(NoSolution::Conflict(both.copied().collect()));
        }
        if column.place == Place::Idle {
            self.add_row(id);
        }
        if side.excludes(&bound.value, &self.column(id).value) {
            self.disturbed = true;
            if !self.column(id).is_basic() {
                self.shift(id, &(&bound.value - &self.column(id).value));
            }
        }
        let old = self.columns[id as usize].bounds[side as usize].replace(bound);
        self.trail.push((id, side, old));
        Ok(())
    }

    fn add_row(&mut self, id: ColumnId) {
        let form = self.term(id).form;
        let mut row = Row::new(id, Vec::new());
        for (variable, factor) in &form {
            let factor = Ratio::from(factor.clone());
            let is_basic = self.column(*variable).is_basic();
            let mut rows = self.rows.iter().take_while(|_| is_basic);
            match rows.find(|row| row.basic == *variable) {
                Some(defining) => row.add_multiple(&factor, &defining.entries),
                None => row.add_multiple(&factor, &[(*variable, Int::ONE.into())]),
            }
        }
        self.rows.push(row);
        self.columns[id as usize].value = self.value_of(&form);
        self.columns[id as usize].place = Place::Basic;
    }

    fn drop_unbounded_rows(&mut self) {
        self.rows.retain(|row| {
            let column = &mut self.columns[row.basic as usize];
            if column.bounds.iter().all(Option::is_none) {
                column.place = Place::Idle;
            }
            column.is_basic()
        });
    }

    /// Changes the value of a non-basic column, and updates the basic columns that depend on it.
    fn shift(&mut self, id: ColumnId, change: &Ratio) {
        for row in &self.rows {
            if let Some(position) = row.position(id) {
                let value = &mut self.columns[row.basic as usize].value;
                *value = &*value + &(&row.entries[position].1 * change);
            }
        }
        let value = &mut self.columns[id as usize].value;
        *value = &*value + change;
    }

    /// Finds rational values within all bounds.
    pub fn check(&mut self) -> Result<(), NoSolution> {
        if self.disturbed {
            self.drop_unbounded_rows();
        }
        let mut pivots = 0;
        while self.disturbed {
            let violated = self.rows.iter().enumerate().filter_map(|(index, row)| {
                Some((row.basic, index, self.column(row.basic).violated()?))
            });
            let Some((_, index, side)) = violated.min_by_key(|candidate| candidate.0) else {
                self.disturbed = false;
                break;
            };
            let position = self.entering(index, side, pivots >= FREE_PIVOTS)?;
            let work = self.pivot(index, position, side);
            self.spend(work)?;
            pivots += 1;
        }
        Ok(())
    }

    /// Picks the entering column: one that can move the row toward its violated bound. If none can,
    /// the bounds that block them all are a conflict.
    fn entering(&self, index: usize, violated: Side, bland: bool) -> Result<usize, NoSolution> {
        let row = &self.rows[index];
        let blocking = |coefficient: &Ratio| match coefficient.is_negative() {
            true => violated,
            false => violated.opposite(),
        };
        let mut free = (0..row.entries.len()).filter(|position| {
            let (id, coefficient) = &row.entries[*position];
            !self.column(*id).is_at(blocking(coefficient))
        });
        let chosen = match bland {
            true => free.next(),
            false => free.min_by_key(|position| self.pivot_cost(&row.entries[*position])),
        };
        chosen.ok_or_else(|| {
            let entries = row.entries.iter();
            let bounds = entries.map(|(id, factor)| self.column(*id).bound(blocking(factor)));
            let bounds = bounds.chain([self.column(row.basic).bound(violated)]);
            let reasons = bounds.flatten().flat_map(|bound| &bound.reasons);
            NoSolution::Conflict(reasons.copied().collect())
        })
    }

    /// Ranks the candidates for entering. A coefficient of ±1 keeps values integral, and a column
    /// that occurs in few rows keeps the tableau sparse.
    fn pivot_cost(&self, (id, coefficient): &(ColumnId, Ratio)) -> (bool, usize) {
        let uses = self.rows.iter().filter(|row| row.position(*id).is_some());
        (!coefficient.reciprocal().is_integer(), uses.count())
    }

    /// Moves the row's basic column to its bound, and exchanges it with the column at `position`.
    /// Returns the number of steps taken.
    fn pivot(&mut self, index: usize, position: usize, side: Side) -> usize {
        let leaving = self.rows[index].basic;
        let (entering, coefficient) = self.rows[index].entries[position].clone();
        let inverse = coefficient.reciprocal();
        let column = self.column(leaving);
        if let Some(bound) = column.bound(side) {
            self.shift(entering, &(&(&bound.value - &column.value) * &inverse));
        }
        let mut entries = std::mem::take(&mut self.rows[index].entries);
        entries.remove(position);
        let scale = -&inverse;
        for entry in &mut entries {
            entry.1 = &entry.1 * &scale;
        }
        let slot = entries.partition_point(|entry| entry.0 < leaving);
        entries.insert(slot, (leaving, inverse));
        let mut work = 1 + self.rows.len() / 8;
        for row in &mut self.rows {
            if let Some(position) = row.position(entering) {
                let (_, factor) = row.entries.remove(position);
                row.add_multiple(&factor, &entries);
                work += 1 + entries.len() / 2;
            }
        }
        self.rows[index] = Row::new(entering, entries);
        self.columns[leaving as usize].place = Place::NonBasic;
        self.columns[entering as usize].place = Place::Basic;
        work
    }
}
