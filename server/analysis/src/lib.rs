//! Internal: the results of a file or program.
