//! Internal: the C preprocessor.
