//! Scenes in which signed arithmetic may overflow, or a check may fail, before an access leans on it.

use super::Generator;

/// `$a` has `$n` elements.
const OVERFLOWS: [&str; 14] = [
    "$t $h = «0¦5381¦$S»;\nfor (int $j = 0; $j < «4¦9¦20»; $j++) $h = «$h * 33 +¦$h * 31 +¦($h << 5) + $h +¦$h * 16777619 ^» «($V & 127)¦$j¦(getchar() & 255)»;\n$a[«$h % $n¦$h % $n¦(unsigned)$h % $n¦abs($h) % $n¦($h % $n + $n) % $n»]++;",
    "^$z$t $f(const char *s) {\n^$t h = 0;\n^while (*s) h = h * «31¦131¦65599» + (unsigned char)*s++;\n^return «h¦h¦h < 0 ? -h : h¦h & 0x7fffffff»;\n^}\n$a[$f(\"«ab¦abcdefgh¦the quick brown fox»\") % $n] = 1;",
    "^static $t $s = 12345;\n^$z$t $f(void) {\n^$s = $s * 1103515245 + 12345;\n^return «$s¦$s¦$s / 65536¦$s >> 16 & 32767»;\n^}\nfor (int $j = 0; $j < $L; $j++) $a[$f() % $n]++;",
    "$t $p = 1;\nfor (int $j = 0; $j «<¦<=» «30¦31¦40¦70»; $j++) {\n«$p *= 2¦$p += $p¦$p *= 10¦$p <<= 1¦$p *= $j + 1»;\n«¦if ($j < $n$D || $j > 33) $a[$j] = 1;»\n}\n«$a[$n - 1$D] = 1¦$a[$p > 0 ? 0 : $n] = 1¦$W = 100 / $p¦assert($p > 0)»;",
    "$t $x = $I;\nif ($x < 0) $x = -$x;\n«if ($x < $n) $a[$x] = 1¦$a[$x % $n] = 1»;",
    "int $x = $I;\n«if (abs($x) < $n) $a[abs($x)]¦$a[abs($x) % $n]» = 1;",
    "$t $x = $I, $y = $I;\nif ($x >= 0 && $y >= 0 && $x «+¦+¦*» $y < $n) $a[«$x + $y¦$x¦$x * $y»] = 1;",
    "$t $x = $I;\nif ($x >= 0 && $x + «1¦$S¦100000» < $n«¦ + 100000») $a[$x] = 1;",
    "int $x = $I, $y = $I;\nif (0 <= $x && $x <= $y) {\nint $c = «($x + $y) / 2¦$x + ($y - $x) / 2»;\nif ($c < $n) $a[$c] = 1;\n}",
    "int $x = $I;\nif ($x > 0 && $x * «4¦2¦$x» <= $n) {\nfor (int $j = 0; $j < $x; $j++) $a[$j] = 1;\n}",
    "int $x = «$I¦$I % 3 * 1073741824 + 1»;\nint $y = $x * 4;\nif ($x > 0 && $y > 0 && $y < 100) {\nint *$p = malloc($y);\nif ($p) $p[$x - 1] = 1;\n}",
    "$t $x = «2147483640¦$I»;\nif ($x >= 0) {\nfor (int $j = 0; $j < $L; $j++) «$x++¦$x += $S¦$x = $x + 1¦$x += $j¦$x += 1000000000»;\n$a[$x % $n] = 1;\n}",
    "int $x = «$I¦$V»;\n«$W = $a[$x]¦$a[$x] = 1¦memset($a, 0, $x * sizeof *$a)¦$W = 100 / $x»;\n«$W = $a[$x]¦$a[$x / 2] = 1¦$W = 7 % $x¦for (int $j = 0; $j < $x; $j++) $a[$j] = 0»;",
    "^$zvoid $f(int *v, int i) {\n^«v[i] = 1¦for (int k = 0; k <= i; k++) v[k] = 0»;\n^}\nint $x = $I;\n$f($a, $x);\n«$W = $a[$x]¦if ($x >= $n) assert(0)»;",
];

impl Generator {
    pub(super) fn overflow_scene(&mut self) -> Option<()> {
        let ty = self.pick(&["int", "int", "int", "long", "long long", "unsigned"]);
        let (scene, length) = (self.pick(&OVERFLOWS), self.length().to_string());
        let template = format!("int $a[$n] = {{0}};\n{scene}");
        self.scene(&template, &[('t', ty), ('n', &length)])
    }
}
