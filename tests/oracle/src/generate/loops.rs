//! Loops. In the templates, `$i` and `$j` are new variables and `$n` is a limit.

use super::scope::{Item, Kind};
use super::{Generator, when};

/// `$a` is an access that `$i` indexes, or nothing.
const COUNTED: [&str; 13] = [
    "for ($t $i = 0; $i < $n$D; $i++) {\n$a\n$B\n}",
    "for ($t $i = 0; $i < $n; «$i++¦++$i¦$i += $S») {\n$B\n$a\n}",
    "for ($t $i = «0¦1¦$V»; $i «<¦<¦<=¦!=» $n; $i += $S) {\n$a\n$B\n}",
    "for ($t $i = $n - 1$D; $i «>=¦>¦>» 0; «$i--¦$i -= $S») {\n$a\n$B\n}",
    "for ($t $i = $n; $i-- > 0;) {\n$a\n$B\n}",
    "for ($t $i = 0; $i < $n$D && «$?¦more()¦$C»; $i++) {\n$a\n$B\n}",
    "for ($t $i = 0; ; $i++) {\nif ($i «>=¦==¦>» $n) break;\n$a\n$B\n}",
    "for ($t $i = 0; «$i++¦++$i» < $n - 1;) {\n$B\n$a\n}",
    "for ($t $i = 1; $i < $n; $i «*= 2¦<<= 1¦+= $i») {\n$a\n$B\n}",
    "for ($t $i = 0; more(); $i = «($i + 1) % ($n$D)¦$i < $n - 1$D ? $i + 1 : 0») {\n$a\n$B\n}",
    "for ($t $i = 0; $i < «100¦255¦300¦1000»; $i += $S) {\n$B\n}",
    "for ($t $i = 0; $i < $n; $i++) {\n$a\n«$W += $S¦$W++¦if ($C) $W++¦$W += $i»;\n}",
    "for ($t $i = 0; $i < $n$D; $i++) {\n$a\n}",
];

/// Their variables stay in scope afterwards.
const OPEN: [&str; 13] = [
    "while ($i < $n$D) {\n$i += $S;\n$B\n}",
    "while ($i «<¦<=» $j) {\n$a\n$i += $S;\n$j«--¦ -= 2»;\n$B\n}",
    "while ($i < $j) {\n$a\nif («$?¦$C») $i++; else $j--;\n}",
    "while ($i < $j) {\nif ($?) $i = ($i + $j) / 2 + 1; else $j = $i + ($j - $i) / 2;\n$a\n}",
    "do {\n$a\n$B\n} while («++$i¦$i++¦($i += 2)» «<¦<¦!=» $n);",
    "do {\n$i++;\n$j «+=¦-=» $S;\n$B\n} while («$?¦$i < $n¦$C && $i < $n»);",
    "while («more()¦$?») {\nif («$?¦$C») { if ($i < $n - 1$D) $i++; else $i = 0; }\n$a\n$B\n}",
    "for (;;) {\nif ($i <= $n) $j++; else $j--;\nif ($j < «0¦1») break;\n$i++;\n«$B¦»\n}",
    "$j = 1;\nwhile (more()) {\n$a\n$i += $j;\nif ($i «>=¦==» $n - 1$D) $j = -1;\nif ($i «<=¦==» 0) $j = 1;\n}",
    "$j = 0;\nfor (; $i < $n; $i++) {\nif ($C) $j «++¦+= 2¦= $i¦= !$j»;\n«$B¦»\n}",
    "for (; $i < $n; $i++) {\n$a\nif («$C¦$?») break;\n«$B¦»\n}\nif («$?¦$i != $n¦$i < $n») {\n$a\n}",
    "$j = 0;\nfor (; $i < $n; $i++) $j += $S;\nwhile ($i > 0) { $i--; $j -= $S; }\nif ($?) assert($j $R 0);",
    "if ($C) goto $l;\nwhile ($i < $n) {\n$i++;\n{\n$B\n}\n$l: $j«++¦--¦ = $i»;\n«$B¦»\n}",
];

