/// The distances between the original system x and what stands in for it.
///
/// | Distance | Order | Horizon | Needs |
/// |---|---|---|---|
/// | `z1`, `z2`, `ripple` | ε | 1/ε | a Lipschitz f |
/// | `lifted`, `transformed` | ε² | 1/ε | fixed kinks crossed transversally |
/// | `lifted_k` | εᴷ | 1/ε | that, and no tangent switch |
/// | `resolved`, `expansion` | ε² | 1/ε | |
/// | `z2` | ε | 1/ε² | g₁ = 0, and fixed kinks crossed transversally |
///
/// Each is the Euclidean norm, at its largest over the whole run. The maximum is found from samples
/// of each step of the solver, and is good to about three digits.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Distances {
    /// ‖x − z₁‖.
    pub z1: f64,
    /// ‖x − z₂‖.
    pub z2: f64,
    /// ‖x − U(z₂)‖.
    pub lifted: f64,
    /// ‖x − U(z)‖ for the resolved average z.
    pub resolved: f64,
    /// ‖x − U(z)‖ for the average z of the run's [`order`](crate::Run::order), with the
    /// [lift](crate::Averaged::lift) of that order. At order 2 it is `lifted`. In a long run, 512 evenly
    /// spaced periods are measured.
    pub lifted_k: f64,
    /// ‖x − V(x)‖, in a [`thorough`](crate::Run::thorough) run.
    pub ripple: Option<f64>,
    /// ‖V(x) − z₂‖, in a thorough run.
    pub transformed: Option<f64>,
    /// The distance from x to the solution of its expansion in ε, in a thorough run.
    pub expansion: Option<f64>,
    /// An estimate, not a bound, of the solver's own error. A distance up to this size says nothing
    /// of the average.
    pub noise: f64,
    /// The system [has](crate::Periodic::has_average) no z₂, and z₁ stands in for it in `z2` and `lifted`.
    pub lacks_z2: bool,
    /// It has no resolved average, and `resolved` repeats `lifted`.
    pub lacks_resolved: bool,
}

/// The [`fitted_order`](crate::fitted_order) in ε of each of the [`Distances`]. It leaves out
/// the runs in which the distance is only [noise](Distances::noise), and is `None` unless two remain.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Orders {
    /// Of [`Distances::z1`].
    pub z1: Option<f64>,
    /// Of [`Distances::z2`].
    pub z2: Option<f64>,
    /// Of [`Distances::lifted`].
    pub lifted: Option<f64>,
    /// Of [`Distances::resolved`].
    pub resolved: Option<f64>,
    /// Of [`Distances::lifted_k`].
    pub lifted_k: Option<f64>,
    /// Of [`Distances::ripple`].
    pub ripple: Option<f64>,
    /// Of [`Distances::transformed`].
    pub transformed: Option<f64>,
    /// Of [`Distances::expansion`].
    pub expansion: Option<f64>,
}
