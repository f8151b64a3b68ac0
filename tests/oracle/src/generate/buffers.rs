//! Scenes in which the library reads or writes a caller's buffer.

use super::Generator;

/// `$l` is a conversion that mostly suits the elements of `$t $a[$n]`, and `$d` begins a call that scans.
const SCANS: [&str; 6] = [
    "$d\"$l\", «&$a[$i]¦$a + ($i)¦$a»);\n$W = $a[0];",
    "for (int $j = 0; $j «<¦<¦<=» $n; $j++) {\nif ($d\"$l\", «&$a[$j]¦$a + $j») != 1) «break¦continue»;\n}",
    "^$zvoid $f($t *v, int n) {\n^for (int i = 0; i «<¦<¦<=» n; i++) $d\"$l\", «&v[i]¦v + i»);\n^}\n$f($a, $n$D);",
    "^$zint $f($t *out) {\n^return $d\"$l\", out);\n^}\n$f(&$a[$i]);",
    "int $x = 0, $y = 0;\nif ($d\"«%d %d¦%d%n¦%*d %d %d»\", &$x, &$y) «== 2¦>= 1» && $x >= 0 && $x < $n$D) $a[«$x¦$x¦$y»] = 1;",
    "char $b[4] = {0};\n«if ($d\"«%3s¦%3s¦%4s¦%s¦%3[0-9a]¦%[0-9]¦%3c¦%4c¦%5c»\", $b) == 1) ¦$d\"%3s\", $b);\n»$W = strlen($b);",
];

/// `$b` has `$n` characters.
const CALLS: [&str; 12] = [
    "ptrdiff_t $x = read(source(), $b, «$n - 1¦$n$D¦$i»);\n«if ($x >= 0) ¦»$b[$x] = 0;",
    "«fwrite($b, 1, $n$D, stdout)¦fwrite($b, «2¦$n», «1¦$n / 2$D», stdout)¦write(1, $b + ($i), «1¦$n - 1»)»;",
    "memset($b, 'a', $n - 1$D);\n«puts($b)¦$W = strtol($b, 0, 10)¦$W = strncmp($b, \"aaaaaaaaaaaaaaaaaa\", $n$D)»;",
    "char *$p = stpcpy($b, \"«¦a¦abc¦abcdefg»\");\n«*$p = 0¦$p[1] = 0¦stpcpy($p, \"b\")»;",
    "char *$p = $b;\nif (fgets($b, $n, stdin)) {\n$W = strtol($b, &$p, 10);\n$W = «*$p¦$p[1]¦$p - $b»;\n}",
    "if (getcwd($b, $n$D)) $b[0] = 0;",
    "unsigned char $c[«4¦4¦3»] = {1, 2, 3};\nif (inet_ntop(2, $c, $b, «$n¦$n$D¦16»)) $W = strlen($b);",
    "wchar_t $c[$n] = {0};\nwmemset($c, 'a', «$n - 1¦$n$D¦sizeof $c»);\n«$W = wcslen($c);¦»",
    "wchar_t $c[$n];\n$W = mbstowcs($c, \"«a¦abcdefghijklmnopq»\", «$n¦$n$D¦sizeof $c»);",
    "int $c[$n];\nfrexp($V, «&$c[$i]¦$c»);",
    "^$zvoid $f(char *to, size_t n) {\n^«memset(to, 0, n$D)¦snprintf(to, n$D, \"%d\", more())¦fgets(to, n$D, stdin)¦read(source(), to, n$D)¦strncpy(to, \"abc\", n$D)»;\n^}\n$f($b«¦¦ + 1», $n$D);",
    "char *$p = strdup($b);\nif (!$p) $J\n«free($p);¦if ($?) free($p);¦»\n«$W = strlen($p)¦strcpy($b, $p)¦puts($p)¦memcpy($b, $p, 1)»;",
];

const CONVERSIONS: [(&str, &str); 7] = [
    ("int", "%d"),
    ("int", "%i"),
    ("unsigned", "%x"),
    ("short", "%hd"),
    ("unsigned char", "%hhu"),
    ("long", "%ld"),
    ("long long", "%lld"),
];

impl Generator {
    pub(super) fn buffer_scene(&mut self) -> Option<()> {
        let length = self.length().to_string();
        let index = self.index(&length);
        let mut bindings = vec![('n', &*length), ('i', &index)];
        if self.chance(55) {
            let template = format!("char $b[$n] = {{0}};\n{}", self.pick(&CALLS));
            return self.scene(&template, &bindings);
        }
        let (ty, mut conversion) = self.pick(&CONVERSIONS);
        if self.chance(15) {
            conversion = self.pick(&CONVERSIONS).1;
        }
        let call = self.decide("«scanf(¦fscanf(stdin, ¦sscanf(\"«7 1¦12 345 6¦123456789»\", »");
        bindings.extend([('t', ty), ('l', conversion), ('d', &call)]);
        let template = format!("$t $a[$n] = {{0}};\n{}", self.pick(&SCANS));
        self.scene(&template, &bindings)
    }
}
