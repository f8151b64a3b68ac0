//! Scenes in which a pointer is made, travels, may outlive its object, and is used.
//!
//! `$t` is the type pointed at, `$m` leads from one to a number in it, and `$l` scans that number.
//! `$n` is a length, and `$i` an index that is mostly below it.
//! Each part reads the pointer as `$o`, and a route gives the next one.

use super::{Generator, when};

/// Each comes with the pointer that it makes.
const ELEMENTS: [(&str, &str); 8] = [
    (
        "«¦static »$t $a[$n] = {0};",
        "«&$a[$i]¦&$a[$i]¦($a + ($i))¦($a + $n$D - 1)»",
    ),
    ("^$z$t $a[$n];", "«&$a[$i]¦($a + ($i))¦&$a[$n - 1$D]»"),
    (
        "$t *$a = calloc($n, sizeof *$a);\nif (!$a) $J",
        "«&$a[$i]¦($a + ($i))¦$a»",
    ),
    ("$t $a[$n][4] = {0};", "«$a[$i]¦&$a[$i][0]»"),
    (
        "^$z$t $a[$n];\n^$z$t *$b(int i) {\n^«if (i < 0 || i >= $n$D) return $a;¦if (i < 0) i = 0;¦»\n^return «&$a[i]¦$a + i»;\n^}",
        "$b($i)",
    ),
    (
        "^$z$t *$b($t *v, int n) {\n^int i = 0;\n^while (i < n«¦ - 1¦ - 1» && v[i]$m != $S) i++;\n^return «&v[i]¦v + i»;\n^}\n$t $a[$n] = {0};",
        "$b($a, $n)",
    ),
    (
        "^$z$t *$b($t *v, int n) {\n^return «v + n - 1¦&v[n - 1]¦v + n / 2¦v + n$D - 1»;\n^}\n$t $a[$n] = {0};",
        "$b($a, «$n¦$n¦$i»)",
    ),
    (
        "$t $a[$n] = {0}, *$b = $a;\nwhile ($b < $a + $n - 1$D && more()) $b++;",
        "$b",
    ),
];

/// Objects that may be too short for a `$t`.
const SHORT: [(&str, &str); 7] = [
    (
        "$t *$a = malloc(«sizeof $a¦sizeof *$a¦sizeof *$a$D¦$n»);\nif (!$a) $J",
        "$a",
    ),
    (
        "$t *$a = «calloc($i & 3, sizeof *$a)¦malloc(($i & 3) * sizeof *$a)»;\nif (!$a) $J",
        "$a",
    ),
    (
        "size_t $b = (unsigned)$I % 40;\nchar *$a = calloc($b, 1);\nif (!$a«¦ || $b < sizeof($t)$D¦ || $b < 2») $J",
        "(($t *)$a)",
    ),
    (
        "_Alignas(8) unsigned char $a[«$n¦sizeof($t)$D + 1¦2 * sizeof($t)»] = {0};",
        "(($t *)«$a¦$a¦($a + 8)¦&$a[($i & 1) * 8]»)",
    ),
    ("«$t¦$t¦short¦int¦char» $a = {0};", "(($t *)&$a)"),
    (
        "^$zvoid *$b(size_t n) {\n^return «malloc(n)¦calloc(1, n)¦malloc(n / 2 + 1)»;\n^}\n$t *$a = $b(«sizeof *$a¦sizeof *$a¦sizeof $a»);\nif (!$a) $J",
        "$a",
    ),
    (
        "^$z$t *$b(void) {\n^return malloc(«sizeof($t)¦sizeof($t)¦sizeof($t *)¦sizeof($t) - 1»);\n^}\n$t *$a = $b();\nif (!$a) $J",
        "$a",
    ),
];

const BLOCK: (&str, &str) = (
    "$t *$a = «calloc($n, sizeof *$a)¦malloc($n * sizeof *$a)»;\nif (!$a) $J",
    "«$a¦$a¦$a¦($a + 1)»",
);

