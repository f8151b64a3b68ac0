//! Seeded random graphs, with nested and irreducible loops, wrapping and non-linear terms.

use fastrand::Rng;
use loophead_ir::{BinaryOp, Comparison, Cond, Expr, Graph, Node, ProbeId, Range, Var};

use crate::build::*;

const RANGES: [Range; 4] = [INT, INT, INT, Range::unsigned(8)];

pub fn random_graph(seed: u64) -> Graph {
    let mut maker = Maker {
        random: Rng::with_seed(seed),
        next_id: 0,
    };
    let mut code: Vec<Code> = (0..4).map(|var| maker.start(Var(var))).collect();
    code.push(maker.counted_loop(2));
    code.extend(maker.block(2));
    code.push(maker.check());
    let mut graph = graph(&RANGES, code);
    if maker.random.u8(0..4) == 0 {
        let [from, to] = [0; 2].map(|_| Node::new(maker.random.usize(1..graph.node_count())));
        graph.add_edge(from, to, Vec::new());
    }
    if maker.random.bool() {
        graph.drop_dead_variables();
    }
    graph
}

struct Maker {
    random: Rng,
    next_id: u32,
}

impl Maker {
    fn var(&mut self) -> Var {
        Var(self.random.u32(0..4))
    }

    fn id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id
    }

    fn operand(&mut self) -> Expr {
        if self.random.u8(0..3) == 0 {
            self.var().into()
        } else {
            self.random.i128(-3..20).into()
        }
    }

    fn start(&mut self, var: Var) -> Code {
        if self.random.u8(0..4) == 0 {
            forget(var)
        } else {
            assign(var, self.random.i128(0..6))
        }
    }

    fn store(var: Var, value: Expr) -> Code {
        let range = RANGES[var.index()];
        assign(
            var,
            if range == INT {
                Expr::fits(range, value)
            } else {
                Expr::wrap(range, value)
            },
        )
    }

    fn value(&mut self) -> Expr {
        let left = Expr::Var(self.var());
        match self.random.u8(0..8) {
            0 => Expr::binary(BinaryOp::Rem, left, self.random.i128(2..5).into()),
            1 => Expr::binary(BinaryOp::Div, left + self.operand(), 2.into()),
            2 => left * self.operand(),
            3 => left - self.operand(),
            4 => left + self.operand(),
            _ => left,
        }
    }

    fn condition(&mut self) -> Cond {
        use Comparison::*;
        let comparison = [Less, Less, LessOrEqual, Equal, NotEqual][self.random.usize(0..5)];
        let holds = Cond::compare(comparison, self.value(), self.operand());
        match self.random.u8(0..8) {
            0 => Cond::any([holds, self.condition()]),
            1..4 => !holds,
            _ => holds,
        }
    }

    fn check(&mut self) -> Code {
        check(self.id(), self.condition())
    }

    fn block(&mut self, depth: u32) -> Vec<Code> {
        (0..self.random.usize(1..4))
            .map(|_| self.code(depth))
            .collect()
    }

    fn counted_loop(&mut self, depth: u32) -> Code {
        let counter = self.var();
        let test = match self.random.u8(0..6) {
            0 => None,
            1 => Some(self.condition()),
            2 => Some(Cond::unequal(counter, self.operand())),
            _ => Some(Cond::less(counter, self.operand())),
        };
        let mut body = self.block(depth);
        body.push(Maker::store(
            counter,
            Expr::Var(counter) + self.random.i128(1..3),
        ));
        Code::While(ProbeId(self.id()), test, body)
    }

    fn code(&mut self, depth: u32) -> Code {
        let var = self.var();
        match self.random.u8(0..if depth == 0 { 7 } else { 13 }) {
            0..3 => Maker::store(var, Expr::Var(var) + self.random.i128(-2..4)),
            3 => Maker::store(var, self.value()),
            4 => self.start(var),
            5 => when(self.condition(), vec![self.check()], vec![]),
            6 => when(self.condition(), vec![Code::Break], vec![]),
            7 => maybe(self.block(depth - 1), self.block(depth - 1)),
            8..11 => when(
                self.condition(),
                self.block(depth - 1),
                self.block(depth - 1),
            ),
            _ => self.counted_loop(depth - 1),
        }
    }
}
