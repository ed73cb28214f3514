//! First- and second-order averaging of nonsmooth periodic systems.
