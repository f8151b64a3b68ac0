//! Random programs, run on sets of points and on abstract states side by side.

use std::collections::BTreeSet;

use fastrand::Rng;
use loophead_domains::{DomainKind, Space, State};
use loophead_ir::float::{self, FloatOp, Format};
use loophead_ir::{
    BinaryOp, Comparison, Cond, Expr, Linear, Range, Reason, Site, Sort, Stmt, Unknown, Var,
    Variables,
};

const MOST_POINTS: usize = 350;

pub type Point = Vec<i128>;

/// Runs `test` for each domain and seed, and names them if it panics.
pub fn for_each_case(seeds: u64, test: impl Fn(DomainKind, u64)) {
    let seeds = std::env::var("LOOPHEAD_SEEDS").map_or(seeds, |count| count.parse().unwrap());
    for (seed, kind) in (0..seeds).flat_map(|seed| DomainKind::ALL.map(|kind| (seed, kind))) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| test(kind, seed)));
        assert!(outcome.is_ok(), "{} failed with seed {seed}", kind.name());
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Theme {
    /// Few enough points to try them all.
    Small,
    Linear,
    /// The ends of 32-bit and 64-bit types.
    Edges,
    Floats,
    /// More variables than a pack holds.
    Wide,
}

/// A state, and points that it must contain.
#[derive(Clone)]
pub struct Run {
    pub state: State,
    pub points: Vec<Point>,
    pub history: String,
}

pub struct World {
    pub random: Rng,
    pub space: Space,
    theme: Theme,
    constants: Vec<i128>,
}

fn float_constants() -> Vec<i128> {
    let magnitudes = [
        0.0,
        5e-324,
        0.1,
        1.0,
        2.5,
        1000.0,
        16777216.0,
        3.5e38,
        1.8e19,
        f64::MAX,
        f64::INFINITY,
    ];
    let signed = magnitudes.into_iter().flat_map(|value| [value, -value]);
    signed.chain([f64::NAN]).map(float::ordinal).collect()
}

