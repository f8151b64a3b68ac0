//! Scenes with no annotation, whose contracts must be inferred: small modules as people write them.
//!
//! Most of their functions keep what the others rely on, and now and then a writer or a caller breaks
//! it. The letters are those of `contracts`.

use super::Generator;
use super::contracts::at_file_scope;

/// A type, its constructor, and the functions that may come with it.
struct Module {
    definitions: &'static str,
    /// Makes an object, and points `$p` at it.
    making: &'static str,
    /// Bodies, which have the object `l`, a count `n` and a result `x`.
    users: &'static [&'static str],
    breakers: &'static [&'static str],
}

const VECTOR: Module = Module {
    definitions: "%struct $s { $t *items; $e used, cap; };
        ^$zint $k(struct $s *l, $e n) {
        ^l->used = 0;
        ^«if (n < 0 || n > 40) n = 4;¦if (n < 1 || n > 40) n = 1;»
        ^l->items = «calloc(n, sizeof *l->items)¦calloc(n$D, sizeof($t))¦malloc(n * sizeof($t))»;
        ^l->cap = «l->items ? n : 0¦l->items ? n : 0¦n»;
        ^return l->items != 0;
        ^}
        ^$zint $j(struct $s *l, $e n) {
        ^if (n < 0 || n > 20 || l->used > 40) return 0;
        ^«if (l->used + n <= l->cap$D) return 1;¦if (n <= l->cap - l->used) return 1;»
        ^«$e cap = 2 * (l->used + n);¦$e cap = l->used + n$D;¦$e cap = l->cap > 0 ? l->cap : 1;\n^while (cap < l->used + n) cap *= 2;»
        ^$t *items = realloc(l->items, cap * sizeof *items«¦¦¦ + 1¦ - 1»);
        ^if (!items) return 0;
        ^l->items = items;
        ^l->cap = cap$D;
        ^return 1;
        ^}",
    making: "«struct $s $q, *$p = &$q;\nif (!$k($p, $w)) $J¦struct $s $q = {0}, *$p = &$q;¦struct $s *$p = calloc(1, sizeof *$p);\nif (!$p || !$k($p, $w)) $J¦struct $s $q[2] = {0}, *$p = &$q[$?];\n$k(&$q[«0¦1»], $w);¦$t $a[$n] = {0};\nstruct $s $q = {$a, 0, $w}, *$p = &$q;»",
    users: &[
        "if (l->used «<¦<¦<¦!=¦<=» l->cap) l->items[l->used++] = 1;",
        "if ($j(l, 1)) l->items[l->used++] = 1;",
        "if (!$j(l, n)) return 0;\nmemset(l->items + l->used, 0, n * sizeof($t)$D);\nl->used += n;",
        "if (!$j(l, n)) return 0;\nfor ($e i = 0; i < n$D; i++) l->items[l->used++] = 0;",
        "if (l->used > 0) l->items[--l->used] = 0;",
        "if (n >= 0 && n «<¦<¦<¦<=» l->«used¦cap») l->items[n] = 0;",
        "for ($e i = 0; i < l->«used¦used¦cap»$D; i++) l->items[i] = 0;",
        "l->items[n] = 0;",
        "if (n >= 0 && n <= l->used) l->used = n;",
        "free(l->items);\nl->items = 0;\nl->used = l->cap = 0;",
    ],
    breakers: &[
        "l->used«++¦ += n¦ = n¦--»;",
        "l->cap «*= 2¦= n¦+= 1¦= 0»;",
        "l->items«++¦ = calloc(1, sizeof($t))»;",
        "$e *p = &l->«used¦cap»;\n*p = n;",
        "memset(&l->cap, 1, 1);",
        "struct $s copy = *l;\ncopy.cap += n;\n*l = copy;",
        "l->cap += n;\nif (more()) return 0;\nl->cap -= n;",
    ],
};

