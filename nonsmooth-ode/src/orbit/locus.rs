//! The bifurcations of one kind in a plane of two parameters, as a problem for the continuation.
//!
//! The unknowns are those of the steady state and then the first parameter p, as a fraction of its range. They
//! are followed in the second. The equations are F = 0 and one more:
//!
//! | Kind | Equation |
//! |---|---|
//! | Fold | h = 0, where Fₓᵀψ + hv = 0 and w · ψ = 1. The borders v and w are near the null vectors. |
//! | Branch point | That, and ψ · Fₚ = 0. It exists only by a symmetry, so F is unfolded to F + βw (Moore 1980). |
//! | Flip, Hopf | A test function of the spectrum vanishes |
//! | Grazing | The distance to the nearest change of the events vanishes |
//!
//! The slopes of those are differences. They steer Newton's method, and have no say in where it ends.

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::bounds::Bounds;
use super::diagram::BifurcationKind;
use super::equations::{Equations, LEAST_RADIUS};
use super::family::Point;
use super::layout::Layout;
use super::spectrum::least_singular;
use crate::Error;
use crate::continuation::{End, LONGEST_STEP, Linearisation, Problem, Root, Test, boundary};
use crate::linear::generic_vector;

const DIFFERENCE: f64 = 1e-5;
/// A change of the events is sought within this distance, and located to the second.
const REACH: f64 = 0.05;
const SHARPNESS: f64 = 1e-10;
/// The equations are taken this far short of it, or the second if the solver cannot tell the side at the first.
const MARGINS: [f64; 2] = [1e-7, 1e-5];
/// Its slopes are taken this far aside.
const ASIDE: f64 = 5e-4;
/// A curve has reached a side of the plane within this fraction of its width.
const EDGE: f64 = 1e-6;

pub(super) struct Extended<'a, F, Q> {
    make: &'a F,
    ranges: [[f64; 2]; 2],
    bounds: &'a Bounds,
    kind: BifurcationKind,
    layout: Layout,
    /// The equations last made, with their values.
    current: Option<([f64; 2], Q)>,
    /// v and w, and what they will be in the next run of Newton's method.
    borders: [Option<[DVector<f64>; 2]>; 2],
    /// For a grazing, the direction across it, away from the side on which the equations are taken.
    across: DVector<f64>,
    /// The label of that side.
    label: u64,
    /// Those found so far, each after its layout and its place.
    crossings: Vec<(Layout, DVector<f64>, DVector<f64>, u64)>,
    /// The differences, which serve a whole run.
    slopes: Option<DMatrix<f64>>,
    /// Whether the last spectrum had a complex pair to make a Hopf bifurcation.
    has_pair: bool,
}

/// The equations near a place: the unknowns of a steady state, and then the fractions of both ranges.
struct Sample {
    residual: DVector<f64>,
    /// In the unknowns of the steady state.
    jacobian: DMatrix<f64>,
    tests: Vec<f64>,
}

