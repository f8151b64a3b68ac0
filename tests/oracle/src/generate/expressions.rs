//! Expressions without side effects. Each can stand as an operand as it is.

use super::scope::{Item, Kind};
use super::{Generator, when};

const EDGES: &str = "«100¦127¦128¦255¦256¦(-128)¦32767¦65535¦65536¦2147483647¦(-2147483647 - 1)¦\
    4294967295u¦0x80000000¦4294967296¦0xffffffffffffffff¦9223372036854775807¦'\\xf0'¦(-1u)¦1ul»";

const FLOATS: &str =
    "«0.0¦(-0.0)¦0.5¦1.0¦1.0f¦0.1¦0.1f¦2.5¦(-1.5)¦10.0¦$L.0¦1e30f¦1e308¦1e-320¦16777216.0f»";

const ARITHMETIC: [&str; 22] = [
    "($a + $b)",
    "($a + $b)",
    "($a - $b)",
    "($a - $b)",
    "($a + $K)",
    "($a - $S)",
    "($K - $a)",
    "($a * «2¦3¦(-1)¦$K¦$b»)",
    "($a / «2¦3¦$L¦(-2)¦2u»)",
    "($a % «2¦$L¦$L¦$Lu¦(-3)»)",
    "($a «/¦%» «($b | 1)¦(($b & 3) + 1)»)",
    "($a & «1¦3¦7¦15¦~3¦$K¦$b»)",
    "($a «|¦^» «$K¦$b»)",
    "($a >> «1¦2¦7¦31¦($b & 7)»)",
    "(«(unsigned)$a¦($a & 15)» << «1¦2¦($b & 7)»)",
    "(«-¦~¦!¦+»$a)",
    "(($T)$a)",
    "((«unsigned char¦signed char¦unsigned¦_Bool»)$a)",
    "($c ? $a : $b)",
    "($c ? $K : $K)",
    "($a «<¦>» $b ? $a : $b)",
    "«($c)¦($a ?: $b)¦((void)$a, $b)»",
];

impl Generator {
    pub(super) fn constant(&mut self) -> String {
        let value = match self.random.u8(..40) {
            0..2 => return self.fill(EDGES, &[]),
            2..4 => return self.fill("«$L¦$S¦0»«u¦u¦l¦ull»", &[]),
            4..7 => self.random.i64(-4..0),
            7..18 => self.random.i64(0..4),
            18..21 => self.length() * 2,
            _ => self.length() + self.pick(&[-1, -1, 0, 0, 0, 1]),
        };
        match value {
            0.. => value.to_string(),
            _ => format!("({value})"),
        }
    }

    pub(super) fn expression(&mut self, depth: u32) -> String {
        if depth == 0 || self.chance(35) {
            return self.operand(depth);
        }
        let template = self.pick(&ARITHMETIC);
        let [a, b] = [depth - 1, 0].map(|depth| self.expression(depth));
        let c = self.condition(0);
        self.fill(template, &[('a', &a), ('b', &b), ('c', &c)])
    }

    fn operand(&mut self, depth: u32) -> String {
        let features = self.features;
        self.choose(&[
            (24, |this| Some(this.readable())),
            (5, |this| Some(this.constant())),
            (when(depth > 0, 7), |this| this.element(false)),
            (
                when(depth > 0 && features.pointers, 3),
                Self::through_cursor,
            ),
            (when(depth > 0 && features.floats, 3), |this| {
                let value = this.find(|it| it.is_scalar() && it.is_float())?.text;
                Some(this.fill("($x > -100 && $x < 100 ? (int)$x : 0)", &[('x', &value)]))
            }),
        ])
    }

