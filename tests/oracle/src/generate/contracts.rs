//! Scenes with stated contracts, which some runs keep and others break.
//!
//! `$t` is an element's type and `$e` a count's. `$n` is a length, `$i` an index that is mostly below
//! it, and `$w` a count that is mostly no more.

use super::Generator;

const REQUIREMENTS: [&str; 14] = [
    "// loophead: requires count(v) >= n",
    "// loophead: requires count(v) >= n && n > 0",
    "// loophead: requires n >= 0 && count(v) > n",
    "// loophead: requires bytes(v) >= n * sizeof *v$D",
    "// loophead: requires v == 0 || count(v) >= n",
    "// loophead: requires n >= 0 && n < $n$D && count(v) >= $n",
    "// loophead: requires count(v) >= «2 * n¦n / 2¦n + $S¦n - 1¦n % 4»",
    "// loophead: requires count(v) >= «min(n, 4)¦max(n, 1)¦(n > 3 ? n : 1)»",
    "// loophead: requires n «<¦<=¦!=» $n",
    "// loophead: requires count(v + 1) >= n",
    "// loophead: requires count(v) >= n && all(k, 0, n, v[k] >= 0 && v[k] < n)",
    "// loophead: requires count(v) >= 1 && *v >= 0 && count(v) > *v",
    "/*@ requires 0 < n <= $n && \\valid(v + (0 .. n - 1)); */",
    "__attribute__((access(read_write, 1, 2)))",
];

const USES_OF_ARRAY: [&str; 12] = [
    "for ($e i = 0; i «<¦<¦<¦<=» n; i++) v[i] = «i¦0¦$S»;\nreturn 0;",
    "for ($e i = 0; i < n; i++) v[«2 * i¦i / 2¦n - 1 - i¦i + 1»] = 1;\nreturn 0;",
    "return v[«n¦n - 1¦n - 1¦n / 2¦0¦1¦$n - 1»];",
    "return n > 0 ? v[n - 1$D] : 0;",
    "int sum = 0;\nwhile (n-- > 0) sum ^= «v[n]¦*v++»;\nreturn sum;",
    "if (n > 0) memset(v, 0, n * sizeof *v$D);\nreturn 0;",
    "if (n «<=¦==» «0¦1») return 0;\nv[n - 1] = 0;\nreturn $f(«v¦v + 1¦v + 1», n - «1¦1¦2»);",
    "«n++¦n--¦v++¦n /= 2¦n = __VERIFIER_nondet_int() & 3»;\nreturn n > 0 ? v[n - 1] : 0;",
    "«¦¦v[0] = $K;\n¦v[n - 1]++;\n»return v[v[«0¦0¦n - 1»]];",
    "for ($e i = 0; i < n; i++) v[v[i]] «= 0¦+= 1¦= i»;\nreturn 0;",
    "$t *end = v + n;\nwhile (v < end) *v++ = 0;\nreturn 0;",
    "if (!v) return 0;\nassert(n «<¦<=¦>» «$n¦0»);\nreturn 12 / n;",
];

const ARRAYS: [&str; 3] = [
    "«¦static »$t $a[$n] = {«0¦1¦$S, $S»};",
    "$t *$a = calloc($n, sizeof *$a);\nif (!$a) $J",
    "$t $b[$n + 1] = {0}, *$a = $b + «1¦1¦$?¦2»;",
];

const CALLS_WITH_ARRAY: [&str; 6] = [
    "«$W = ¦»$f($a, $w);",
    "$f($a, $w);\n$f($a, $w);",
    "«$f($a + 1, $n - 1$D)¦$f($a + $i, 1)¦$f($? ? $a : 0, $w)»;",
    "for (int $c = 1; $c <= $n$D; $c++) $f($a, $c);",
    "^«// loophead: requires count(u) >= m$D¦// loophead: requires count(u) > m && m > 0¦»\n^$zint $g($t *u, $e m) {\n^return «$f(u, m$D)¦m > 1 ? $f(u + 1, m - 1) : 0¦$f(u, m / 2)»;\n^}\n$g($a, $w);",
    "int (*$h)($t *, $e) = $f;\n$h($a, $w);",
];

const INVARIANTS: [&str; 9] = [
    "used >= 0 && used <= cap && count(items) >= cap",
    "used >= 0 && used <= cap && count(items) >= cap",
    "used <= cap && count(items) >= cap",
    "used >= 0 && used < cap && count(items) >= cap",
    "used >= 0 && used <= cap && (items == 0 || count(items) >= cap)",
    "used >= 0 && count(items) >= used && cap <= $n",
    "used >= 0 && used <= $n$D && count(items) >= $n",
    "used >= 0 && cap >= 0 && used <= 64 && cap <= 64 && count(items) >= used * cap",
    "used >= 0 && used <= cap && bytes(items) >= cap * sizeof *items",
];

