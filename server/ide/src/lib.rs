//! Internal: hints, hovers, diagnostics and actions as plain data.
