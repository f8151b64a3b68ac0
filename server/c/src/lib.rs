//! Internal: typed syntax of C.