/// What a function does with its structures `l` and `m`, which may be one.
const OPERATIONS: [&str; 30] = [
    "if (l->next) l->next->«used¦cap» «= 0¦++¦= n¦= l->cap»;",
    "if (l->next && l->next->used > 0) x = l->next->items[l->next->used - 1];",
    "for (struct $s *p = l; p && more(); p = p->next) {\n«if (p->used > 0) x = p->items[p->used - 1];¦p->used++;¦if (p->used < p->cap$D) p->used++;¦p->cap = n;»\n}",
    "if ($x) $x->«used¦cap» «= 0¦++¦= n»;",
    "l->used += $S;\nif ($x && $x->used > 0) x = $x->items[$x->used - 1];\nl->used = 0;",
    "l->cap += n;\nif (l->next && l->next->cap > 0) x = l->next->items[l->next->cap - 1];\nl->cap -= n;",
    "if (l->used «<¦<¦<¦<=» l->cap) l->items[l->used++] = 1;",
    "if (l->used < l->cap) l->items[«++l->used¦l->used¦l->cap - 1»] = 1;",
    "«if (l->used > 0) ¦if (l->used) ¦»x = l->items[--l->used];",
    "x = l->items[«l->used¦l->used - 1¦0¦l->cap - 1¦m->used»];",
    "for ($e i = 0; i < l->«used¦cap»$D; i++) «l¦l¦m»->items[i] = 0;",
    "for ($e i = 0; i < l->used; i++)\nfor ($e j = 0; j < l->cap; j++) l->items[i * l->cap + j$D] = 0;",
    "l->used = «0¦l->cap¦n¦m->used¦l->used / 2»;",
    "if (n >= 0 && n «<=¦<» l->cap$D) l->used = n;",
    "l->cap «*= 2¦/= 2¦= n¦= l->used¦++¦--¦= m->cap»;",
    "if (l->cap) l->used = (l->used + 1) % l->cap;",
    "l->items«++¦ = m->items¦ = 0»;",
    "if (n > 0 && n < 40) {\n$t *p = «calloc(n$D, sizeof *p)¦realloc(l->items, n * sizeof *p)¦malloc(n)»;\nif (!p) return 0;\nl->items = p;\nl->cap = n$D;\n«l->used = 0;¦l->used = 0;¦»\n}",
    "«*l = *m¦memcpy(l, m, sizeof *l)¦memset(l, 0, sizeof *l)¦memset(&l->cap, 0, sizeof l->cap)¦memset(&l->used, 1, 1)»;",
    "$e *p = «&l->used¦&l->cap¦more() ? &l->used : &m->cap»;\n«*p += 1¦*p = 0¦*p = n»;",
    "struct $s copy = *l;\ncopy.«used¦cap» «= 0¦+= 1¦= n»;\n«*m = copy;¦*l = copy;¦x = copy.items[copy.used];»",
    "l->used += $S;\n«x = $g(l);¦x = $g(m);¦if (more()) return 0;¦more();¦»\nl->used -= $S;",
    "m->used «= 0¦= m->cap¦++»;\nx = l->used > 0 ? l->items[l->used - 1] : 0;",
    "$e before = l->used;\n$g(m);\nif (before > 0) x = l->items[before - 1];",
    "while (l->used «<¦<¦<=» l->cap && more()) l->items[l->used++] = 0;",
    "struct $s *p = more() ? l : m;\np->«used¦cap» «= 0¦++¦= n»;",
    "$t *p = l->items;\nl->items = m->items;\nm->items = p;",
    "$e *p = &l->used;\n$j(«p¦&l->cap¦&m->used»);",
    "if (l->used >= l->cap) return 0;\nl->used++;\nif (more()) return 1;\nl->used«--¦++»;",
    "sscanf(\"«1¦9»\", \"%hhd\", (signed char *)&l->used);",
];

