//! Assignments, branches, jumps and the checks.

use super::scope::Item;
use super::{Generator, when};

const DEEPEST: usize = 5;

const UPDATES: [&str; 16] = [
    "$x = $E;",
    "$x = $E;",
    "$x = «$K¦$V¦$V + $S¦$V - $S¦$V + $V»;",
    "«$x++¦++$x¦$x++¦$x--¦--$x»;",
    "$x «+=¦+=¦-=» «$S¦$S¦$V»;",
    "$x «+=¦-=¦*=¦&=¦|=¦^=» $E;",
    "$x «/=¦%=¦>>=¦<<=» «1¦2¦3»;",
    "if ($x < $L$D) $x++;",
    "if ($x > 0$D) $x--;",
    "if ($x «<¦!=» $L - 1$D) $x++; else $x = 0;",
    "if («++$x¦$x++» «>=¦==¦>» $L) $x = 0;",
    "$x = ($x + $S) % $L;",
    "$x = «-$x¦!$x¦1 - $x»;",
    "if ($x «>¦<» $K) $x = $K;",
    "$x = «$I¦$I % $L¦$I & 7¦__VERIFIER_nondet_longlong()¦$?»;",
    "$x = $C;",
];

/// `$x` is changed and used nowhere else, except across a sequence point.
const SIDE_EFFECTS: [&str; 9] = [
    "$W = «$x++¦++$x¦$x--¦--$x» «+¦-¦*» $E;",
    "$W = ($x = $E) «+¦-¦&» $V;",
    "$W = $x «=¦+=¦-=» $E;",
    "$W = («$x++¦$x = $V¦$x += $S», $x + $V);",
    "if («$x++¦--$x¦($x = $V)» $R $K «&&¦||» «$x¦$x++» $R $V) $W = $x;",
    "$W = $C ? $x++ : «$x--¦$x¦($x = $K)»;",
    "$W = $x++ $R $K ? $x : $K;",
    "(void)($C «&&¦||» «$x++¦($x = $K)»);",
    "$W = ({ $x «=¦+=» $K; $x + $V; });",
];

/// `$e` is the element at `$i` of an array of length `$n`.
const GUARDED_ACCESSES: [&str; 6] = [
    "if ($i >= 0$D && $i < $n$D) «$e = $E¦$W = $e¦$e++»;",
    "if ($i >= 0 && $i «<¦<¦<=» $n) «$e = $V¦$W = $e¦$e += $S»;",
    "if ((«unsigned¦size_t¦unsigned char»)$i < $n$D) $e = $K;",
    "if ($i < 0 || $i «>=¦>=¦>» $n) $J\n«$e = $E¦$W = $e»;",
    "if ($i < $n$D && $?) $W = $e;",
    "if ($? && $?) $e = $V;",
];

const CHECKS: [&str; 7] = [
    "if ($? && $?) assert($C);",
    "if ($? && $?) assert($V «<=¦<¦!=» $K);",
    "if ($?) assert(«$V >= 0¦$V <= $L * 2¦$V != $K¦$C || $C»);",
    "if ($C && $C && $?) assert(«0¦$C»);",
    "if ($x «!=¦>¦>¦>=¦<» 0) $W = $E «/¦%» $x;",
    "if ($x $R $V && $?) $W = $K «/¦%» ($x - «$V¦$K»);",
    "if ($? && $?) $W «/=¦%=» «$x¦$E»;",
];

const FLOAT_UPDATES: [&str; 6] = [
    "$x = $F;",
    "$x «+=¦-=¦*=¦/=» «$F¦0.5¦0.1f¦2»;",
    "«$x++¦$x--¦$x = -$x¦$x = __VERIFIER_nondet_double()»;",
    "if («$x > $L¦!($x <= $L)») $x = $L;\nif («$x < -1¦!($x >= 0)») $x = 0;",
    "if ($x «>=¦>» «0¦-1» && $x «<¦<=» $L) $W = $x;",
    "if ($x «>¦!=¦>=» «0¦0.1») $x = $F / $x;",
];

impl Generator {
    pub(super) fn statements(&mut self) {
        self.scoped(|this| {
            for _ in 0..this.random.u32(1..=3) {
                this.statement();
            }
        });
    }