impl World {
    pub fn new(kind: DomainKind, seed: u64) -> World {
        let theme = [
            Theme::Small,
            Theme::Linear,
            Theme::Edges,
            Theme::Floats,
            Theme::Wide,
        ][seed as usize % 5];
        let edges = [0, 8, 31, 32, 63, 64]
            .into_iter()
            .flat_map(|bits| [-1, 0, 1].map(|near| (1 << bits) + near));
        let (ranges, constants) = match theme {
            Theme::Small => (
                vec![Range::signed(3), Range::unsigned(3), Range::new(-2, 2)],
                (-5..9).collect(),
            ),
            Theme::Linear => (vec![Range::signed(32); 4], (-4..12).collect()),
            Theme::Wide => (vec![Range::signed(32); 22], (-2..7).collect()),
            Theme::Floats => (vec![float::ORDINALS; 3], float_constants()),
            Theme::Edges => (
                vec![
                    Range::signed(64),
                    Range::unsigned(64),
                    Range::unsigned(64),
                    Range::signed(32),
                ],
                edges.flat_map(|value: i128| [value, -value]).collect(),
            ),
        };
        let mut variables = Variables::default();
        for (index, range) in ranges.into_iter().enumerate() {
            let sort = if index == 20 {
                Sort::Tag
            } else {
                Sort::Integer
            };
            variables.declare(
                range,
                if theme == Theme::Floats {
                    Sort::Float
                } else {
                    sort
                },
            );
        }
        let mut space = Space::new(&variables, kind);
        if seed % 7 == 6 {
            space = space.relating_only(variables.iter().skip(1));
        }
        World {
            random: Rng::with_seed(seed),
            space,
            theme,
            constants,
        }
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())].clone()
    }

    pub fn var(&mut self) -> Var {
        Var(self.random.u32(..self.space.variables().len() as u32))
    }

    pub fn constant(&mut self) -> i128 {
        self.constants[self.random.usize(..self.constants.len())]
    }

    fn value_for(&mut self, var: Var) -> i128 {
        let range = self.space.variables().range(var);
        range.wrap(self.constant())
    }

    pub fn linear(&mut self) -> Linear {
        let count = self.random.usize(1..=3);
        let terms: Vec<_> = (0..count)
            .map(|_| (self.var(), self.pick(&[1, 1, 1, -1, -1, -1, 2, -2, 3, 7])))
            .collect();
        Linear::from_terms(terms, self.constant()).unwrap()
    }

    pub fn expr(&mut self, depth: u32) -> Expr {
        if depth == 0 || self.random.u8(..5) == 0 {
            return if self.random.u8(..3) == 0 {
                self.constant().into()
            } else {
                self.var().into()
            };
        }
        if self.theme == Theme::Floats {
            return self.float_expr(depth);
        }
        let linear_share = if matches!(self.theme, Theme::Linear | Theme::Wide) {
            8
        } else {
            2
        };
        if self.random.u8(..10) < linear_share {
            return self.linear().to_expr();
        }
        use BinaryOp::*;
        let operand = self.expr(depth - 1);
        let range = self.pick(&[
            Range::unsigned(2),
            Range::signed(3),
            Range::unsigned(32),
            Range::signed(64),
            Range::unsigned(64),
        ]);
        match self.random.u8(..12) {
            0 | 1 => Expr::wrap(range, operand),
            2 => Expr::fits(range, operand),
            3 => Expr::select(self.cond(depth - 1), operand, self.expr(depth - 1)),
            4 => {
                let length = self.pick(&[1, 4, 7, 70]);
                Expr::lookup((0..length).map(|_| self.constant()).collect(), operand)
            }
            _ => {
                let op = self.pick(&[Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor, Min, Max]);
                Expr::binary(op, operand, self.expr(depth - 1))
            }
        }
    }

    fn float_expr(&mut self, depth: u32) -> Expr {
        use FloatOp::*;
        let format = self.pick(&[Format::Single, Format::Double]);
        let (left, right) = (self.expr(depth - 1), self.expr(depth - 1));
        match self.random.u8(..8) {
            0 => Expr::select(self.cond(depth - 1), left, right),
            1 => Expr::float(
                FromInteger,
                format,
                Expr::float(ToInteger, format, left, Expr::ZERO),
                Expr::ZERO,
            ),
            _ => Expr::float(self.pick(&[Add, Sub, Mul, Div, Round]), format, left, right),
        }
    }

    pub fn cond(&mut self, depth: u32) -> Cond {
        use Comparison::*;
        match self.random.u8(..10) {
            0 if depth > 0 => Cond::all([self.cond(depth - 1), self.cond(depth - 1)]),
            1 if depth > 0 => Cond::any([self.cond(depth - 1), self.cond(depth - 1)]),
            _ => {
                let comparison =
                    self.pick(&[Less, Less, LessOrEqual, LessOrEqual, Equal, NotEqual]);
                let (left, right) = (self.expr(depth), self.expr(depth / 2));
                let condition = Cond::compare(comparison, left, right);
                if self.random.bool() {
                    condition
                } else {
                    !condition
                }
            }
        }
    }

    pub fn statement(&mut self) -> Stmt {
        let var = self.var();
        match self.random.u8(..12) {
            0 => Stmt::Forget(var, Unknown::Input, Site(0)),
            1 if self.theme != Theme::Floats => {
                Stmt::Assign(var, Expr::Var(var) + self.constant(), Site(0))
            }
            1..6 => Stmt::Assign(var, self.expr(2), Site(0)),
            6 => {
                let (a, b) = (self.constant(), self.constant());
                Stmt::Assume(Cond::between(a.min(b), var, a.max(b)), Reason::Model)
            }
            _ => Stmt::Assume(self.cond(2), Reason::Model),
        }
    }

    /// A run from top, or from a box or a point.
    pub fn start(&mut self) -> Run {
        let vars: Vec<Var> = self.space.variables().iter().collect();
        let mut run = Run {
            state: State::top(&self.space),
            points: vec![vec![0; vars.len()]],
            history: String::new(),
        };
        let fixed_share = self.pick(&[0, 0, 5, 10]);
        for var in vars {
            let (value, width) = (self.value_for(var), self.random.i128(1..6));
            let statement = Stmt::Forget(var, Unknown::Input, Site(0));
            self.execute(&mut run, &statement);
            if self.random.u8(..10) < fixed_share {
                self.execute(&mut run, &Stmt::Assign(var, value.into(), Site(0)));
            } else if self.theme == Theme::Wide && self.random.bool() {
                self.execute(
                    &mut run,
                    &Stmt::Assign(var, Expr::wrap(Range::new(0, width), var.into()), Site(0)),
                );
            }
        }
        run
    }

    pub fn execute(&mut self, run: &mut Run, statement: &Stmt) {
        run.history += &format!("{statement}\n");
        run.state.apply(statement);
        let mut next = BTreeSet::new();
        for point in &run.points {
            let with = |var: Var, value: i128| {
                let mut moved = point.clone();
                moved[var.index()] = value;
                moved
            };
            match statement {
                Stmt::Forget(var, ..) if self.theme == Theme::Small => {
                    let range = self.space.variables().range(*var);
                    next.extend((range.min..=range.max).map(|value| with(*var, value)));
                }
                Stmt::Forget(var, ..) => {
                    next.extend(
                        (0..2 + 24 / run.points.len().isqrt())
                            .map(|_| with(*var, self.value_for(*var))),
                    );
                }
                Stmt::Assign(var, expr, _) => {
                    let value = evaluate(expr, point)
                        .filter(|value| self.space.variables().range(*var).contains(*value));
                    next.extend(value.map(|value| with(*var, value)));
                }
                Stmt::Assume(condition, _) if holds(condition, point) != Some(true) => {}
                _ => _ = next.insert(point.clone()),
            }
        }
        run.points = next.into_iter().collect();
        self.thin(run);
    }

    fn thin(&mut self, run: &mut Run) {
        self.random.shuffle(&mut run.points);
        run.points.truncate(if self.theme == Theme::Wide {
            60
        } else {
            MOST_POINTS
        });
    }

    /// Runs up to `most` statements and branches, avoiding those that leave no point.
    pub fn advance(&mut self, run: &Run, most: usize) -> Run {
        let mut run = run.clone();
        let length = if self.theme == Theme::Wide {
            4 * most
        } else {
            most
        };
        for _ in 0..self.random.usize(1..=length) {
            let mut next = run.clone();
            if most > 2 && self.random.u8(..5) == 0 {
                let (left, right) = (self.advance(&run, most / 2), self.advance(&run, most / 2));
                next = left.merged(&right, left.state.join(&right.state));
                self.thin(&mut next);
            } else {
                let statement = self.statement();
                self.execute(&mut next, &statement);
            }
            if !next.points.is_empty() {
                run = next;
            }
        }
        run
    }

    /// Two runs with a common past.
    pub fn siblings(&mut self) -> (Run, Run) {
        let start = self.start();
        let common = self.advance(&start, 4);
        (self.advance(&common, 4), self.advance(&common, 4))
    }
}

