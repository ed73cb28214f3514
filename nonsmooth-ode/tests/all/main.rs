//! The solver against closed forms and independent methods.

mod apexes;
mod branches;
mod continuation;
mod crossings;
mod failures;
mod filippov_set;
mod friction;
mod gradient_flows;
mod handwritten;
mod interface;
mod measures;
mod orbits;
mod order;
mod orifices;
mod parameters;
mod random_fields;
mod random_orbits;
mod resets;
mod restarts;
#[cfg(feature = "serde")]
mod saving;
mod searches;
mod sensitivities;
mod sliding;
mod spikes;
mod staircases;
mod stiffness;
mod streaming;
mod support;
mod surfaces;
mod tables;
mod taylor;
mod units;
mod vanishing;
mod zeno;
