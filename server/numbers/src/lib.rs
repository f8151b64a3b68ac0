//! Internal: exact integers and rationals.
