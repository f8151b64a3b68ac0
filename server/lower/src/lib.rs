//! Internal: typed C to the numeric graph.