pub fn evaluate(expr: &Expr, point: &Point) -> Option<i128> {
    expr.evaluate(&|var| Some(point[var.index()]))
}

pub fn holds(condition: &Cond, point: &Point) -> Option<bool> {
    condition.evaluate(&|var| Some(point[var.index()]))
}

pub fn singleton(space: &Space, point: &Point) -> State {
    let mut state = State::top(space);
    space
        .variables()
        .iter()
        .for_each(|var| state.assign(var, &point[var.index()].into()));
    state
}

impl Run {
    pub fn merged(&self, other: &Run, state: State) -> Run {
        let shared = self
            .history
            .lines()
            .zip(other.history.lines())
            .take_while(|(a, b)| a == b)
            .count();
        let rest: Vec<&str> = other.history.lines().skip(shared).collect();
        let history = format!(
            "{}or, from line {shared}: {}\n",
            self.history,
            rest.join("; ")
        );
        Run {
            state,
            points: [&self.points[..], &other.points].concat(),
            history,
        }
    }

    /// Checks the points against both the state and its description.
    pub fn assert_sound(&self) {
        let description = self.state.to_cond();
        for (index, point) in self.points.iter().enumerate() {
            let is_inside =
                index > 40 || singleton(self.state.space(), point).is_included_in(&self.state);
            assert!(
                is_inside && holds(&description, point) != Some(false),
                "{}lost {point:?}: {description}",
                self.history
            );
        }
    }
}
