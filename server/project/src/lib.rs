//! Internal: settings, compilation databases and compilers.
