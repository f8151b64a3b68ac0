//! A program with a little of everything, and random edits to it.

use crate::pick;
use fastrand::Rng;

pub const TEXT: &str = r#"#define LIMIT 8
#define CHECK(x) ((x) ? (void)0 : __assert_fail(#x, __LINE__))
typedef struct node { struct node *next; unsigned kind : 3; union { int count; char name[4]; }; } Node;
enum colour { RED, GREEN = LIMIT };
static const int table[] = { 1, [3] = 2, [4 ... 5] = 3 };

// loophead: requires n <= LIMIT &&
//   n > GREEN
static int sum(_In_reads_(n) const int *values, int n) {
  int total = 0;
  for (int i = 0; i < n && i < LIMIT; i++) {
    if (values[i] < 0) continue;
    else if (values[i] > 9) { total += (int)sizeof(Node) - 1; }
    else total += table[i % 4];
  }
  CHECK(total >= 0);
  return total;
}

/*@ requires \valid(v + (0 .. n)); ensures n > 0; */
void *get(int n, int v[n]) __attribute__((alloc_size(1)));
Node first = { .name = "ab", .kind = RED };

int walk(node, limit)
Node *node;
{
  static int calls; // loophead: invariant calls < 9
  char buffer[limit + 1];
again:
  switch (node->kind) {
case RED: {
  calls++;
}
  default:
    do { node = node->next; } while (node && ({ int left = limit--; left; }));
  }
  if (!node) goto again; /* once more */
  CHECK(buffer[0] == 'x');
  return sum((int[]){ 1, 2 }, 2);
}

void last(void) { asm("" : "=r"(first.count)); }
"#;

const INSERTIONS: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    "[",
    "]",
    ";",
    ",",
    ":",
    "\n",
    "\n}\n",
    " ",
    "*",
    "&&",
    "=",
    "?",
    ".",
    "\"",
    "/*",
    "*/",
    "0",
    "x",
    "@",
    " int ",
    " struct ",
    " enum ",
    " else ",
    " if ",
    " do ",
    " while ",
    " for (",
    " case ",
    " goto ",
    " sizeof ",
    " typedef ",
    " total++;",
    "\n  if (n) {\n",
    "({",
    "__attribute__",
    "\nint g(void) {\n",
    "\n#pragma pack(1)\n",
    "\n//@ assert n;\n",
    "...",
    "\n// loophead: invariant n < 3\n",
    " /* loophead: input */ ",
    " __counted_by(n) ",
    "\n#if 0\nint gone;\n#endif\n",
    "\n#include \"missing.h\"\n",
    " FOREACH(x) ",
    " _Generic(",
    " static ",
    " __label__ ",
    " asm ",
];

pub fn edit(random: &mut Rng, text: &mut String) {
    let at = random.usize(..=text.len());
    let removed = if random.bool() { 0 } else { random.usize(..8) };
    let inserted = if removed > 0 && random.bool() {
        ""
    } else {
        pick(random, INSERTIONS)
    };
    text.replace_range(at..text.len().min(at + removed), inserted);
}
