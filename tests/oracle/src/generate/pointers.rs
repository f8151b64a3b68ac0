//! Pointers, heap blocks and whole structures.

use super::scope::{Item, Kind};
use super::{Generator, when};

const CURSOR_STATEMENTS: [&str; 9] = [
    "$p = $s;",
    "if ($C) $p = $s;",
    "$p = $C ? $s : $p;",
    "if ($? && $?) «$p++¦$p--¦$p += 2¦$p = $p + ($V & 1)»;",
    "*$p = «$E¦$K»;",
    "$p[«0¦1¦$V & 1»] = «$V¦$K»;",
    "if ($?) «*$p++ = $V¦$W = *$p++¦$W = *--$p¦(*$p)++»;",
    "if ($? && $?) $W = $p[$V];",
    "{ $t **$q = &$p; *$q = $s; }",
];

const REFERENCE_STATEMENTS: [&str; 7] = [
    "$p = $s;",
    "if ($C) $p = $s;",
    "*$p = «$K¦$E»;",
    "*$p = $K;\n$W = $K;\n$W = *$p;",
    "{ $t *$q[2] = {$p, $s}; *$q[$V & 1] = $K; }",
    "{ $t *$q = $C ? $s : 0; if ($q) *$q «=¦+=» $S; }",
    "{ struct { $t *to; } $q = {$s}; $p = $q.to; }",
];

/// `$p` is the address of an object of `$n` bytes.
const BYTE_STATEMENTS: [&str; 5] = [
    "((unsigned char *)$p)[«0¦0¦$n - 1¦(unsigned)$V % $n»] = «$K¦$V»;",
    "$W = ((«unsigned ¦»char *)$p)[«0¦$n - 1»];",
    "scribble($p, $n);",
    "memset($p, «0¦0¦1¦255¦$V», «$n¦$n¦1¦$n / 2»);",
    "{ unsigned char $q[$n]; memcpy($q, $p, $n); $q[0]«++¦ += 0»; memcpy($p, $q, $n); }",
];

const BLOCKS: [&str; 6] = [
    "$t *$p = calloc($n, sizeof *$p);\nif (!$p) $J",
    "$t *$p = malloc($n * sizeof($t));\nif (!$p) $J",
    "$t *$p = malloc(sizeof *$p * ($n$D));",
    "$t *$p = realloc(calloc(«1¦$L», sizeof *$p), $n * sizeof *$p);\nif (!$p) $J",
    "$t $p[$n];",
    "$t *$p = __builtin_alloca($n * sizeof *$p);",
];

impl Generator {
    /// A pointer into an array of `ty`. One that is for a global leads to a global.
    pub(super) fn cursor_source(&mut self, ty: &str, is_global: bool) -> Option<String> {
        let source = self.find(|it| {
            let is_cursor = it.kind == Kind::Cursor && !is_global;
            let lasts = it.is_global || !is_global;
            (is_cursor || it.is_buffer()) && it.ty == ty && it.is_writable && lasts
        })?;
        let template = if source.is_buffer() {
            "«$a¦$a¦$a + 1¦&$a[1]»"
        } else {
            "$a"
        };
        Some(self.fill(template, &[('a', &source.text)]))
    }

    pub(super) fn reference_source(&mut self, ty: &str, is_global: bool) -> Option<String> {
        let source = self.find(|it| {
            let has_place =
                it.kind == Kind::Addressable || it.lengths().len() == 1 && it.is_buffer();
            has_place && it.ty == ty && it.is_writable && (it.is_global || !is_global)
        })?;
        let template = if source.is_buffer() { "&$a[0]" } else { "&$a" };
        Some(self.fill(template, &[('a', &source.text)]))
    }

    pub(super) fn record_source(&mut self, ty: &str) -> Option<String> {
        let source =
            self.find(|it| matches!(it.kind, Kind::Record | Kind::RecordPointer) && it.ty == ty)?;
        let prefix = if source.kind == Kind::Record { "&" } else { "" };
        Some(format!("{prefix}{}", source.text))
    }

    fn pointer(&mut self, stem: &str, ty: &str, source: &str, kind: Kind) -> Option<()> {
        let (name, storage) = (self.name(stem), self.storage());
        self.line(&format!("{storage}{ty} *{name} = {source};"));
        self.declare(Item::new(&name, ty, kind));
        Some(())
    }