/// Each makes a structure, and gives the pointer to it.
const STRUCTURES: [(&str, &str); 7] = [
    ("struct $s $p = {«0¦0¦1¦$w», $w, $a};", "&$p"),
    ("struct $s $p = {0};\n$p.items = $a;\n$p.cap = $w;", "&$p"),
    (
        "struct $s *$p = calloc(1, sizeof *$p);\nif (!$p) $J\n«$p->items = $a;\n$p->cap = $n$D;¦$p->cap = $n;\n$p->items = $a;¦»",
        "$p",
    ),
    (
        "^«// loophead: requires count(v) >= n && n > 0¦»\n^$zstruct $s $k($t *v, $e n) {\n^struct $s made = {0, n$D, v};\n^return made;\n^}\nstruct $s $p = $k($a, $w);",
        "&$p",
    ),
    (
        "^$zstruct $s *$k($e n) {\n^if (n < 1 || n > 40) return 0;\n^struct $s *made = malloc(sizeof *made);\n^if (!made) return 0;\n^made->items = calloc(n, sizeof *made->items);\n^«if (!made->items) return 0;¦if (!made->items) return 0;¦»\n^made->cap = n$D;\n^made->used = 0;\n^made->next = 0;\n^return made;\n^}\nstruct $s *$p = $k($w);\nif (!$p) $J",
        "$p",
    ),
    (
        "%struct $k { int tag; struct $s inner; };\nstruct $k $p = {1, {0, $w, $a}};",
        "&$p.inner",
    ),
    (
        "struct $s $p[2] = {{0, $n, $a}, {0, $w, $a}};",
        "&$p[«0¦1¦$?»]",
    ),
];

