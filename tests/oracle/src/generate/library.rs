//! Strings, and calls of the library.

use super::Generator;
use super::scope::{Item, Kind};

/// `$a` has `$n` elements, `$b` is another string or a literal, and `$q` is a new name.
const STRING_STATEMENTS: [&str; 22] = [
    "$W = strlen(«$a¦$b¦$a + 1»);",
    "$W = strnlen($a, «$n¦$S¦$n$D»);",
    "«if ($?) ¦if (strlen($b) < $n$D) »strcpy($a, $b);",
    "if («$? && $?¦strlen($a) + strlen($b) < $n$D») strcat($a, $b);",
    "strncpy($a, $b, «$n - 1¦$n - 1¦$n$D¦2»);«¦ $a[$n - 1] = 0;»",
    "«if ($?) strncat($a, $b, $S)¦strncat($a, $b, $n - strlen($a) - 1$D)»;",
    "$a[«0¦1¦$n - 1¦(unsigned)$V % $n»] = «0¦0¦'a'¦$V»;",
    "if ($?) $a[strlen($a)$D] = «0¦'b'»;",
    "{ char *$q = «strchr¦strrchr»($a, «'a'¦'b'¦0¦$V»); if ($q) { $W = $q - $a; «*$q = 0¦$W = $q[1]¦»; } }",
    "{ char *$q = strstr($a, $b); if ($q) $W = $q - $a; }",
    "{ char *$q = memchr($a, «0¦'a'», $n$D); if ($q) $W = $q - $a; }",
    "$W = «strspn¦strcspn»($a, \"«a¦ab¦1»\");",
    "if (strcmp($a, $b) «==¦!=¦<» 0) $W = strlen($a);",
    "{ char *$q = strdup($b); if ($q) $W = $q[«0¦strlen($b)$D¦strlen($q)»]; }",
    "$W = snprintf($a, $n$D, \"«%d¦%u¦x%x¦%3d¦%c¦%hhd»\", (int)$V);",
    "$W = snprintf($a, $n, \"«%s¦<%s>¦%.2s¦%4s»\", \"«¦a¦abcde»\");",
    "if ($?) $W = sprintf($a, \"«%d¦%u¦%02x¦%c¦%+d¦%o»\", (int)«($V & 15)¦($V % 100)¦$V»);",
    "«if (fgets($a, $n$D, stdin)) ¦fgets($a, $n, stdin); »$W = strlen($a);",
    "{ size_t $q = fread($a, 1, $n - 1$D, stdin); $a[$q] = 0; }",
    "{\nint $q = 0;\nwhile ($a[$q]«¦ != 0¦ && $q < $n - 1») $q++;\n$W = $q;\n}",
    "{\nint $q = 0;\nfor (; $q < $n - 1$D && ($b)[$q]; $q++) $a[$q] = ($b)[$q];\n$a[$q] = 0;\n}",
    "«memset($a, «'a'¦0», $n - 1$D)¦memmove($a, $a + 1, $n - 1$D)¦memmove($a + 1, $a, $S)¦$W = atoi($a)»;",
];

/// `$a` and `$b` are arrays of one type, with `$n` and `$m` elements.
const BLOCK_STATEMENTS: [&str; 4] = [
    "memset($a, «0¦0¦1¦-1», «$n¦($n$D)¦1» * sizeof *$a);",
    "if ($m <= $n$D) «memcpy¦memmove»($a, $b, $m * sizeof *$a);",
    "memmove($a«¦ + 1», $b«¦ + 1», «1¦sizeof *$a¦($V & 1) * sizeof *$a»);",
    "if (memcmp($a, $b, «1¦2¦$n$D») == 0) $W = $a[0];",
];

const NUMBER_STATEMENTS: [&str; 6] = [
    "$W = rand() % «$L¦$L + 1¦2»;",
    "$W = getchar();",
    "$W = abs($V«¦ % $L»);",
    "{ int $q = getchar(); if (isdigit($q)) $W = $q - '0'; else $W = toupper($q); }",
    "$W = __builtin_«popcount¦ffs¦clz¦ctz»($V | «1¦8¦256»);",
    "{ int $q = $K; «if (scanf(\"%d\", &$q) «==¦!=» 1)¦scanf(\"%d\", &$q);» $W = $q; }",
];

impl Generator {
    fn literal(&mut self, longest: i64) -> String {
        let length = self.pick(&[longest, longest, longest - 1, longest / 2, 1, 0]);
        let letters =
            (0..length).map(|_| self.pick(&["a", "a", "a", "b", "b", "1", " ", "\\377", "\\000"]));
        format!("\"{}\"", letters.collect::<String>())
    }

    pub(super) fn string(&mut self) -> Option<()> {
        let (name, length, storage) = (self.name("b"), self.length() + 1, self.storage());
        let has_no_room_for_end = self.chance(8);
        let value = self.literal(length - 1 + i64::from(has_no_room_for_end));
        self.line(&format!("{storage}char {name}[{length}] = {value};"));
        self.declare(Item::array(&name, "char", &length.to_string()));
        Some(())
    }

    pub(super) fn string_statement(&mut self) -> Option<()> {
        let is_string = |it: &Item| it.is_buffer() && it.ty == "char";
        let target = self.find(|it| is_string(it) && it.is_writable)?;
        let other = self.find(|it| is_string(it) && it.text != target.text);
        let longest = self.length();
        let other = other.filter(|_| self.chance(60));
        let other = other.map_or_else(|| self.literal(longest), |it| it.text);
        let fresh = self.name("q");
        let bindings = [
            ('a', &*target.text),
            ('n', &target.lengths()[0]),
            ('b', &other),
            ('q', &fresh),
        ];
        self.emit_one_of(&STRING_STATEMENTS, &bindings)
    }

    pub(super) fn library_statement(&mut self) -> Option<()> {
        self.choose(&[
            (5, Self::block_statement),
            (4, |this| {
                let fresh = this.name("q");
                this.emit_one_of(&NUMBER_STATEMENTS, &[('q', &fresh)])
            }),
            (2, Self::escape),
        ]);
        Some(())
    }

    fn block_statement(&mut self) -> Option<()> {
        let target = self.find(|it| it.is_buffer() && it.is_writable)?;
        let source = self.find(|it| it.is_buffer() && it.ty == target.ty)?;
        let (n, m) = (&target.lengths()[0], &source.lengths()[0]);
        let bindings = [
            ('a', &*target.text),
            ('n', n),
            ('b', &source.text),
            ('m', m),
        ];
        self.emit_one_of(&BLOCK_STATEMENTS, &bindings)
    }

    /// Unseen code keeps an address, and writes through it later. It must not outlive a local.
    fn escape(&mut self) -> Option<()> {
        let kept =
            self.find(|it| it.kind == Kind::Addressable && it.ty == "int" && it.is_writable)?;
        let template = match kept.is_global {
            true => "«keep(&$x);¦keep(&$x);\n$x = $K;\npoll_events();¦poll_events();»",
            false => "{ keep(&$x); $x = $K; poll_events(); keep(0); }",
        };
        self.emit(template, &[('x', &kept.text)])
    }
}
