//! Internal: a solver for linear integer arithmetic.