    pub(super) fn condition(&mut self, depth: u32) -> String {
        if depth > 0 && self.chance(30) {
            let [a, b] = [(); 2].map(|()| self.condition(depth - 1));
            return self.fill(
                "«($a && $b)¦($a && $b)¦($a || $b)¦!($a)»",
                &[('a', &a), ('b', &b)],
            );
        }
        let features = self.features;
        self.choose(&[
            (12, |this| Some(this.fill("$V $R $K", &[]))),
            (7, |this| {
                Some(this.fill("$V«¦¦ + $S¦ - $S¦ + $V¦ * 2» $R $V", &[]))
            }),
            (3, |this| {
                Some(this.fill("«$V¦!$V¦$V % 2 == «0¦1»¦($V & $S)¦(unsigned)$V < $L»", &[]))
            }),
            (3, |this| Some(this.fill("$?", &[]))),
            (when(depth > 0, 3), |this| {
                Some(this.fill("$E $R «$K¦$V»", &[]))
            }),
            (when(features.floats, 12), |this| {
                let depths = [this.random.u32(..2), 0];
                let [a, b] = depths.map(|depth| this.float_expression(depth));
                Some(this.fill(
                    "«$a $R $b¦$a $R $b¦!($a $R $b)¦$a != $a¦!$a»",
                    &[('a', &a), ('b', &b)],
                ))
            }),
            (when(features.pointers, 2), Self::pointer_equality),
        ])
    }

    pub(super) fn float_expression(&mut self, depth: u32) -> String {
        if depth > 0 && self.chance(65) {
            let [a, b] = [depth - 1, 0].map(|depth| self.float_expression(depth));
            let template = "«($a «+¦+¦-¦-¦*¦*¦/» $b)¦($a «+¦-¦*¦/» $b)¦(-$a)¦((float)$a)¦fabs($a)¦($a < $b ? $a : $b)»";
            return self.fill(template, &[('a', &a), ('b', &b)]);
        }
        self.choose(&[
            (8, |this| {
                Some(this.find(|it| it.is_scalar() && it.is_float())?.text)
            }),
            (5, |this| Some(this.fill(FLOATS, &[]))),
            (2, |this| Some(this.fill("((«float¦double»)$V)", &[]))),
            (1, |_| Some("__VERIFIER_nondet_double()".to_owned())),
        ])
    }

    /// Mostly within `0..length`, so that runs get far.
    pub(super) fn index(&mut self, length: &str) -> String {
        let template = match self.random.u8(..20) {
            0..7 => "(unsigned)$v % «($n)¦($n)¦($n)¦($n$D)»",
            7..10 => "«0¦0¦1¦$n - 1¦$n / 2»",
            10..13 => "$v >= 0 && $v < $n$D ? $v : 0",
            13..15 => "$v & 1",
            15 => "$v < 0 ? 0 : $v «>=¦>=¦>» $n ? $n - 1 : $v",
            16 => "«$v % ($n)¦$v & 3¦$n - 1 - $v¦$v / 2»",
            _ => "$v",
        };
        let value = self.readable();
        self.fill(template, &[('v', &value), ('n', length)])
    }

    pub(super) fn element(&mut self, to_write: bool) -> Option<String> {
        let array = self.find(|it| !it.lengths().is_empty() && (it.is_writable || !to_write))?;
        let first = self.index(&array.lengths()[0]);
        Some(self.element_at(&array, &first))
    }

    pub(super) fn element_at(&mut self, array: &Item, first: &str) -> String {
        if array.is_buffer() && self.features.pointers && self.chance(15) {
            return format!("(*({} + ({first})))", array.text);
        }
        let rest = array.lengths()[1..].iter();
        let rest: String = rest
            .map(|length| format!("[{}]", self.index(length)))
            .collect();
        format!("{}[{first}]{rest}", array.text)
    }

    pub(super) fn through_cursor(&mut self) -> Option<String> {
        let cursor = self.find(|it| it.kind == Kind::Cursor)?.text;
        Some(self.fill("«(*$p)¦(*$p)¦$p[0]¦$p[«1¦1¦-1¦$V & 1»]»", &[('p', &cursor)]))
    }
}