/// What may end the life of the block `$a`.
const RELEASES: [&str; 11] = [
    "«¦if ($?) ¦if ($C) »free($a);",
    "if ($?) {\nfree($a);\n$J\n}",
    "^$zvoid $c(«$t¦void» *p) {\n^«free(p);¦if (more()) free(p);¦»\n^}\n$c($a);",
    "^$zvoid $c($t *p, int n) {\n^if (n $R $S) free(p);\n^}\n$c($a, «$K¦$V»);",
    "^$zvoid $c($t **p) {\n^free(*p);\n^«*p = calloc($n, sizeof **p);¦»\n^}\n$c(&$a);\nif (!$a) $J",
    "$a = realloc($a, «1¦$n¦2 * $n» * sizeof *$a);\nif (!$a) $J",
    "$t *$c = realloc($a, 2 * $n * sizeof *$a);\n«if ($c) $a = $c;¦if (!$c) $J¦if ($c) $J»",
    "^$zvoid $c($t *p) {\n^p = realloc(p, «1¦2 * $n» * sizeof *p);\n^}\nif ($?) $c($a);",
    "$t *$c = calloc($n, sizeof *$c);\nif (!$c) $J\nfree(«$c¦$? ? $a : $c»);",
    "for (int $c = 0; $c < «1¦2»; $c++) {\n($a[0])$m = $c;\nif ($?) {\nfree($a);\n«break;¦»\n}\n}",
    "^$zvoid $b(void *p) {\n^free(p);\n^}\nvoid (*$c)(void *) = $b;\nif ($?) $c($a);",
];

/// Pointers to locals that may have ended.
const ENDED: [(&str, &str); 5] = [
    (
        "$t $b = {0}, *$a = &$b;\n«if ($?) ¦»{\n«¦¦static »$t $c[$n] = {0};\n$a = «$c¦&$c[1]»;\n(*$a)$m = $K;\n}",
        "$a",
    ),
    (
        "^$z$t *$b(void) {\n^«¦¦static »$t v[$n] = {0};\n^$t *p = v;\n^return p;\n^}",
        "$b()",
    ),
    (
        "^$z$t *$b($t *p, int n) {\n^$t v = {0};\n^if (n $R $S) p = &v;\n^return p;\n^}\n$t $a = {0};",
        "$b(&$a, «$K¦$V»)",
    ),
    (
        "^$zvoid $b($t **out) {\n^«¦¦static »$t v[$n] = {0};\n^*out = v;\n^}\n$t $c = {0}, *$a = &$c;\n«if ($?) ¦»$b(&$a);",
        "$a",
    ),
    (
        "^$z$t $c, *$a;\n^$zvoid $b(void) {\n^$t v = {0};\n^$a = &v;\n^(*$a)$m = 1;\n^«$a = &$c;¦if (more()) $a = &$c;¦»\n^}\n$b();",
        "$a",
    ),
];

/// `$p` and `$q` are new in each.
const ROUTES: [(&str, &str); 9] = [
    ("$t *$p = $o;", "$p"),
    ("$t $q = {0}, *$p = &$q;\nif ($C) $p = $o;", "$p"),
    (
        "%struct $q { int n; $t *to; };\nstruct $q $p = «{1, $o};¦{0};\n$p.to = $o;»",
        "$p.to",
    ),
    (
        "%struct $q { $t *to; int n; };\nstruct $q *$p = calloc(1, sizeof *$p);\nif (!$p) $J\n$p->to = $o;",
        "$p->to",
    ),
    ("^$z$t *$p;\n$p = $o;", "$p"),
    (
        "^static $t *$q;\n^$z$t *$p($t *p) {\n^if (p) $q = p;\n^return $q;\n^}\n$p($o);",
        "$p(0)",
    ),
    (
        "^$z$t *$q($t *p) {\n^«¦for (int i = 0; i < 2; i++) more();»\n^return p;\n^}",
        "$q($o)",
    ),
    (
        "^$zvoid $q($t **out, $t *p) {\n^*out = p;\n^}\n$t *$p = 0;\n$q(&$p, $o);",
        "$p",
    ),
    ("void *$p[1] = {$o};", "(($t *)$p[0])"),
];

/// The body of a function that takes `p` to point at one `$t`.
const BODY: &str = "«^(*p)$m = $K;¦^p[0]$m += 1;¦^for (int i = 0; i < $S; i++) (*p)$m = i;¦\
    ^while (more()) {\n^if ((*p)$m > $S) return 1;\n^}¦^memset(p, 0, sizeof *p);¦\
    ^$t copy = {0};\n^«*p = copy¦copy = *p¦memcpy(&copy, p, sizeof copy)»;¦\
    ^((char *)p)[sizeof *p - 1] = 0;»\n^return «0¦(*p)$m»;";

