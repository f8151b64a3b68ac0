//! Internal: the fixpoint engine and the widening strategies.