    pub(super) fn cursor(&mut self) -> Option<()> {
        let ty = self.element_type();
        let source = self.cursor_source(ty, self.indentation == 0)?;
        self.pointer("c", ty, &source, Kind::Cursor)
    }

    pub(super) fn reference(&mut self) -> Option<()> {
        let ty = self.element_type();
        let source = self.reference_source(ty, self.indentation == 0)?;
        self.pointer("r", ty, &source, Kind::Reference)
    }

    /// Only to structures: an array in a union has no firm length behind a pointer.
    pub(super) fn record_pointer(&mut self) -> Option<()> {
        let ty = self.records.first()?.0.clone();
        let source = self.record_source(&ty).filter(|_| self.chance(75));
        let source = source.unwrap_or_else(|| format!("calloc(1, sizeof({ty}))"));
        self.pointer("o", &ty, &source, Kind::RecordPointer)
    }

    /// A block or an array whose length may only be known by name.
    pub(super) fn block(&mut self) -> Option<()> {
        let ([name, length], ty) = (["h", "n"].map(|stem| self.name(stem)), self.element_type());
        let bindings = [('p', &*name), ('n', &length), ('t', ty)];
        self.emit(
            "«int¦size_t¦unsigned» $n = «$L¦($V & 7) + 2¦(unsigned)$I % $L + 2»;",
            &bindings,
        );
        self.emit_one_of(&BLOCKS, &bindings);
        self.declare(Item::new(&length, "int", Kind::Register).read_only());
        self.declare(Item::array(&name, ty, &length));
        Some(())
    }

    pub(super) fn pointer_equality(&mut self) -> Option<String> {
        let pointer = self.find(|it| matches!(it.kind, Kind::Cursor | Kind::Reference))?;
        let other = self.source_for(&pointer)?;
        Some(self.fill("$p «==¦!=» $s", &[('p', &pointer.text), ('s', &other)]))
    }

    fn source_for(&mut self, pointer: &Item) -> Option<String> {
        match pointer.kind {
            Kind::Cursor => self.cursor_source(&pointer.ty, pointer.is_global),
            _ => self.reference_source(&pointer.ty, pointer.is_global),
        }
    }

    pub(super) fn pointer_statement(&mut self) -> Option<()> {
        if self.chance(20) {
            return self.byte_statement();
        }
        let pointer = self.find(|it| matches!(it.kind, Kind::Cursor | Kind::Reference))?;
        let (source, fresh) = (self.source_for(&pointer)?, self.name("q"));
        let templates = match pointer.kind {
            Kind::Cursor => &CURSOR_STATEMENTS[..],
            _ => &REFERENCE_STATEMENTS,
        };
        let bindings = [
            ('p', &*pointer.text),
            ('s', &source),
            ('t', &pointer.ty),
            ('q', &fresh),
        ];
        self.emit_one_of(templates, &bindings)
    }

    fn byte_statement(&mut self) -> Option<()> {
        let is_fixed = |it: &Item| it.text.starts_with('a') && !it.lengths().is_empty();
        let is_whole =
            |it: &Item| matches!(it.kind, Kind::Addressable | Kind::Record) || is_fixed(it);
        let object = self.find(|it| is_whole(it) && it.is_writable)?.text;
        let (address, size) = (format!("&{object}"), format!("sizeof {object}"));
        let fresh = self.name("q");
        self.emit_one_of(
            &BYTE_STATEMENTS,
            &[('p', &address), ('n', &size), ('q', &fresh)],
        )
    }

    pub(super) fn record_statement(&mut self) -> Option<()> {
        let target = self.find(|it| matches!(it.kind, Kind::Record | Kind::RecordPointer))?;
        let (source, fresh) = (self.record_source(&target.ty)?, self.name("q"));
        let is_pointer = target.kind == Kind::RecordPointer;
        let whole = format!("{}{}", if is_pointer { "*" } else { "" }, target.text);
        let templates = [
            "$w = *$s;",
            "$w = ($t){«0¦$K¦$V»};",
            "{ $t $q[2] = {$w, *$s}; $w = $q[$V & 1]; }",
            "memset(&$w, 0, sizeof $w);",
            "«¦if ($C) »$p = $s;",
        ];
        let count = 4 + when(is_pointer, 1) as usize;
        let bindings = [
            ('w', &*whole),
            ('p', &target.text),
            ('s', &source),
            ('t', &target.ty),
            ('q', &fresh),
        ];
        self.emit_one_of(&templates[..count], &bindings)
    }
}