impl<'a, Q, E, F> Extended<'a, F, Q>
where
    Q: Equations,
    E: From<Q::Error> + From<Error>,
    F: Fn([f64; 2], usize) -> Result<Q, E>,
{
    pub fn new(
        make: &'a F,
        ranges: [[f64; 2]; 2],
        bounds: &'a Bounds,
        kind: BifurcationKind,
    ) -> Self {
        Self {
            make,
            ranges,
            bounds,
            kind,
            layout: Layout::default(),
            current: None,
            borders: [None, None],
            across: DVector::zeros(0),
            label: 0,
            crossings: Vec::new(),
            slopes: None,
            has_pair: true,
        }
    }

    /// The number of unknowns after those of the steady state.
    pub fn extra(&self) -> usize {
        1 + usize::from(self.kind == BifurcationKind::Branch)
    }

    /// The unknowns of the steady state at a point, and the fractions of both ranges.
    fn place(&self, unknowns: &[f64], fraction: f64) -> DVector<f64> {
        DVector::from_column_slice(&unknowns[..=unknowns.len() - self.extra()]).push(fraction)
    }

    /// Asks the equations at a place about its unknowns.
    fn ask<T>(
        &mut self,
        place: &DVector<f64>,
        question: impl FnOnce(&mut Q, &[f64]) -> Result<T, Q::Error>,
    ) -> Result<T, E> {
        let (unknowns, fractions) = place.as_slice().split_at(place.len() - 2);
        let values = [0, 1].map(|k| along(self.ranges[k], fractions[k]));
        let current = match self.current.take_if(|current| current.0 == values) {
            Some(current) => current,
            None => {
                let mut equations = (self.make)(values, 0)?;
                self.current.take().into_iter().for_each(|(_, earlier)| equations.succeed(earlier));
                (values, equations)
            }
        };
        let (_, equations) = self.current.insert(current);
        equations.arrange(&self.layout);
        Ok(question(equations, unknowns)?)
    }

    fn sample(&mut self, place: &DVector<f64>) -> Result<Sample, E> {
        let Linearisation { residual, jacobian: whole } = self.ask(place, Q::linearise)?;
        let (n, singular) = (residual.len(), || refusal::<E>("the bifurcation", "a simple one"));
        let jacobian = whole.columns(0, n).into_owned();
        let tests = match self.kind {
            BifurcationKind::Fold | BifurcationKind::Branch => {
                let (left, height) = self.left_null(&jacobian).ok_or_else(singular)?;
                let slope = || (whole.ncols() > n).then(|| left.dot(&whole.column(n)));
                let slope = (self.extra() > 1).then(|| slope().ok_or_else(singular)).transpose()?;
                [height].into_iter().chain(slope).collect()
            }
            BifurcationKind::Grazing => Vec::new(),
            kind => {
                let solution = Root { point: place.rows(0, n).into(), jacobian: jacobian.clone() };
                let spectrum = self.ask(place, |equations, _| equations.spectrum(&solution))?;
                let (test, has_pair) = match kind {
                    BifurcationKind::Flip => (spectrum.flip_test(), true),
                    _ => spectrum.hopf_test(),
                };
                self.has_pair = has_pair;
                vec![test]
            }
        };
        Ok(Sample { residual, jacobian, tests })
    }

    /// ψ and h. The borders for the next run follow from them.
    fn left_null(&mut self, jacobian: &DMatrix<f64>) -> Option<(DVector<f64>, f64)> {
        let n = jacobian.nrows();
        if self.borders[0].as_ref().is_none_or(|[right, _]| right.len() != n) {
            let null = |matrix| Some(least_singular(matrix)?.1.column(0).into_owned());
            self.borders[0] = Some([null(jacobian.clone())?, null(jacobian.transpose())?]);
        }
        let [right, left] = self.borders[0].as_ref()?;
        let mut bordered = jacobian.clone().resize(n + 1, n + 1, 0.0);
        bordered.view_mut((0, n), (n, 1)).copy_from(left);
        bordered.view_mut((n, 0), (1, n)).tr_copy_from(right);
        let last = DVector::zeros(n).push(1.0);
        let (left, right) = (bordered.transpose().lu().solve(&last)?, bordered.lu().solve(&last)?);
        self.borders[1] = Some([&right, &left].map(|vector| vector.rows(0, n).normalize()));
        Some((left.rows(0, n).into(), left[n]))
    }

    /// How far ahead the side with the `label` ends, along `across`. That is first sought within `width`.
    fn border(&mut self, place: &DVector<f64>, mut width: f64) -> Result<f64, E> {
        let (across, label) = (self.across.clone(), self.label);
        let mut is_inside = |distance: f64| {
            self.ask(&(place + distance * &across), Q::piece).is_ok_and(|own| own == label)
        };
        let starts_inside = is_inside(0.0);
        while width < REACH {
            let end = if starts_inside { width } else { -width };
            if is_inside(end) != starts_inside {
                let halvings = (width / SHARPNESS).log2() as usize;
                return Ok(
                    end * boundary(halvings, |share| is_inside(share * end) == starts_inside)
                );
            }
            width *= 4.0;
        }
        Err(refusal("a grazing", "near the last"))
    }

    /// Notes a direction across a grazing.
    fn remember(&mut self, place: &DVector<f64>, across: DVector<f64>) {
        self.crossings.push((self.layout.clone(), place.clone(), across.normalize(), self.label));
    }

    /// Takes the one that was noted nearest to a place.
    fn recall(&mut self, place: &DVector<f64>) {
        let alike = self.crossings.iter().filter(|(layout, ..)| *layout == self.layout);
        let nearest =
            alike.min_by(|a, b| a.1.metric_distance(place).total_cmp(&b.1.metric_distance(place)));
        (self.across, self.label) = nearest
            .map_or_else(|| (0.0 * place, 0), |(.., across, label)| (across.clone(), *label));
    }

    /// The residual and the test function, with a column for each entry of the place. Beyond a grazing the
    /// equations may have an infinite slope, so they are extended from its near side.
    fn at_grazing(&mut self, place: &DVector<f64>) -> Result<(DVector<f64>, DMatrix<f64>), E> {
        if self.slopes.is_none() {
            self.recall(place);
        }
        // Where it crosses another grazing, both of its sides gain or lose that one's events.
        let distance = self.border(place, DIFFERENCE).or_else(|_| {
            self.label = self.ask(&(place - 0.1 * REACH * &self.across), Q::piece)?;
            self.border(place, DIFFERENCE)
        })?;
        let (border, n) = (place + distance * &self.across, place.len() - 2);
        let mut sample = |margin: f64| {
            let near = &border - margin * &self.across;
            self.sample(&near).map(|own| (near, own))
        };
        let (near, Sample { residual, jacobian, .. }) =
            sample(MARGINS[0]).or_else(|_| sample(MARGINS[1]))?;
        if self.slopes.is_none() {
            let slopes = self.slopes_beside(&border)?;
            // Along the steady states, mirror images that graze two surfaces at once cross both in the same direction.
            let (equations, normal) = (slopes.rows(0, n), -slopes.row(n).transpose());
            let weights = (equations * equations.transpose()).lu().solve(&(equations * &normal));
            let across =
                weights.map_or(self.across.clone(), |own| &normal - equations.tr_mul(&own));
            self.remember(&border, across);
            self.slopes = Some(slopes);
        }
        let mut slopes = self.slopes.clone().unwrap_or_default();
        slopes.view_mut((0, 0), (n, n)).copy_from(&jacobian);
        Ok(((residual + slopes.rows(0, n) * (place - near)).push(distance), slopes))
    }

    /// Those slopes at a place near the `border`. On it, two surfaces that are grazed at once would mix theirs.
    fn slopes_beside(&mut self, border: &DVector<f64>) -> Result<DMatrix<f64>, E> {
        let n = border.len() - 2;
        let mut base = border.clone();
        base.rows_mut(0, n).axpy(ASIDE, &generic_vector(n).normalize(), 1.0);
        base += self.border(&base, ASIDE)? * &self.across;
        let behind = &base - MARGINS[1] * &self.across;
        let (here, mut slopes) =
            (self.ask(&behind, Q::residual)?.push(0.0), DMatrix::zeros(n + 1, n + 2));
        for j in 0..n + 2 {
            let mut step = DVector::zeros(n + 2);
            step[j] = if j >= n && base[j] > 0.5 { -DIFFERENCE } else { DIFFERENCE };
            let distance = self.border(&(&base + &step), 2.0 * DIFFERENCE)?;
            // The step may leave the side that is wanted.
            let sign = if distance < 0.0 { -1.0 } else { 1.0 };
            let mut change =
                sign * (self.ask(&(&behind + sign * &step), Q::residual)?.push(0.0) - &here);
            change[n] = distance;
            slopes.set_column(j, &(change / step[j]));
        }
        Ok(slopes)
    }

    /// The same for any other kind.
    fn at_smooth(&mut self, place: &DVector<f64>) -> Result<(DVector<f64>, DMatrix<f64>), E> {
        let joined = |own: &Sample| DVector::from([own.residual.as_slice(), &own.tests].concat());
        let (here, n) = (self.sample(place)?, place.len() - 2);
        let (values, has_pair) = (joined(&here), self.has_pair);
        if self.slopes.is_none() {
            let mut slopes = DMatrix::zeros(values.len(), n + 2);
            for j in 0..n + 2 {
                // The model may be undefined outside the plane.
                let step = if j >= n && place[j] > 0.5 { -DIFFERENCE } else { DIFFERENCE };
                let mut beside = place.clone();
                beside[j] += step;
                slopes.set_column(j, &((joined(&self.sample(&beside)?) - &values) / step));
            }
            (self.slopes, self.has_pair) = (Some(slopes), has_pair);
        }
        let mut slopes = self.slopes.clone().unwrap_or_default();
        slopes.view_mut((0, 0), (n, n)).copy_from(&here.jacobian);
        Ok((values, slopes))
    }

    /// A direction that leaves the piece with the `label` at a place on its border. It has each axis that does.
    fn direction_out(&mut self, place: &DVector<f64>) -> Option<DVector<f64>> {
        let label = self.label;
        let direction = DVector::from_fn(place.len(), |axis, _| {
            let [behind, ahead] = [-1.0, 1.0].map(|side| {
                let mut beside = place.clone();
                beside[axis] += side * 10.0 * DIFFERENCE;
                f64::from(self.ask(&beside, Q::piece).is_ok_and(|own| own == label))
            });
            behind - ahead
        });
        direction.try_normalize(0.0)
    }

    /// Takes the side of a grazing at a `place` that has the events of a `neighbour`, and a direction `across` from there.
    pub fn face(
        &mut self,
        layout: &Layout,
        [place, neighbour]: [&DVector<f64>; 2],
        across: DVector<f64>,
    ) -> Option<()> {
        self.layout.clone_from(layout);
        self.label = self.ask(neighbour, Q::piece).ok()?;
        self.remember(place, across);
        Some(())
    }

    /// Whether a point is a bifurcation, and not a neutral saddle on the same curve.
    pub fn is_genuine(&mut self, at: &Point) -> bool {
        let place = self.place(at.solution.point.as_slice(), at.value);
        self.kind != BifurcationKind::Hopf || self.sample(&place).is_ok() && self.has_pair
    }

    /// The fractions of both ranges at a point, and their rates along the curve.
    pub fn in_plane(&self, at: &Point) -> [[f64; 2]; 2] {
        let (n, last) = (at.solution.point.len() - self.extra(), at.solution.point.len());
        [[at.solution.point[n], at.value], [at.tangent[n], at.tangent[last]]]
    }
}

