//! Loop invariants and array-bound proofs for C, in the editor and the terminal.

fn main() {}
