use crate::check_bodies;

const DECLARATIONS: &str = "typedef long T; int a, b, c, *p, v[4]; char s; unsigned u; float x; _Bool t;
struct r { unsigned low : 3, full : 32; unsigned long wide : 40; union { int in; }; } r, *q, make(void);
int g(long, ...), old();";

#[test]
fn what_tree_sitter_misreads_is_read_as_c_says() {
    check_bodies(
        DECLARATIONS,
        &[
            (
                "(T)*p; (T)-b; (T)&b; (T)(a);",
                "i64((*p)); i64(Negate(b)); i64(&b); i64(a);",
            ),
            ("c*(a)-b*c;", "Subtract(Multiply(c, a), Multiply(b, c));"),
            ("(a)&(b)+c;", "BitAnd(a, Add(b, c));"),
            (
                "sizeof(int)-1; a*sizeof(int)+1;",
                "3; Add(Multiply(u64(a), 4), 1);",
            ),
            ("sizeof(T); sizeof(T[3]); sizeof(v)[0];", "8; 24; 4;"),
            (
                "-a++; !a--;",
                "Negate((old a Add:i32 1)); Not((old a Subtract:i32 1));",
            ),
            ("a * b; T * b;", "Multiply(a, b); b:*i64;"),
            (
                "T (y); T (*z)[3]; T (*w)(int);",
                "y:i64; z:*[3]i64; w:*fn(i32)i64;",
            ),
            (
                "_Static_assert(1, \"\"); int size_t, TRUE = 2; size_t = TRUE;",
                "size_t:i32; TRUE:i32=2; size_t=TRUE;",
            ),
            (
                "{ int T; (T)-b; } (T)-b;",
                "{T:i32; Subtract(T, b);} i64(Negate(b));",
            ),
            ("T T = sizeof(T) + 1;", "T:i64=9;"),
        ],
    );
}

#[test]
fn conversions_are_explicit() {
    check_bodies(
        DECLARATIONS,
        &[
            (
                "s + u; s << 1L; -s; x * 2; x + 1.0;",
                "Add(u32(i32(s)), u); ShiftLeft(i32(s), 1); Negate(i32(s)); Multiply(x, 2.0); Add(double(x), 1.0);",
            ),
            (
                "s += u; s >>= u; t++; p -= s;",
                "(s Add:u32 u); (s ShiftRight:i32 u); (old t Add:i32 1); (p Subtract:*i32 i32(s));",
            ),
            (
                "t = p; t = 256; s = 300; return x;",
                "t=u1(p); t=1; s=44; return i32(x);",
            ),
            (
                "r.low - 1; r.full - 1; (r.low = 9) - 1;",
                "Subtract(i32(r.low), 1); Subtract(r.full, 1); Subtract(i32(r.low=9), 1);",
            ),
            (
                "r.wide + 1; u = r.wide;",
                "Add(?(r.wide), 1); u=u32(r.wide);",
            ),
            (
                "g(s, s, x); old(x); nowhere(s);",
                "g(i64(s), i32(s), double(x)); old(double(x)); nowhere(i32(s));",
            ),
            (
                "a ? s : u; a ? p : 0; a ?: 2L;",
                "(a ? u32(s) : u); (a ? p : *i32(0)); (a ?: 2);",
            ),
            (
                "1 + p; p - v; 2[v]; p == 0;",
                "(p + 1); Distance(p, v); v[2]; Equal(p, *i32(0));",
            ),
            (
                "q->in; make().low; (***g)(1);",
                "(*q)._.in; make().low; g(1);",
            ),
            (
                "__builtin_expect(a, 0); __builtin_clzll(a); strlen(0) - 1;",
                "__builtin_expect(i64(a), 0); __builtin_clzll(u64(a)); Subtract(strlen(*i8(0)), 1);",
            ),
        ],
    );
}

#[test]
fn undefined_operations_are_not_folded_away() {
    check_bodies(
        DECLARATIONS,
        &[
            (
                "1 / 0; 2147483647 + 1; 1 << 32; (int)1e20;",
                "Divide(1, 0); Add(2147483647, 1); ShiftLeft(1, 32); i32(1e20);",
            ),
            ("0 && v[9]; int w[1 ? 2 : 1 / 0];", "(0 && v[9]); w:[2]i32;"),
            (
                "__builtin_constant_p(a); __builtin_constant_p(2);",
                "opaque; 1;",
            ),
            ("(unsigned long)&((struct r *)0)->in;", "16;"),
        ],
    );
}

#[test]
fn extensions_have_their_types() {
    check_bodies(
        DECLARATIONS,
        &[
            ("a = ({ char y = 1; y; });", "a=i32(({y:i8=1; => y}));"),
            (
                "__auto_type a = a + 1L; __typeof__(a + u) y; typeof(v) z;",
                "a:i64=Add(i64(a), 1); y:i64; z:[4]i32;",
            ),
            ("p = (int[]){1, a};", "p=([2]i32={0:1, 4:a});"),
            (
                "__builtin_va_list l; __builtin_va_arg(l, char *);",
                "l:[1]opaque24; va_arg:*i8(l);",
            ),
            (
                "_Complex double z; __real__ z; _Atomic(short) y; __int128 w;",
                "z:opaque16; z.?; y:i16; w:i128;",
            ),
            (
                "int y __attribute__((mode(QI))), z __attribute__((vector_size(16))); z[1];",
                "y:i8; z:opaque16; z[1];",
            ),
            (
                "bool y = true; p = nullptr; [[maybe_unused]] int z;",
                "y:u1=1; p=*i32(*void(0)); z:i32;",
            ),
            (
                "__func__; u\"\\U0001F600\"; 0x1.8p1; 0.1f;",
                "[102]; [55357, 56832]; 3.0; 0.10000000149011612;",
            ),
            ("_Generic(v, int *: a, default: b) = 1;", "a=1;"),
        ],
    );
}