/// The value at a fraction of a range.
pub(super) fn along([from, to]: [f64; 2], fraction: f64) -> f64 {
    (1.0 - fraction) * from + fraction * to
}

fn refusal<E: From<Error>>(what: &'static str, requirement: &'static str) -> E {
    Error::Argument { what, requirement }.into()
}

impl<Q, E, F> Problem for Extended<'_, F, Q>
where
    Q: Equations,
    E: From<Q::Error> + From<Error> + Clone,
    F: Fn([f64; 2], usize) -> Result<Q, E>,
{
    type Error = E;
    type Layout = Layout;

    fn prepare(&mut self, layout: &Layout, _heading: f64) {
        self.layout.clone_from(layout);
        self.borders[0] = self.borders[1].take().or(self.borders[0].take());
        self.slopes = None;
    }

    fn linearise(&mut self, unknowns: &[f64], fraction: f64) -> Result<Linearisation, E> {
        let (place, n) = (self.place(unknowns, fraction), unknowns.len() - self.extra());
        let (mut residual, mut jacobian) = match self.kind {
            BifurcationKind::Grazing => self.at_grazing(&place)?,
            _ => self.at_smooth(&place)?,
        };
        if let (Some(&unfolding), Some([_, left])) = (unknowns.get(n + 1), &self.borders[0]) {
            residual.rows_mut(0, n).axpy(unfolding, left, 1.0);
            jacobian = jacobian.insert_column(n + 1, 0.0);
            jacobian.view_mut((0, n + 1), (n, 1)).copy_from(left);
        }
        Ok(Linearisation { residual, jacobian })
    }

    fn tests(&mut self, _solution: &Root, _fraction: f64) -> Result<Vec<Test>, E> {
        Ok(vec![Test::new(if self.has_pair { 1.0 } else { -1.0 }, 0.0)])
    }

    fn piece(&mut self, unknowns: &[f64], fraction: f64) -> Result<u64, E> {
        match self.kind {
            BifurcationKind::Grazing => Ok(0),
            _ => self.ask(&self.place(unknowns, fraction), Q::piece),
        }
    }

    fn longest_step(&mut self, from: &Point) -> Option<f64> {
        let [[fraction, _], [rate, _]] = self.in_plane(from);
        let room =
            ((f64::from(rate > 0.0) - fraction).abs() - 0.5 * EDGE).max(0.5 * EDGE) / rate.abs();
        Some(room.min(LONGEST_STEP * from.solution.point.amax().max(1.0)))
    }

    fn end(&mut self, at: &Point) -> Option<End<E>> {
        let ([[fraction, _], [rate, _]], unknowns) =
            (self.in_plane(at), at.solution.point.as_slice());
        let radius =
            self.ask(&self.place(unknowns, at.value), |own, unknowns| Ok(own.radius(unknowns)));
        let ends = [
            (if rate > 0.0 { 1.0 - fraction } else { fraction } < EDGE, End::Range),
            (self.bounds.has_lost(&self.bounds.state(unknowns)), End::Escaped),
            (radius.ok().flatten().is_some_and(|radius| radius < LEAST_RADIUS), End::Shrunk),
            (!self.is_genuine(at), End::Joined),
        ];
        ends.into_iter().find_map(|(holds, end)| holds.then_some(end))
    }

    fn is_isolated(&self) -> bool {
        self.current.as_ref().is_none_or(|(_, equations)| equations.is_isolated())
    }

    fn restate(&mut self, point: &Point) -> Option<(Layout, Vec<f64>)> {
        let unknowns = point.solution.point.as_slice();
        let (mut place, n) = (self.place(unknowns, point.value), unknowns.len() - self.extra());

        if self.kind == BifurcationKind::Grazing {
            self.recall(&place);
            place -= MARGINS[1] * &self.across;
        }
        let jacobian = point.solution.jacobian.view((0, 0), (n, n)).into();
        let solution = Root { point: place.rows(0, n).into(), jacobian };
        let seed = self.ask(&place, |own, _| Ok(own.restate(&solution))).ok()??;
        if self.kind == BifurcationKind::Grazing {
            let other = DVector::from([&seed.unknowns[..], &place.as_slice()[n..]].concat());
            let layout = std::mem::replace(&mut self.layout, seed.layout.clone());
            let noted = self.direction_out(&other).map(|across| self.remember(&other, across));
            self.layout = layout;
            noted?;
        }
        self.borders = [None, None];
        Some((seed.layout, [&seed.unknowns[..], &unknowns[n..]].concat()))
    }

    fn invariants(&mut self, of: &Point) -> Option<DVector<f64>> {
        let place = self.place(of.solution.point.as_slice(), of.value);
        let own = self.ask(&place, |own, unknowns| Ok(own.invariants(unknowns))).ok().flatten();
        Some(
            own.unwrap_or_else(|| place.rows(0, self.bounds.units().len()).into())
                .push(place[place.len() - 2]),
        )
    }
}