    pub(super) fn statement(&mut self) {
        self.statements_left -= 1;
        let nests = self.statements_left > 0 && self.indentation < DEEPEST;
        let features = self.features;
        self.choose(&[
            (24, Self::update),
            (5, Self::side_effect),
            (8, Self::guarded_access),
            (5, Self::store),
            (8, Self::check),
            (2, Self::register),
            (when(self.jumps.len() > 1, 4), |this| {
                this.emit("if ($C) $J", &[])
            }),
            (when(nests, 9), Self::branch),
            (when(nests, 3), Self::switch),
            (when(nests, 2), Self::forward_jump),
            (
                when(nests, 48 / self.indentation.pow(2) as u32),
                Self::repeat,
            ),
            (when(features.floats, 20), Self::float_update),
            (when(features.pointers, 20), Self::pointer_statement),
            (when(features.records, 5), Self::record_statement),
            (when(features.strings, 35), Self::string_statement),
            (
                when(features.strings || features.pointers, 7),
                Self::library_statement,
            ),
            (when(features.calls, 18), Self::call),
            (
                when(features.handovers || features.lifetimes, 32),
                Self::handover_scene,
            ),
            (when(features.overflows, 25), Self::overflow_scene),
            (when(features.contracts, 45), Self::contract_scene),
            (when(features.inference, 60), Self::inference_scene),
            (when(features.buffers, 25), Self::buffer_scene),
        ]);
    }

    fn update(&mut self) -> Option<()> {
        let target = self.writable();
        self.emit_one_of(&UPDATES, &[('x', &target)])
    }

    fn float_update(&mut self) -> Option<()> {
        let Some(target) = self.find(|it| it.is_scalar() && it.is_float() && it.is_writable) else {
            return self.register();
        };
        self.emit_one_of(&FLOAT_UPDATES, &[('x', &target.text)])
    }

    fn side_effect(&mut self) -> Option<()> {
        self.with_reserved(|this, name| {
            if this.chance(70) {
                return this.emit_one_of(&SIDE_EFFECTS, &[('x', name)]);
            }
            let array = this.find(|it| !it.lengths().is_empty() && it.is_writable)?;
            let index = this.fill("«$x++¦$x++¦++$x¦--$x»", &[('x', name)]);
            let element = this.element_at(&array, &index);
            let bindings = [('x', name), ('e', &element), ('n', &array.lengths()[0])];
            this.emit("if ($x «>=¦>» 0 && $x < $n$D) $e = $V;", &bindings)
        })?
    }

    fn guarded_access(&mut self) -> Option<()> {
        let array = self.find(|it| !it.lengths().is_empty() && it.is_writable)?;
        let index = self.fill("«$V¦$V¦$V¦$V¦($V + $S)¦($V - $V)¦($V * 2)»", &[]);
        let element = self.element_at(&array, &index);
        let bindings = [('i', &*index), ('e', &element), ('n', &array.lengths()[0])];
        self.emit_one_of(&GUARDED_ACCESSES, &bindings)
    }

    fn store(&mut self) -> Option<()> {
        let element = self.element(true)?;
        self.emit("$e «=¦=¦=¦+=» «$E¦$K¦$V»;", &[('e', &element)])
    }

    fn check(&mut self) -> Option<()> {
        let value = self.find(Item::is_integer)?.text;
        self.emit_one_of(&CHECKS, &[('x', &value)])
    }

    fn branch(&mut self) -> Option<()> {
        self.emit(
            "if ($C) {\n$B\n«¦¦} else {\n$B\n¦} else if ($C) {\n$B\n»}",
            &[],
        )
    }

    fn switch(&mut self) -> Option<()> {
        self.emit("switch («$V¦$V % 4¦$I¦$E») {", &[]);
        let mut labels = vec![
            "case 0",
            "case 1",
            "case 2",
            "case -1",
            "case 3 ... 6",
            "case 255",
            "default",
        ];
        self.random.shuffle(&mut labels);
        self.scoped(|this| {
            this.jumps.push("break;".to_owned());
            for label in &labels[..this.random.usize(2..=4)] {
                this.emit("$l: {", &[('l', label)]);
                this.scoped(Self::statement);
                this.emit("«break;¦break;¦»\n}", &[]);
            }
        });
        self.emit("}", &[])
    }

    fn forward_jump(&mut self) -> Option<()> {
        let label = self.name("skip");
        self.scoped(|this| {
            this.jumps.push(format!("goto {label};"));
            this.emit("{\nif ($C) goto $l;\n$B\n}\n$l: ;", &[('l', &label)])
        })
    }
}
