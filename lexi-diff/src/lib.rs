//! Exact lexicographic derivatives of functions with kinks.
