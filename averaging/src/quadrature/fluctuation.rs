//! The running integral of a function less its mean, for evaluation at many times.

use super::nodal::Nodal;
use super::rule::RULE;
use super::running::{Panel, RunningIntegral};
use crate::lexi_diff::eval::Simd;

/// F(t) − t F(T)/T, of an integral from 0 to T.
#[derive(Debug, Clone)]
pub(crate) struct Fluctuation {
    panels: Vec<Panel>,
    /// At the nodes: all components on the first panel, then those on the next.
    values: Vec<Nodal>,
    components: usize,
    simd: Simd,
}

impl Fluctuation {
    pub fn new(running: &RunningIntegral) -> Self {
        let (panels, simd) = (running.panels.clone(), running.simd);
        let (last, period) = (running.records_of(panels.len() - 1), running.end());
        let mut values = Vec::with_capacity(running.records.len());
        simd.run(
            #[inline(always)]
            || {
                for (index, panel) in panels.iter().enumerate() {
                    for (record, whole) in running.records_of(index).iter().zip(last) {
                        let (ends, mean) = ([record.start, record.end], whole.end / period);
                        let mut own = RULE.running(&record.values, panel.half_length(), ends);
                        for (value, time) in own.iter_mut().zip(RULE.times(panel.span)) {
                            *value -= mean * time;
                        }
                        values.push(own);
                    }
                }
            },
        );
        Self { panels, values, components: last.len(), simd }
    }

    /// Appends each component at `time`, which must lie within the panels.
    #[inline]
    pub fn append(&self, time: f64, to: &mut Vec<f64>) {
        let index = Panel::holding(&self.panels, time);
        let values = &self.values[index * self.components..][..self.components];
        self.simd.run(
            #[inline(always)]
            || {
                let basis = RULE.interpolant.basis(self.panels[index].local(&[time])[0]);
                for values in values {
                    to.push(basis.value(values));
                }
            },
        );
    }
}
