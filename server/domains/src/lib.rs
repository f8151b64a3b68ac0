//! Internal: abstract domains.
