//! All the simple zeros of the moving switches in one pass.
//!
//! On a cell of time, each locked switching function is interpolated at the nodes of the rule, and the cell is
//! halved until all the interpolants have converged. A [`walk`](super::walk) then finds the zeros of each.
//!
//! A flip changes only the functions that hold its side, so the others keep the zeros that they have. Those that
//! it changes may well change again at the next flip, so they are followed only that far.

use super::accuracy::Fault;
use super::barycentric::Basis;
use super::bounds::Bounds;
use super::flips::{Flip, Search};
use super::nodal::{NODES, Nodal};
use super::probe::Probe;
use super::rule::RULE;
use super::walk::{Touch, Walk};
use crate::lexi_diff::Switch;
use crate::lexi_diff::eval::{Interval, Simd};
use crate::lexi_diff::roots::Bracket;

/// An interpolant has converged if its last terms are this fraction of its size.
const CONVERGED: f64 = 1e-12;
/// Below this fraction it is worth asking whether they are mere rounding. That is measured at two places, since on a
/// pole it is huge.
const NEARLY: f64 = 1e-5;
const NOISE_PLACES: [f64; 2] = [-0.236, 0.414];
/// A zero is not simple if the slope there is below this fraction of the function's size. Two such zeros are
/// about this far apart.
const FLAT: f64 = 1e-3;
/// A function that has not converged after this many cuts of its cell is taken to be rough.
const MAX_CUTS: u32 = 16;

#[derive(Debug, Clone)]
pub(super) struct Workspace {
    /// The cells that are left, from the last, each with the number of its cuts.
    cells: Vec<([f64; 2], u32)>,
    /// The zeros that are left in the present cell, from the last.
    zeros: Vec<Zero>,
    brackets: Vec<Bracket>,
    /// The moving switches that hold others.
    nested: Vec<usize>,
    /// For each of those, by its index among all, the samples that its zeros come from.
    samples: Vec<Nodal>,
    known: Vec<Known>,
    simd: Simd,
}

impl Workspace {
    pub fn new(switches: &[Switch], moving: &[usize], simd: Simd) -> Self {
        let nested = Vec::from_iter(moving.iter().copied().filter(|&own| switches[own].is_nested));
        let samples = vec![[0.0; NODES]; nested.last().map_or(0, |last| last + 1)];
        let (cells, zeros, brackets) = Default::default();
        Self {
            cells,
            zeros,
            brackets,
            nested,
            samples,
            known: vec![Known::All; switches.len()],
            simd,
        }
    }
}

/// Which of the zeros of a switch in the present cell are listed.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Known {
    All,
    /// It has none before the next flip.
    UpToNext,
    /// The last flip has changed its function.
    Stale,
}

#[derive(Debug, Clone, Copy)]
struct Zero {
    /// In [−1, 1].
    place: f64,
    switch: usize,
    kind: Kind,
}

#[derive(Debug, Clone, Copy)]
enum Kind {
    Exact,
    /// The place needs a step of Newton's method on the function itself, which has this slope.
    Near(f64),
    /// The function is flat, and nearly zero, a little way on.
    Flat,
}

enum Stop {
    /// An interpolant has not converged from the last flip on.
    Coarse,
    /// A function is flat at zero within this stretch.
    Flat([f64; 2]),
    /// One is zero throughout, or out of range.
    Degenerate,
    Failed(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault)
    }
}

/// What the sweep leaves to the scanner.
pub(super) struct Doubt {
    pub stretch: [f64; 2],
    /// How far the scanner may look. A tangency is located far better on a long cell than on a short one.
    pub horizon: f64,
}

pub(super) struct Sweep<'a> {
    pub probe: Probe<'a, NODES>,
    pub switches: &'a [Switch],
    pub moving: &'a [usize],
    /// The integrand is a derivative, and so jumps at a kink.
    pub is_derivative: bool,
    pub search: &'a mut Search,
    pub flips: &'a mut Vec<Flip>,
    pub evaluations: &'a mut u64,
    pub work: &'a mut Workspace,
}