const CURSOR: Module = Module {
    definitions: "%struct $s { $t *start, *at, *end; };
        ^$zvoid $k(struct $s *l, $t *v, $e n) {
        ^l->start = l->at = v;
        ^l->end = v + n$D;
        ^}",
    making: "$t $a[$n] = {0};\nstruct $s $q, *$p = &$q;\n$k($p, $a, $w);",
    users: &[
        "if (l->at «<¦<¦!=¦<=» l->end) x = *l->at++;",
        "if (l->end - l->at >= 2$D) x = l->at[0] ^ l->at[1];",
        "if (n >= 0 && n <= l->end - l->at$D) l->at += n;",
        "if (l->at > l->start) x = «*--l->at¦l->at[-1]¦l->at[-2]»;",
        "while (l->at < l->end && more()) x ^= *l->at++;",
        "for ($t *p = l->start; p «<¦!=» l->«at¦end»; p++) *p = 0;",
        "l->at = l->start;",
    ],
    breakers: &[
        "l->at«++¦ += n¦--»;",
        "l->end«++¦ += n¦ = l->start»;",
        "l->start = l->end;",
    ],
};

const IMAGE: Module = Module {
    definitions: "%struct $s { $e w, h; $t *px; };
        ^$zstruct $s *$k($e w, $e h) {
        ^if (w < 1 || h < 1 || w > 12 || h > 12) return 0;
        ^struct $s *l = malloc(sizeof *l);
        ^if (!l) return 0;
        ^l->px = calloc(«3 * w * h¦3 * w * h¦3 * w * h¦w * h¦3 * (w + h)», sizeof($t));
        ^if (!l->px) return 0;
        ^l->w = w$D;
        ^l->h = h;
        ^return l;
        ^}",
    making: "struct $s *$p = $k($w, «2¦3¦$w»);\nif (!$p) $J",
    users: &[
        "for ($e y = 0; y < l->h; y++)\nfor ($e i = 0; i < l->w$D; i++) l->px[3 * (y * l->w + i) + «0¦2¦2¦3»] = 0;",
        "if (n >= 0 && n < l->w) x = l->px[3 * n$D];",
        "memset(l->px, 0, 3 * l->w * l->h * sizeof($t));",
        "if (n >= 0 && n < l->h$D) x = l->px[n * l->w];",
        "$e w = l->w;\nl->w = l->h;\nl->h = w;",
    ],
    breakers: &["l->«w¦h»«++¦ = n¦ *= 2»;", "l->px += 1;"],
};

const TRAILING: Module = Module {
    definitions: "%struct $s { $e n; $t items[]; };
        ^$zstruct $s *$k($e n) {
        ^if (n < 0 || n > 40) return 0;
        ^struct $s *l = calloc(1, sizeof *l + n«¦ * sizeof($t)¦ * sizeof($t)¦ * sizeof($t)»);
        ^if (l) l->n = n$D;
        ^return l;
        ^}",
    making: "struct $s *$p = $k($w);\nif (!$p) $J",
    users: &[
        "for ($e i = 0; i < l->n$D; i++) l->items[i] = 0;",
        "if (n >= 0 && n «<¦<¦<=» l->n) x = l->items[n];",
        "if (l->n > 0) x = l->items[--l->n];",
    ],
    breakers: &["l->n«++¦ = n»;"],
};

const TEXT: Module = Module {
    definitions: "%struct $s { char *text; size_t len; char tag[$n]; };
        ^$zint $k(struct $s *l, const char *from) {
        ^size_t len = strlen(from);
        ^l->tag[0] = 0;
        ^l->len = 0;
        ^l->text = malloc(len + «1¦1¦1¦1¦0»);
        ^if (!l->text) return 0;
        ^«memcpy(l->text, from, len + 1);¦strcpy(l->text, from);¦memcpy(l->text, from, len);\n^l->text[len] = 0;»
        ^l->len = len;
        ^return 1;
        ^}",
    making: "struct $s $q = {0}, *$p = &$q;\nif (!$k($p, «\"\"¦\"/\"¦\"/ab\"¦\"a longer text\"»)) $J",
    users: &[
        "x = strlen(l->«text¦tag»);",
        "x = l->text[l->len$D];",
        "for (const char *p = l->«text¦tag»; *p; p++) x++;",
        "if (l->text[0] == '/') x = l->text[«1¦1¦2»];",
        "if (n >= 0 && n < l->len) l->text[n] = «0¦'x'»;",
        "if (l->len > 0) l->text[--l->len] = 0;",
        "strncpy(l->tag, l->text, sizeof l->tag - 1);\nl->tag[sizeof l->tag - 1] = 0;",
    ],
    breakers: &[
        "l->text[l->len] = 'x';",
        "l->len«++¦ = n»;",
        "strncpy(l->tag, l->text, sizeof l->tag);",
        "memset(l->tag, 'x', sizeof l->tag);",
        "char *p = l->text;\nwhile (*p) p++;\n*p = 'x';",
    ],
};

