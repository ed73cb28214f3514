//! Pieces that are affine in the state, as those of relays, friction and polyhedral costs are.
//!
//! There f(x, t) = f(x₀, t) + A(t) (x − x₀) exactly. One batch gives both terms at all the stages
//! of a step from x₀, and no stage has to interpret the program.

use lexi_diff::Program;
use lexi_diff::eval::Batch;

use crate::stepper::Smooth;
use crate::{Side, Var};
use lexi_diff::roots::{SAMPLES, Samples};

/// Beyond this many states, the dense matrix costs more than the program.
const MAX_DIMENSION: usize = 4;

#[derive(Debug, Clone)]
pub(super) struct AffineRate {
    /// From the inputs of the locked program to f, followed by each column of A.
    pub batch: Batch<SAMPLES>,
    /// The index of the time among them.
    time: usize,
}

impl AffineRate {
    /// `None` unless every piece is affine.
    pub fn new(rate: &Program, time: usize) -> Option<Self> {
        let n = rate.output_count();
        if n > MAX_DIMENSION {
            return None;
        }
        let with_columns = |inputs: &[Var]| {
            let mut outputs = rate.apply(inputs)?;
            for column in 0..n {
                let unit: Vec<Var> =
                    (0..inputs.len()).map(|i| f64::from(i == column).into()).collect();
                outputs.extend(rate.apply_tangent(inputs, &unit)?.1);
            }
            Ok::<_, lexi_diff::Error>(outputs)
        };
        let program = Program::try_trace_dyn(rate.input_count(), with_columns).ok()?;
        let is_affine = !program.depends_on(|input| input < n)[n..].contains(&true);
        is_affine.then(|| Self { batch: Batch::new(&program), time })
    }

    /// The piece on these `sides`, for one step from `origin`.
    pub fn about<'a, const N: usize>(
        &'a mut self,
        origin: &'a [f64],
        sides: &[Side],
        evaluations: &'a mut u64,
    ) -> AffinePiece<'a, N> {
        origin.iter().enumerate().for_each(|(i, &x)| self.batch.fill_input(i, x));
        for (switch, side) in sides.iter().enumerate() {
            self.batch.fill_input(self.time + 1 + switch, side.sign());
        }
        AffinePiece { batch: &mut self.batch, time: self.time, origin, evaluations }
    }
}

/// An affine piece as the stepper sees it, with N states, or any number if N is zero.
pub(super) struct AffinePiece<'a, const N: usize> {
    batch: &'a mut Batch<SAMPLES>,
    time: usize,
    origin: &'a [f64],
    evaluations: &'a mut u64,
}

impl<const N: usize> Smooth for AffinePiece<'_, N> {
    const DIMENSION: Option<usize> = if N == 0 { None } else { Some(N) };

    fn expect_times(&mut self, times: &Samples) {
        self.batch.run_after(self.time, [times]);
    }

    #[inline(always)]
    fn stage_rate(&mut self, stage: usize, _: f64, state: &[f64], rate: &mut [f64]) {
        *self.evaluations += 1;
        let (n, entry) = (state.len(), |index: usize| self.batch.output(index)[stage]);
        for (row, slot) in rate.iter_mut().enumerate() {
            *slot = entry(row);
            for (column, (x, origin)) in state.iter().zip(&self.origin[..n]).enumerate() {
                *slot += entry(n + column * n + row) * (x - origin);
            }
        }
    }
}
