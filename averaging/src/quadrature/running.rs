//! The integral F(t) from the start to any time, kept from one pass for use in the next.

use super::legendre::{Basis, Legendre};
use super::rule::{NODES, Nodal, RULE};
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

    /// Maps the panel to [−1, 1].
    #[inline(always)]
    fn local<const N: usize>(&self, times: &[f64; N]) -> [f64; N] {
        let (mut points, scale) = (*times, 1.0 / self.half_length());
        points.iter_mut().for_each(|point| *point = (*point - self.span[0]) * scale - 1.0);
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

#[derive(Debug, Clone, Default)]
pub(crate) struct RunningIntegral {
    pub panels: Vec<Panel>,
    /// All components of the first panel, then those of the next.
    pub records: Vec<Record>,
    pub simd: Simd,
}

impl RunningIntegral {
    pub fn clear(&mut self) {
        self.panels.clear();
        self.records.clear();
    }

    pub fn records_of(&self, panel: usize) -> &[Record] {
        let components = self.records.len() / self.panels.len();
        &self.records[panel * components..][..components]
    }

    /// F at `time`, which must lie within the panels.
    pub fn at(&self, time: f64) -> impl Iterator<Item = f64> {
        let (index, point) = locate(&self.panels, time);
        let half = self.panels[index].half_length();
        self.records_of(index).iter().map(move |Record { start, values, .. }| {
            start + half * self.series(values).at(&point)[0]
        })
    }

    /// The same function, for evaluation at many times.
    pub fn expanded(&self) -> ExpandedIntegral {
        let series =
            self.records.iter().map(|Record { start, values, .. }| (*start, self.series(values)));
        ExpandedIntegral { panels: self.panels.clone(), series: series.collect() }
    }

    fn series(&self, values: &Nodal) -> Legendre {
        self.simd.run(
            #[inline(always)]
            || RULE.antiderivative(values),
        )
    }
}

/// A [`RunningIntegral`] as a Legendre series on each panel.
#[derive(Debug)]
pub(crate) struct ExpandedIntegral {
    panels: Vec<Panel>,
    series: Vec<(f64, Legendre)>,
}

impl ExpandedIntegral {
    pub fn at(&self, time: f64) -> impl Iterator<Item = f64> {
        let (index, point) = locate(&self.panels, time);
        let (half, components) =
            (self.panels[index].half_length(), self.series.len() / self.panels.len());
        self.series[index * components..][..components]
            .iter()
            .map(move |(start, series)| start + half * series.at(&point)[0])
    }
}

/// The panel that holds `time`, and the place within it.
fn locate(panels: &[Panel], time: f64) -> (usize, [f64; 1]) {
    let index = panels.partition_point(|panel| panel.span[1] < time).min(panels.len() - 1);
    (index, panels[index].local(&[time]))
}

/// The curve `offsets + gain · F(t)` over one panel, which some inputs of a program follow.
pub(crate) struct Path<'a> {
    panel: Panel,
    records: &'a [Record],
    offsets: &'a [f64],
    gain: f64,
    /// Computed when the curve is first needed away from the panel's own nodes.
    series: &'a mut Vec<Legendre>,
    /// No kink has cut the panels, so the next integral is likely to have the same ones.
    pub recurs: bool,
    simd: Simd,
}

impl<'a> Path<'a> {
    pub fn new(
        running: &'a RunningIntegral,
        panel: usize,
        offsets: &'a [f64],
        gain: f64,
        series: &'a mut Vec<Legendre>,
    ) -> Self {
        series.clear();
        let (records, simd) = (running.records_of(panel), running.simd);
        let recurs = running.panels.last().is_some_and(|last| last.flips == 0);
        Self { panel: running.panels[panel], records, offsets, gain, series, recurs, simd }
    }

    pub fn dimension(&self) -> usize {
        self.offsets.len()
    }

    /// Writes each component at the nodes of `span`, to the inputs of `staged` from `first` on.
    pub fn at_nodes(&mut self, span: [f64; 2], staged: &mut Staged<NODES>, first: usize) {
        if span != self.panel.span {
            return self.simd.run(
                #[inline(always)]
                || {
                    self.expand();
                    let basis = Basis::at(&self.panel.local(&RULE.times(span)));
                    for (i, series) in self.series.iter().enumerate() {
                        *staged.input_mut(first + i) = self.scaled(i, series.on(&basis));
                    }
                },
            );
        }
        let (rule, gain, scale) = (&*RULE, self.gain, self.gain * self.panel.half_length());
        self.simd.run(
            #[inline(always)]
            || {
                for (i, (record, offset)) in self.records.iter().zip(self.offsets).enumerate() {
                    let ends = [offset + gain * record.start, offset + gain * record.end];
                    *staged.input_mut(first + i) = rule.running(&record.values, scale, ends);
                }
            },
        );
    }

    pub fn at_times<const N: usize>(
        &mut self,
        component: usize,
        times: &[f64; N],
        out: &mut [f64; N],
    ) {
        self.simd.run(
            #[inline(always)]
            || {
                self.expand();
                *out = self.scaled(component, self.series[component].at(&self.panel.local(times)));
            },
        );
    }

    #[inline(always)]
    fn expand(&mut self) {
        for Record { values, .. } in &self.records[self.series.len()..] {
            self.series.push(RULE.antiderivative(values));
        }
    }

    /// A component, from the values of its series.
    #[inline(always)]
    fn scaled<const N: usize>(&self, component: usize, mut values: [f64; N]) -> [f64; N] {
        let base = self.offsets[component] + self.gain * self.records[component].start;
        let scale = self.gain * self.panel.half_length();
        values.iter_mut().for_each(|value| *value = base + scale * *value);
        values
    }

    pub fn at(&mut self, component: usize, time: f64) -> f64 {
        if time == self.panel.span[0] {
            return self.offsets[component] + self.gain * self.records[component].start;
        }
        let mut value = [0.0];
        self.at_times(component, &[time], &mut value);
        value[0]
    }

    /// Bounds one component over `times`, or gives its rounding if that is a single time.
    pub fn bounds(&mut self, component: usize, times: Interval) -> Interval {
        let Record { start, values, .. } = &self.records[component];
        // The nodes miss the ends and the peaks, hence the factor of two.
        let speed = 2.0 * self.gain.abs() * largest(values);
        let size = self.offsets[component].abs()
            + (self.gain * start).abs()
            + speed * self.panel.half_length();
        let radius = 0.5 * speed * times.width() + 4.0 * f64::EPSILON * size;
        Interval::around(self.at(component, 0.5 * (times.low + times.high)), radius)
    }
}

/// Sets the time among `inputs`, and the leading inputs if they follow a path.
pub(super) fn place(inputs: &mut [f64], time_index: usize, time: f64, path: Option<&mut Path>) {
    inputs[time_index] = time;
    if let Some(path) = path {
        (0..path.dimension()).for_each(|i| inputs[i] = path.at(i, time));
    }
}