const RING: Module = Module {
    definitions: "%struct $s { $t slots[$n]; $e head, count; unsigned char order[4]; };",
    making: "«struct $s $q = {0}¦static struct $s $q¦struct $s $q = {{0}, $w}», *$p = &$q;",
    users: &[
        "l->slots[l->head] = 1;\nl->head = (l->head + 1) % ($n$D);",
        "l->slots[l->head] = 1;\nif (++l->head «==¦>=¦>» $n) l->head = 0;",
        "if (l->count < $n$D) l->slots[l->count++] = 1;",
        "if (l->count > 0) x = l->slots[--l->count];",
        "x = l->slots[l->order[n & 3]];",
        "if (n >= 0 && n < $n$D) l->order[$?] = n;",
    ],
    breakers: &[
        "l->«head¦count»«++¦ = n¦--»;",
        "l->order[$?] = n;",
        "memset(l, «1¦n», sizeof *l);",
    ],
};

/// Each is a whole scene.
const FUNCTIONS: [&str; 9] = [
    "^$zint $f(char *to, const char *s) {\n^«int n = 0;\n^while (s[n]) n++;\n^return n;¦while ((*to++ = *s++)) {}\n^return 0;¦while (*to) to++;\n^while ((*to++ = *s++)) {}\n^return 0;¦while (*s && *s == *to) s++, to++;\n^return *s - *to;¦return s[0] == 'b' ? s[«1¦1¦2»] : 0;¦strcpy(to, s);\n^return 0;¦to[strlen(s)] = 'x';\n^return strlen(s);¦for (; *s; s += «1¦2») {}\n^return 0;»\n^}\nchar $a[$n] = \"a\", $b[«$n¦2¦4»] = \"\";\nmemset($a, 'b', «$i¦$n¦1»);\n$f(«$b¦$b¦$a», $a«¦¦ + 1»);",
    "^$zint $g(const char *s) {\n^return strlen(s«¦¦ + 1»);\n^}\n^$zint $f(char *s, $e n) {\n^«¦¦s[n] = 'x';¦s[0] = 'x';¦if (*s) s++;»\n^return $g(s);\n^}\nchar $a[$n] = \"\";\nmemset($a, 'b', «$i¦$n¦1»);\n$f($a, $i);",
    "^$zvoid $f($t *m, $e w, $e h) {\n^for ($e y = 0; y < h$D && y < 70; y++)\n^for ($e x = 0; x < w && x < 70; x++) m[«y * w + x¦y * w + x¦x * h + y¦y * h + x»] = 0;\n^}\n$t $a[$n * 3] = {0};\n$f($a, $w, «3¦3$D¦$I % 5»);",
    "^$z$e $y, $x;\n^static $t *$b;\n^$zvoid $f($e n) {\n^if (n < 1 || n > 40) return;\n^$t *p = calloc(n$D, sizeof *p);\n^if (!p) return;\n^$b = p;\n^«$y = n;\n^$x = 0;¦$y = n;\n^$x = 0;¦$y = n;¦»\n^}\n^$zint $g(void) {\n^return $x «<¦<¦!=¦<=» $y ? $b[$x++] : 0;\n^}\nwhile (more()) {\nif ($?) $f($w);\n$g();\n«¦¦¦$y++;¦$x = $w;»\n}",
    "^$zint $f($t **out, $e *size, $e n) {\n^if (n < 1 || n > 40) return 0;\n^*out = calloc(n, sizeof **out);\n^«¦for (int i = 0; i < 2; i++) more();»\n^*size = n$D;\n^return *out != 0;\n^}\n$t *$a = 0;\n$e $c = 0;\nif (!$f(&$a, &$c, $w)) $J\nfor ($e $b = 0; $b < $c; $b++) $a[$b] = 0;",
    "%struct $s { void *(*get)(size_t); };\n^$zvoid *$g(size_t n) {\n^return «malloc(n)¦calloc(1, n$D)¦malloc(n / 2)»;\n^}\n^$zvoid *$h(size_t n) {\n^return malloc(n);\n^}\n^$zint $f(struct $s *l, $e n) {\n^if (n < 1 || n > 40) return 0;\n^char *p = l->get(n);\n^if (p) p[n - 1] = 0;\n^return 0;\n^}\nstruct $s $p = {$h};\n«¦if ($?) $p.get = $g;¦$p.get = $g;»\n$f(&$p, $w);",
    "^$zint $f(const $t *v, int from, int to) {\n^if (from >= to) return 0;\n^int half = from + (to - from) / 2;\n^return v[half$D] ^ $f(v, from, half) ^ $f(v, half + 1, to«¦¦¦ + $?»);\n^}\n$t $a[$n] = {0};\n$f($a, «0¦0¦$i¦-1», $w);",
    "%struct $s { int kind; $t a[$n]; };\n^$zint $f(void *data, $e n) {\n^struct $s *l = data;\n^return n >= 0 && n < $n ? l->a[n] : l->kind;\n^}\nstruct $s $p = {0};\nint $c = 0;\n$f(«&$p¦&$p¦&$c», $w);",
    "%struct $s { $t *v; $e n; struct $s *next; };\n^$zint $f(struct $s *l) {\n^int x = 0;\n^for (; l; l = l->next)\n^for ($e i = 0; i < l->n; i++) x ^= l->v[i];\n^return x;\n^}\n^$zstruct $s *$k(struct $s *next, $e n) {\n^struct $s *l = n > 0 && n < 40 ? malloc(sizeof *l) : 0;\n^if (!l || !(l->v = calloc(n, sizeof($t)))) return next;\n^l->n = n$D;\n^l->next = next;\n^«¦¦¦if (next) next->n = n;»\n^return l;\n^}\n$f($k($k(0, $w), $w));",
];