/// Each is a whole scene.
const OTHERS: [&str; 16] = [
    "^// loophead: ensures «result >= 0 && result < $n$D¦result < $n¦result >= 0 && result <= x¦result == x % $n¦result == 0 || result == x»\n^$zint $f(int x) {\n^«¦¦x++;¦for (int i = 0; i < 2; i++) more();»\n^return «(unsigned)x % $n¦x % $n¦x < 0 ? 0 : x >= $n$D ? 0 : x¦x & 3¦x»;\n^}\n$t $a[$n] = {0};\n$a[$f(«$I¦$V¦$i»)] = 1;",
    "%// loophead: «requires n > 0; ¦»ensures result «<¦<¦<=» n && result >= «0¦-1»\n%$zint $f(const $t *v, int n);\n^$zint $f(const $t *v, int n) {\n^for (int i = 0; i < n && i < $n; i++)\n^if (v[i]) return i;\n^return «-1¦0¦n¦n - 1»;\n^}\n$t $a[$n] = {0};\n$a[$i] = $?;\nint $c = $f($a, $w);\n«if ($c >= 0) ¦»$a[$c] = 0;",
    "^// loophead: ensures «*p <= old(*p)¦*p == old(*p) + 1¦*p >= 0 && *p < $n¦*p < *q¦*q == old(*q)»\n^$zvoid $f(int *p, int *q) {\n^«if (*p > 0) *p -= 1;¦*p += 1;¦*p = (unsigned)*q % $n;¦*p = 0;\n^*q = 1;¦p = q;\n^*p = 0;»\n^}\n$t $a[$n] = {0};\nint $b = $i, $c = $i;\n$f(&$b, «&$c¦&$c¦&$b»);\n$a[«$b¦$b¦$c¦$b - 1»] = 1;",
    "%__attribute__((«¦returns_nonnull, »alloc_size(1)))\n%$zvoid *$f(size_t n);\n^$zvoid *$f(size_t n) {\n^void *p = «malloc(n$D)¦calloc(1, n)¦malloc(n / 2 + 1)¦malloc((n + 7) / 8 * 8)¦malloc((unsigned char)n)»;\n^«assert(p != 0);¦»\n^return p;\n^}\nsize_t $c = $w & 31;\n$t *$a = $f($c * sizeof *$a);\nif (!$a) $J\nfor (size_t $b = 0; $b < $c$D; $b++) $a[$b] = 0;",
    "%__attribute__((«malloc, ¦»alloc_size(1, 2)))\n%$zvoid *$f(size_t n, size_t size);\n^$zvoid *$f(size_t n, size_t size) {\n^return «calloc(n, size)¦malloc(n * size)¦malloc(n + size)»;\n^}\n$t *$a = $f($n, sizeof *$a);\nif (!$a) $J\n$a[$i] = 1;",
    "^// loophead: requires count(v) >= n; ensures «result == 0 || count(result) >= 1¦count(result) >= n - 1¦result == 0 || (v <= result && count(result) > 0)»\n^$z$t *$f($t *v, int n) {\n^for (int i = 0; i < n; i++)\n^if (v[i]) return v + i$D;\n^return «0¦0¦v¦v + n»;\n^}\n$t $a[$n] = {0};\n$a[$i] = $?;\n$t *$p = $f($a, $w);\nif ($p) $p[«0¦0¦1»] = 1;",
    "^// loophead: requires count(m) >= w * h«¦ && w > 0 && h > 0¦ && w >= 0 && h >= 0 && w <= 64 && h <= 64¦ && w > 0 && h > 0 && w <= 64 && h <= 64»\n^$zvoid $f($t *m, $e w, $e h) {\n^for ($e y = 0; y < h$D && y < 70; y++)\n^for ($e x = 0; x «<¦<¦<¦<=» w && x < 70; x++) m[«y * w + x¦y * w + x¦x * h + y¦y * h + x¦(h - 1 - y) * w + x¦w * h - 1¦x * y»] = 0;\n^}\n$t $a[$n * 3] = {0};\n$f($a, $w, «3¦3$D¦$I % 5»);",
    "^// loophead: requires count(m) >= w * h && x >= 0 && x < w$D && y >= 0 && y < h\n^$zint $f($t *m, $e w, $e h, $e x, $e y) {\n^«¦¦¦w++;¦y = h;¦if (x > 0) x--;»\n^return m[«y * w + x¦x * h + y¦y * w + w¦y * w»];\n^}\n$t $a[$n * 2] = {0};\n$f($a, $n, 2$D, $i, $?);",
    "^$zint $f($e n, $t v[«static n¦static n¦n¦static 2 * n¦static n + 1¦$n»]) {\n^int sum = 0;\n^for ($e i = 0; i < n$D; i++) sum ^= v[«i¦i¦2 * i»];\n^return sum;\n^}\n$t $a[$n] = {0};\n$f($w, $a);",
    "^// loophead: invariant $x >= 0 && $x «<¦<¦<=» $n\n^static $e $x«¦ = 1»;\n^static $t $a[$n];\n^$zint $g(void) {\n^return $a[$x];\n^}\n^$zvoid $f($e n) {\n^«$x = ($x + 1) % $n;¦$x++;¦if (n >= 0 && n < $n$D) $x = n;¦$x++;\n^$g();\n^$x--;¦if (++$x >= $n$D) $x = 0;¦$e *p = &$x;\n^*p = n;¦$x = n;\n^if (more()) return;\n^$x = 0;»\n^}\nwhile (more()) {\n$f($w);\n$W = $g();\n}",
    "^static $e $y;\n^// loophead: invariant $x >= 0 && $x <= $y && $y <= $n\n^static $e $x;\n^static $t $a[$n];\n^$zvoid $f($e n) {\n^«if ($y < $n$D) $a[$y++] = 1;¦if ($y < $n) $y++;¦$y = n;¦$y = 0;¦if ($y > 0) $y--;»\n^}\n^$zint $g(void) {\n^return $x «<¦!=¦<=» $y ? $a[$x++] : 0;\n^}\nwhile (more()) {\nif ($?) $f($w);\nif ($?) $g();\n}",
    "^static $e $y;\n^// loophead: invariant count($x) >= $y\n^static $t *$x;\n^$zvoid $f($e n) {\n^if (n < 1 || n > 40) return;\n^$t *p = calloc(n$D, sizeof *p);\n^«if (!p) return;¦if (!p) return;¦»\n^«$x = p;\n^$y = n;¦$y = n;\n^$x = p;¦$x = p;¦$y = n;»\n^}\n^$zint $g(void) {\n^return $y > 0 ? $x[$y - 1$D] : 0;\n^}\nwhile (more()) {\n$f($w);\n$g();\n}",
    "^// loophead: requires «string(s)¦string(s)¦string(s) && strlen(s) < $n¦string(s) && count(to) > strlen(s)¦string(s) && count(to) > strlen(s) && separate(to, s)»\n^$zint $f(char *to, char *s) {\n^«¦¦to[0] = 'x';¦s[strlen(s)] = 'x';¦to[1] = 'x';»\n^«int n = 0;\n^while (s[n]) n++;\n^return n;¦strcpy(to, s);\n^return 0;¦return s[strlen(s)$D];¦return to[strlen(s)];»\n^}\nchar $a[$n] = \"a\", $b[«$n¦2¦4»] = \"\";\nmemset($a, 'b', «$i¦$n¦1»);\n$f(«$b¦$b¦$a», $a);",
    "%// loophead: ensures result >= 0 && result < $n\n%typedef int (*$s)(int x);\n^«// loophead: ensures result >= 0 && result < $n$D¦// loophead: requires x >= 0 && x < $n¦»\n^$zint $f(int x) {\n^return «(unsigned)x % $n¦x¦x & 1¦x % $n»;\n^}\n$s $h = $f;\n$t $a[$n] = {0};\n$a[$h(«$I¦$i»)] = 1;",
    "%struct $s { $e n; $t items[] __attribute__((counted_by(n))); };\n^$zint $f(struct $s *l) {\n^«¦¦l->n++;¦if (l->n > 0) l->n--;»\n^return l->n > 0 ? l->items[l->n - 1$D] : 0;\n^}\nstruct $s *$p = calloc(1, sizeof *$p + $n«¦ * sizeof($t)¦ * sizeof($t)»);\nif (!$p) $J\n$p->n = $w;\n$f($p);",
    "%struct $s { $t *end; $t *at __attribute__((ended_by(end))); };\n^$zint $f(struct $s *l) {\n^return l->at «<¦!=¦<=» l->end ? *l->at++ : 0;\n^}\n$t $a[$n] = {0};\nstruct $s $p = {$a + «$n¦$n¦$i», $a + «0¦0¦1»};\nwhile (more()) $f(&$p);",
];