/// `$w` is such a body.
const USES: [&str; 13] = [
    "«(*$o)$m = $V¦$W = (*$o)$m¦($o)[0]$m++¦$W = ($o)[«0¦1»]$m»;",
    "^$zint $f($t *p) {\n$w\n^}\n«$W = ¦»$f($o);",
    "^$zint $f($t *p) {\n$w\n^}\n«$W = ¦»$f($o);",
    "^$zint $f($t *p) {\n$w\n^}\n^$zint $g($t *p) {\n^return «$f(p)¦$f(p) + $f(p)¦more() ? $f(p + 1) : 0»;\n^}\n$g($o);",
    "^$zint $f($t *p) {\n$w\n^}\n^$zint $g($t *p) {\n^return !p;\n^}\nint (*$h)($t *) = «$f¦$C ? $f : $g»;\n$W = $h($o);",
    "^$zint $f($t *p) {\n$w\n^}\n^$zvoid $g($t *v, int n, int (*each)($t *)) {\n^for (int i = 0; i «<¦<¦<=» n; i++) each(«&v[i]¦v + i»);\n^}\n$g($o, «1¦1¦2», $f);",
    "^$zint $f(void *context) {\n^$t *p = context;\n$w\n^}\n«$f($o);¦int (*$h)(void *) = $f;\n$h($o);»",
    "%struct $s { int n; $t *to; };\n^$zint $f(struct $s *s) {\n^$t *p = s->to;\n$w\n^}\nstruct $s $h = {1, $o};\n$f(&$h);",
    "^$zint $f($t *p, int n) {\n^if (n > 0) return $f(«p¦p + 1», n - 1);\n$w\n^}\n$f($o, «0¦1¦$V & 1»);",
    "^$zvoid $f($t p[static 1]) {\n^for (int i = 0; i < 1; i++) p[i]$m = i;\n^}\n$f($o);",
    "^$zvoid $f($t p[static 2]) {\n^for (int i = 0; i < 2; i++) p[i]$m = i;\n^}\n$f($o);",
    "^$zint $f($t *v, int n) {\n^int sum = 0;\n^for (int i = 0; i < n; i++) sum += v[i]$m;\n^return sum;\n^}\n$W = $f($o, «1¦1¦2¦$V & 1»);",
    "^$zint $f($t *p) {\n^return sscanf(\"12\", \"$l\", &(*p)$m);\n^}\n«$f($o)¦scanf(\"$l\", &(*$o)$m)¦memset($o, 0, sizeof($t))»;",
];

impl Generator {
    pub(super) fn handover_scene(&mut self) -> Option<()> {
        let (handovers, lifetimes) = (self.features.handovers, self.features.lifetimes);
        let ((source, pointer), release) = self.choose(&[
            (when(handovers, 3), |this| Some((this.pick(&ELEMENTS), ""))),
            (when(handovers, 2), |this| Some((this.pick(&SHORT), ""))),
            (when(lifetimes, 3), |this| {
                Some((BLOCK, this.pick(&RELEASES)))
            }),
            (when(lifetimes, 2), |this| Some((this.pick(&ENDED), ""))),
        ]);
        let (ty, member, conversion) = self.pointee();
        let length = self.length().to_string();
        let index = self.index(&length);
        let mut parts = vec![source.to_owned()];
        let mut pointer = self.decide(pointer);
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            let [p, q] = ["zp", "zq"].map(|stem| self.name(stem));
            let (route, next) = self.pick(&ROUTES);
            let bind = |text: &str| {
                text.replace("$p", &p)
                    .replace("$q", &q)
                    .replace("$o", &pointer)
            };
            parts.push(bind(route));
            pointer = bind(next);
        }
        parts.push(release.to_owned());
        parts.push(self.pick(&USES).replace("$w", BODY).replace("$o", &pointer));
        let index = format!("({index})");
        let bindings = [
            ('t', &*ty),
            ('m', member),
            ('n', &length),
            ('i', &index),
            ('l', conversion),
        ];
        self.scene(&parts.join("\n"), &bindings)
    }

    /// A type, the way to a number in it, and a conversion for that. The conversion of a field is the
    /// right one, since a store that runs into the next field would go unnoticed.
    fn pointee(&mut self) -> (String, &'static str, &'static str) {
        const NUMBERS: [(&str, &str); 4] = [
            ("int", "%d"),
            ("short", "%hd"),
            ("unsigned char", "%hhu"),
            ("long long", "%lld"),
        ];
        let [first, row, last] = [(); 3].map(|()| self.pick(&NUMBERS));
        if self.chance(50) {
            return (self.element_type().to_owned(), "", first.1);
        }
        let (ty, length) = (self.name("struct e"), self.random.u8(2..=4));
        let fields = format!(
            "{} first; {} row[{length}]; {} last;",
            first.0, row.0, last.0
        );
        self.files.types += &format!("{ty} {{ {fields} }};\n");
        let members = [
            (".first", first),
            (".row[1]", row),
            (".last", last),
            (".last", last),
        ];
        let (member, number) = self.pick(&members);
        (ty, member, number.1)
    }
}