const MADE_OF_JUMPS: [&str; 3] = [
    "$l: {\n$a\n$B\n}\nif (++$i < $n$D) goto $l;",
    "$l: if ($i < $n$D) {\n$a\n$i += $S;\n$B\nif («1¦more()») goto $l;\n}",
    "switch ($I & 1) {\ncase 0: do {\n$j--;\ncase 1: $i++;\n$B\n} while ($i < $n);\n}",
];

/// `$p` walks over `$b`.
const WALKS: [&str; 5] = [
    "for ($t *$p = $b; $p «<¦<¦!=¦<=» $b + $n; $p++) {\n$u\n$B\n}",
    "for ($t *$p = $b + $n; $p «>¦!=» $b;) {\n--$p;\n$u\n$B\n}",
    "for ($t *$p = $b, *$q = $b + $n - 1$D; $p < $q; $p++, $q--) {\n$u\n$W = *$q;\n$B\n}",
    "for ($t *$p = $b; $p - $b < $n$D; $p += $S) {\n$u\n$B\n}",
    "for ($t *$p = $b; «$p < $b + $n && ¦$p < $b + $n && ¦»*$p; $p++) {\n$B\n}",
];

impl Generator {
    pub(super) fn repeat(&mut self) -> Option<()> {
        self.choose(&[
            (10, |this| this.scoped(|this| this.counting_loop(&COUNTED))),
            (9, |this| this.counting_loop(&OPEN)),
            (2, |this| this.counting_loop(&MADE_OF_JUMPS)),
            (3, |this| {
                this.in_loop(|this| this.emit("while («more()¦$?¦$C && more()») {\n$B\n$B\n}", &[]))
            }),
            (
                when(self.features.pointers || self.features.strings, 6),
                Self::walk,
            ),
        ]);
        Some(())
    }

    fn in_loop<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|this| {
            this.jumps
                .extend(["break;", "continue;"].map(str::to_owned));
            write(this)
        })
    }

    fn counting_loop(&mut self, templates: &[&str]) -> Option<()> {
        let array = self.find(|it| !it.lengths().is_empty())?;
        let (template, ty) = (self.pick(templates), self.integer_type());
        let [i, j, label] = ["i", "j", "again"].map(|stem| self.name(stem));
        let element = self.element_at(&array, &i);
        let (limit, access) = match self.random.u8(..10) {
            0..3 => (self.fill("«$V¦$V¦$K»", &[]), ""),
            3..7 if array.is_writable => (array.lengths()[0].clone(), "$e = «$V¦$K¦$i»;"),
            _ => (array.lengths()[0].clone(), "$W «=¦+=» $e;"),
        };
        let access = self.fill(access, &[('e', &element), ('i', &i)]);
        let template = template.replace("$a", &access);
        let bindings = [
            ('t', ty),
            ('i', &i),
            ('j', &j),
            ('n', &limit),
            ('l', &label),
        ];
        if templates != COUNTED {
            self.emit("$t $i = 0, $j = $n$D;", &bindings);
            self.declare(Item::new(&j, ty, Kind::Register));
        }
        let mut counter = Item::new(&i, ty, Kind::Register);
        counter.is_writable = self.chance(15);
        self.declare(counter);
        match templates == MADE_OF_JUMPS {
            true => self.emit(&template, &bindings),
            false => self.in_loop(|this| this.emit(&template, &bindings)),
        }
    }

    fn walk(&mut self) -> Option<()> {
        let buffer = self.find(Item::is_buffer)?;
        let [p, q] = ["p", "q"].map(|stem| self.name(stem));
        let (ty, usage) = match buffer.is_writable {
            true => (buffer.ty.clone(), "«*$p = $V¦$W = *$p¦$W = $p[0]»;"),
            false => (format!("const {}", buffer.ty), "$W = *$p;"),
        };
        let usage = self.fill(usage, &[('p', &p)]);
        let (name, length) = (&buffer.text, &buffer.lengths()[0]);
        let bindings = [
            ('t', &*ty),
            ('p', &p),
            ('q', &q),
            ('b', name),
            ('n', length),
            ('u', &usage),
        ];
        self.in_loop(|this| {
            let distance = format!("({p} - {name})");
            this.declare(Item::new(&distance, "long", Kind::Unaddressable).read_only());
            this.emit_one_of(&WALKS, &bindings)
        })
    }
}