pub(super) fn at_file_scope(lines: &str) -> String {
    lines.lines().map(|it| format!("^{it}\n")).collect()
}

impl Generator {
    pub(super) fn contract_scene(&mut self) -> Option<()> {
        let template = self.contract_template();
        self.scene_with_counts(&template)
    }

    pub(super) fn contract_template(&mut self) -> String {
        self.choose(&[
            (3, |this| Some(this.array_under_contract())),
            (4, |this| Some(this.structure_under_contract())),
            (5, |this| Some(this.pick(&OTHERS).to_owned())),
        ])
    }

    pub(super) fn scene_with_counts(&mut self, template: &str) -> Option<()> {
        let template = template.replace("$w", "«$n¦$n¦$n¦($n$D)¦($n / 2)¦1¦$i¦($I % ($n + 2))»");
        let length = self.length().to_string();
        let index = format!("({})", self.index(&length));
        let count = self.pick(&["int", "int", "unsigned", "size_t", "unsigned char"]);
        let element = self.element_type();
        let bindings = [('t', element), ('e', count), ('n', &length), ('i', &index)];
        self.scene(&template, &bindings)
    }

    fn array_under_contract(&mut self) -> String {
        let (contract, body) = (self.pick(&REQUIREMENTS), self.pick(&USES_OF_ARRAY));
        let head = "$zint $f($t *v, $e n)";
        // Only a prototype shows the contract to another file.
        let stated = match contract.starts_with("//") && self.chance(40) {
            true => format!("^{contract}"),
            false => format!("%{contract}\n%{head};"),
        };
        let body = at_file_scope(&self.decide(body));
        let (array, calls) = (self.pick(&ARRAYS), self.pick(&CALLS_WITH_ARRAY));
        format!("{stated}\n^{head} {{\n{body}^}}\n{array}\n{calls}")
    }

    fn structure_under_contract(&mut self) -> String {
        let (invariant, attribute) = match self.chance(20) {
            true => (
                "used >= 0 && used <= cap",
                " __attribute__((counted_by(cap)))",
            ),
            false => (self.pick(&INVARIANTS), ""),
        };
        let mut text = format!(
            "%// loophead: invariant {invariant}\n%struct $s {{ $e used, cap; $t *items{attribute}; struct $s *next; }};\n^$zstruct $s *$x;\n\
             ^$zvoid $j($e *p) {{\n^«*p = 0;¦*p += 1;»\n^}}\n\
             ^$zint $g(struct $s *l) {{\n^«¦¦l->used = 0;¦l->used = l->cap = 0;»\n\
             ^return l->used > 0 ? l->items[l->used - 1] : 0;\n^}}\n"
        );
        for name in ["$f", "$h"] {
            text += &format!("^$zint {name}(struct $s *l, struct $s *m, $e n) {{\n^int x = 0;\n");
            for _ in 0..self.random.u8(1..=2) {
                let operation = self.pick(&OPERATIONS);
                text += &at_file_scope(&format!("{{\n{}\n}}", self.decide(operation)));
            }
            text += "^return x;\n^}\n";
        }
        let (array, (making, pointer)) = (self.pick(&ARRAYS), self.pick(&STRUCTURES));
        let other = "«&$q¦&$q¦$o»";
        let calls = format!(
            "$t $r[2] = {{0}};\nstruct $s $q = {{1, 2, $r}};\n«($o)->next = &$q;¦$q.next = $o;¦($o)->next = $o;¦»\n«$x = $o;¦$x = &$q;¦»\n«while (more()) ¦»{{\n\
             if ($?) $f($o, {other}, $w);\nif ($?) $h($o, {other}, $w);\n«$W = $g($o);¦($o)->used = $w;\n$g($o);¦»\n}}\n$x = 0;"
        );
        format!("{text}{array}\n{making}\n{}", calls.replace("$o", pointer))
    }
}
