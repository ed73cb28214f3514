//! The data of response curves.

use averaging::Stability;

use super::{Curves, Measure, Quantity};
use crate::output::Table;

impl Curves<'_> {
    /// Every point of every branch, with its state, the swings of some `quantities`, and `measures`.
    pub fn table(&self, quantities: &[Quantity], measures: &[Measure]) -> Table {
        let mut table = Table::new(self.header(quantities, measures));
        for layer in &self.layers {
            for (index, branch) in layer.diagram.branches.iter().enumerate() {
                let columns =
                    Vec::from_iter(measures.iter().map(|&own| self.heights(layer, index, own)));
                for (row, point) in branch.points.iter().enumerate() {
                    let mut numbers = vec![(index + 1) as f64];
                    numbers.extend(layer.level.map(|(.., level)| level));
                    numbers
                        .extend([point.value, (point.stability == Stability::Attracting).into()]);
                    numbers.extend(&point.state);
                    let swing = |own: &Quantity| own.swing(point, layer.readings(index, row));
                    (0..3).for_each(|k| numbers.extend(quantities.iter().map(|own| swing(own)[k])));
                    let first =
                        |lines: &Vec<Vec<f64>>| lines.first().map_or(f64::NAN, |own| own[row]);
                    numbers.extend(columns.iter().map(first));
                    table.push_named(&layer.name(), numbers);
                }
            }
        }
        table
    }

    fn header(&self, quantities: &[Quantity], measures: &[Measure]) -> Vec<String> {
        let title = |own: Measure| own.title(self.names, self.any_readings());
        let mut header = vec![("", "curve name"), ("", "branch number")];
        header.extend(self.layers.iter().find_map(|layer| Some(("", layer.level?.1))));
        header.extend([("", self.parameter), ("", "is stable")]);
        header.extend(self.names.iter().map(|name| ("", name.as_str())));
        for words in ["min ", "max ", "mean "] {
            header.extend(quantities.iter().map(|&own| (words, title(Measure::Mean(own)).1)));
        }
        header.extend(measures.iter().copied().map(title));
        header.iter().map(|(words, name)| format!("{words}{name}")).collect()
    }
}