/// A scene with stated contracts, less its comments.
fn unstated(template: &str) -> String {
    let is_contract = |line: &&str| {
        line.contains("loophead:") || line.contains("/*@") || line.contains("(access(")
    };
    let lines = template.lines().filter(|it| !is_contract(it));
    lines.map(|it| format!("{it}\n")).collect()
}

impl Generator {
    pub(super) fn inference_scene(&mut self) -> Option<()> {
        let template = self.choose(&[
            (4, |this| Some(this.module(&VECTOR))),
            (2, |this| Some(this.module(&CURSOR))),
            (1, |this| Some(this.module(&IMAGE))),
            (1, |this| Some(this.module(&TRAILING))),
            (2, |this| Some(this.module(&TEXT))),
            (2, |this| Some(this.module(&RING))),
            (6, |this| Some(this.pick(&FUNCTIONS).to_owned())),
            (6, |this| {
                let template = this.contract_template();
                Some(unstated(&this.decide(&template)))
            }),
        ]);
        self.scene_with_counts(&template)
    }

    fn module(&mut self, module: &Module) -> String {
        let mut bodies = Vec::from_iter((0..3).map(|_| self.pick(module.users)));
        if self.chance(40) {
            bodies[0] = self.pick(module.breakers);
        }
        let (mut text, mut calls) = (format!("{}\n", module.definitions), String::new());
        for (name, body) in ["$f", "$g", "$h"].into_iter().zip(bodies) {
            let body = at_file_scope(&self.decide(body));
            text += &format!(
                "^$zint {name}(struct $s *l, $e n) {{\n^int x = 0;\n{body}^return x;\n^}}\n"
            );
            calls += &format!("if ($?) {name}($p, $w);\n");
        }
        format!(
            "{text}{}\n«while (more()) ¦for (int $c = 0; $c < 9; $c++) »{{\n{calls}}}",
            module.making
        )
    }
}
