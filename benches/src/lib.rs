//! Benchmarks of the workspace beside its peers.
