//! Figures and study files for nonsmooth averaging.