impl Sweep<'_> {
    /// Lists the flips over a new `span`, or over what is left of the last. It ends early at a stretch that it
    /// cannot decide, which must be scanned before it goes on.
    pub fn go_on(mut self, span: Option<[f64; 2]>) -> Result<Option<Doubt>, Fault> {
        let mut first = span.map(|span| (span, 0)).inspect(|_| self.work.cells.clear());
        while let Some((cell, cuts)) = first.take().or_else(|| self.work.cells.pop()) {
            let Err(stop) = self.cross(cell) else { continue };
            let (from, cells) = (self.reached(cell), &mut self.work.cells);
            let (stretch, horizon) = match stop {
                Stop::Failed(fault) => return Err(fault),
                Stop::Coarse if cuts < MAX_CUTS => {
                    let middle = from.midpoint(cell[1]);
                    cells.extend([([middle, cell[1]], cuts + 1), ([from, middle], cuts + 1)]);
                    continue;
                }
                Stop::Flat([start, end]) if cuts < MAX_CUTS && end < cell[1] => {
                    cells.push(([end.max(from), cell[1]], cuts + 1));
                    ([start.max(from), end.max(from)], cell[1])
                }
                Stop::Flat([start, _]) => ([start.clamp(from, cell[1]), cell[1]], cell[1]),
                Stop::Coarse | Stop::Degenerate => {
                    let (last, _) = cells.drain(..).next().unwrap_or((cell, cuts));
                    ([from, last[1]], last[1])
                }
            };
            return Ok(Some(Doubt { stretch, horizon }));
        }
        Ok(None)
    }

    /// The time of the last flip in a cell, or its start.
    fn reached(&self, cell: [f64; 2]) -> f64 {
        self.flips.last().map_or(cell[0], |last| last.time.max(cell[0]))
    }

    fn cross(&mut self, cell: [f64; 2]) -> Result<(), Stop> {
        self.work.zeros.clear();
        self.screen(cell, cell[0])?;
        self.probe.locked.evaluate_uncut(cell, self.probe.path);
        *self.evaluations += NODES as u64;
        self.search.count(self.moving.len(), cell[0])?;
        for &switch in self.moving {
            self.isolate(switch, cell, -1.0)?;
        }
        self.sort();
        while let Some(zero) = self.work.zeros.pop() {
            let time = self.flip(zero, cell)?;
            if !self.work.nested.is_empty() {
                self.screen(cell, time)?;
                let looks = self.revise(cell, zero.place)?;
                self.search.count(looks, time)?;
            }
        }
        Ok(())
    }

    /// Brings the zeros of the nested switches up to date after a flip at the place `from`, and says how many
    /// of them that took a look at.
    fn revise(&mut self, cell: [f64; 2], from: f64) -> Result<usize, Stop> {
        self.probe.locked.staged.run_again();
        let Workspace { zeros, nested, samples, known, simd, .. } = &mut *self.work;
        for &switch in &*nested {
            if samples[switch] != *self.probe.locked.staged.output(switch) {
                known[switch] = Known::Stale;
            }
        }
        zeros.retain(|zero| known[zero.switch] == Known::All);
        let (simd, mut next, mut looks) = (*simd, zeros.last().map_or(1.0, |zero| zero.place), 0);
        let basis = |place: f64| {
            simd.run(
                #[inline(always)]
                || RULE.interpolant.basis(place),
            )
        };
        let mut bases = [basis(from), basis(next)];
        for index in 0..self.work.nested.len() {
            let (switch, listed) = (self.work.nested[index], self.work.zeros.len());
            let known = self.work.known[switch];
            match known {
                Known::All => continue,
                Known::Stale if next < 1.0 && self.keeps_side(switch, [from, next], &bases) => {
                    self.work.known[switch] = Known::UpToNext;
                }
                Known::Stale | Known::UpToNext => self.isolate(switch, cell, from)?,
            }
            let places = self.work.zeros[listed..].iter().map(|zero| zero.place);
            if let Some(earlier) = places.reduce(f64::min).filter(|&first| first < next) {
                (next, bases[1]) = (earlier, basis(earlier));
            }
            looks += 1;
        }
        self.sort();
        Ok(looks)
    }

    /// Whether a nested switch plainly has no zero between two `places`, which have these `bases`.
    fn keeps_side(&mut self, switch: usize, places: [f64; 2], bases: &[Basis; 2]) -> bool {
        let (locked, kept) = (&*self.probe.locked, &mut self.work.samples[switch]);
        let (samples, sign) = (locked.staged.output(switch), locked.side(switch).sign());
        let (bounds, values) = self.work.simd.run(
            #[inline(always)]
            || {
                *kept = *samples;
                (
                    Bounds::of(samples),
                    [sign * bases[0].value(samples), sign * bases[1].value(samples)],
                )
            },
        );
        !bounds.is_degenerate()
            && bounds.tail <= CONVERGED * bounds.size
            && bounds.stays_positive(places, values)
    }

    fn screen(&mut self, [_, high]: [f64; 2], low: f64) -> Result<(), Stop> {
        let may_hide_pulse =
            self.probe.locked.may_hide_pulse(Interval { low, high }, self.probe.path);
        if may_hide_pulse { Err(Stop::Coarse) } else { Ok(()) }
    }

    /// Of several switches at one place, the innermost flips first.
    fn sort(&mut self) {
        let order = |a: &Zero, b: &Zero| b.place.total_cmp(&a.place).then(b.switch.cmp(&a.switch));
        self.work.zeros.sort_unstable_by(order);
    }

    /// Takes a switch across its zero, and returns the time.
    fn flip(&mut self, Zero { place, switch, kind }: Zero, cell: [f64; 2]) -> Result<f64, Stop> {
        let mut time = time_at(cell, place);
        match kind {
            Kind::Exact => {}
            Kind::Near(slope) => {
                time -= self.probe.run_at(time).output(switch) / slope * 0.5 * (cell[1] - cell[0]);
            }
            Kind::Flat => return Err(Stop::Flat([time, time_at(cell, place + 2.0 * FLAT)])),
        }
        time = time.max(self.reached(cell)).min(cell[1]);
        let side = -self.probe.locked.side(switch);
        let flip = Flip { time, switch, side, time_error: 0.0 };
        self.search.add(self.flips, flip, self.switches[switch].may_jump, &mut self.probe)?;
        self.probe.locked.set_side(switch, side.sign());
        Ok(time)
    }

    /// Adds the zeros of one switch from the place `from` on.
    fn isolate(&mut self, switch: usize, cell: [f64; 2], from: f64) -> Result<(), Stop> {
        let (own, samples) = (self.switches[switch], *self.probe.locked.staged.output(switch));
        let Workspace { zeros, brackets, samples: kept, known, simd, .. } = &mut *self.work;
        let bounds = simd.run(
            #[inline(always)]
            || Bounds::of(&samples),
        );
        if bounds.is_degenerate() {
            return Err(Stop::Degenerate);
        }
        // A fast wave is no smoother than the rounding of its times.
        let blur = || self.probe.resolution / (0.5 * (cell[1] - cell[0])) * bounds.slope();
        let is_rough = bounds.tail > CONVERGED * bounds.size && bounds.tail > blur();
        // Nor is a small difference of large terms smoother than theirs, as where a short ripple meets a kink.
        let is_noise = |time| bounds.tail <= self.probe.read(switch, time).noise;
        if is_rough
            && !(bounds.tail <= NEARLY * bounds.size
                && NOISE_PLACES.map(|place| time_at(cell, place)).into_iter().all(is_noise))
        {
            return Err(Stop::Coarse);
        }
        if own.is_nested {
            (kept[switch], known[switch]) = (samples, Known::All);
        }
        let (margin, sign) = (bounds.margin(), self.probe.locked.side(switch).sign());
        brackets.clear();
        let mut walk = Walk { samples: &samples, simd: *simd, bounds, margin, sign, brackets };

        let left = walk.point(from);
        if sign * left.1 < -margin {
            // The flip of another switch has made this function jump.
            zeros.push(Zero { place: from, switch, kind: Kind::Exact });
            walk.sign = -sign;
        }
        let mut last = bounds.ends[1];
        if last.abs() <= margin {
            // A function that ends at zero, as sin t does, has not flipped yet.
            let reading = self.probe.read(switch, cell[1]);
            last = if reading.is_zero() { 0.0 } else { reading.value };
        }
        let flat = |place: f64| Zero { place: from.max(place - FLAT), switch, kind: Kind::Flat };
        if let Err(Touch(place)) = walk.finish(left, last) {
            zeros.push(flat(place));
        }

        walk.solve();
        // To first order, the integral of a continuous function does not depend on where its kink is.
        let is_felt = own.may_jump || own.has_root || self.is_derivative;
        let is_coarse =
            is_felt || (self.probe.path.is_none() && bounds.tail > 4.0 * bounds.rounding());
        for &Bracket { place, slope, .. } in &*brackets {
            let kind = if is_coarse { Kind::Near(slope) } else { Kind::Exact };
            let is_flat = slope.abs() <= FLAT * bounds.size;
            zeros.push(if is_flat { flat(place) } else { Zero { place, switch, kind } });
        }
        Ok(())
    }
}

fn time_at([start, end]: [f64; 2], place: f64) -> f64 {
    if place == -1.0 { start } else { 0.5 * (start + end) + 0.5 * (end - start) * place }
}
