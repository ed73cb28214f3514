//! The integral F(t) from the start to any time, kept from one pass for use in the next.

use super::nodal::{NODES, Nodal, dot, product};
use super::rule::RULE;
use super::staged::Staged;
use crate::lengths::largest;
use crate::lexi_diff::eval::{Interval, Simd};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Panel {
    pub span: [f64; 2],
    /// How many flips of the switches come before it.
    pub flips: usize,
}

impl Panel {
    #[inline(always)]
    pub fn half_length(&self) -> f64 {
        0.5 * (self.span[1] - self.span[0])
    }

    /// The index of the one among `panels` that `time` is in, or nearest to.
    #[inline]
    pub fn holding(panels: &[Self], time: f64) -> usize {
        panels.partition_point(|panel| panel.span[1] < time).min(panels.len() - 1)
    }

    /// Maps the panel to [−1, 1]. Rounding can put a time far outside a very short one, where the
    /// interpolant would be 0/0.
    #[inline(always)]
    pub fn local<const N: usize>(&self, times: &[f64; N]) -> [f64; N] {
        let (mut points, scale) = (*times, 1.0 / self.half_length());
        points
            .iter_mut()
            .for_each(|point| *point = ((*point - self.span[0]) * scale - 1.0).clamp(-1.0, 1.0));
        points
    }
}

/// One component on one panel.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Record {
    /// The integrand at the nodes.
    pub values: Nodal,
    /// F at the ends of the panel.
    pub start: f64,
    pub end: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct RunningIntegral {
    pub panels: Vec<Panel>,
    /// All components of the first panel, then those of the next.
    pub records: Vec<Record>,
    pub simd: Simd,
}

impl RunningIntegral {
    pub fn new(simd: Simd) -> Self {
        Self { panels: Vec::new(), records: Vec::new(), simd }
    }

    pub fn clear(&mut self) {
        self.panels.clear();
        self.records.clear();
    }

    /// The last time.
    pub fn end(&self) -> f64 {
        self.panels.last().map_or(0.0, |last| last.span[1])
    }

    pub fn records_of(&self, panel: usize) -> &[Record] {
        let components = self.records.len() / self.panels.len();
        &self.records[panel * components..][..components]
    }

    /// F at `time`, which must lie within the panels.
    pub fn at(&self, time: f64) -> impl Iterator<Item = f64> {
        self.within(Panel::holding(&self.panels, time), time)
    }

    #[inline]
    fn within(&self, index: usize, time: f64) -> impl Iterator<Item = f64> {
        let panel = self.panels[index];
        let weights = (time != panel.span[0]).then(|| {
            self.simd.run(
                #[inline(always)]
                || product(&RULE.shares_up_to(panel.local(&[time])[0]), &RULE.gauss.weights),
            )
        });
        self.records_of(index).iter().map(move |Record { start, values, .. }| {
            weights
                .as_ref()
                .map_or(*start, |weights| start + panel.half_length() * dot(weights, values))
        })
    }
}

/// The curve `offsets + gain · F(t)` over one panel, which some inputs of a program follow.
pub(crate) struct Path<'a> {
    pub running: &'a RunningIntegral,
    pub panel: usize,
    pub offsets: &'a [f64],
    pub gain: f64,
}

impl Path<'_> {
    pub fn dimension(&self) -> usize {
        self.offsets.len()
    }

    /// No kink has cut the panels, so the next integral is likely to have the same ones.
    pub fn recurs(&self) -> bool {
        self.running.panels.last().is_some_and(|last| last.flips == 0)
    }

    #[inline(always)]
    fn components(&self) -> impl Iterator<Item = (&Record, &f64)> {
        self.running.records_of(self.panel).iter().zip(self.offsets)
    }

    /// Writes each component at the nodes of `span`, to the inputs of `staged` from `first` on.
    pub fn at_nodes(&self, span: [f64; 2], staged: &mut Staged<NODES>, first: usize) {
        let (panel, gain) = (self.running.panels[self.panel], self.gain);
        if span != panel.span {
            return self.at_times(&RULE.times(span), staged, first);
        }
        let (rule, scale) = (&*RULE, gain * panel.half_length());
        self.running.simd.run(
            #[inline(always)]
            || {
                for (i, (record, offset)) in self.components().enumerate() {
                    let ends = [offset + gain * record.start, offset + gain * record.end];
                    *staged.input_mut(first + i) = rule.running(&record.values, scale, ends);
                }
            },
        );
    }

    /// As [`at_nodes`](Self::at_nodes), at any times within the panel.
    pub fn at_times<const N: usize>(&self, times: &[f64; N], staged: &mut Staged<N>, first: usize) {
        let (panel, gain) = (self.running.panels[self.panel], self.gain);
        let (rule, scale) = (&*RULE, gain * panel.half_length());
        self.running.simd.run(
            #[inline(always)]
            || {
                let resampling = rule.interpolant.resampling(&panel.local(times));
                for (i, (Record { values, start, end }, offset)) in self.components().enumerate() {
                    let rise = rule.running(values, scale, [0.0, gain * (end - start)]);
                    resampling.apply(rise, offset + gain * start, staged.input_mut(first + i));
                }
            },
        );
    }

    pub fn at(&self, time: f64) -> impl Iterator<Item = f64> {
        let integrals = self.running.within(self.panel, time);
        integrals.zip(self.offsets).map(|(integral, offset)| offset + self.gain * integral)
    }

    /// Bounds each component over `times`, or gives its rounding if that is a single time.
    pub fn bounds(&self, times: Interval) -> impl Iterator<Item = Interval> {
        let half = self.running.panels[self.panel].half_length();
        let middles = self.at(0.5 * (times.low + times.high));
        middles.zip(self.components()).map(move |(middle, (record, offset))| {
            // The nodes miss the ends and the peaks, hence the factor of two.
            let speed = 2.0 * self.gain.abs() * largest(&record.values);
            let size = offset.abs() + (self.gain * record.start).abs() + speed * half;
            Interval::around(middle, 0.5 * speed * times.width() + 4.0 * f64::EPSILON * size)
        })
    }
}

/// Sets the time among `inputs`, and the leading inputs if they follow a path.
pub(super) fn place(inputs: &mut [f64], time_index: usize, time: f64, path: Option<&Path>) {
    inputs[time_index] = time;
    if let Some(path) = path {
        inputs.iter_mut().zip(path.at(time)).for_each(|(input, x)| *input = x);
    }
}

#[cfg(test)]
#[test]
fn a_time_rounded_out_of_a_short_panel_gets_the_integral_at_its_end() {
    let (start, end) = (0.0, 3.0 * f64::EPSILON);
    let running = RunningIntegral {
        panels: vec![Panel { span: [1.0, 1.0 + f64::EPSILON], flips: 0 }],
        records: vec![Record { values: [3.0; NODES], start, end }],
        simd: Simd::best(),
    };
    for roundings in 1..100 {
        let integral: f64 = running.at(1.0 + f64::from(roundings) * f64::EPSILON).sum();
        assert!((integral / end - 1.0).abs() < 1e-13, "{integral} after {roundings}");
    }
}
