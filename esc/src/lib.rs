//! Extremum seeking control on nonsmooth objectives.
