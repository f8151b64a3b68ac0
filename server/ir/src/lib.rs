//! Internal: the numeric control-flow graph.
