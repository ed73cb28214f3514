//! Curves through given points: their values, derivatives, pieces and bounds.

use std::f64::consts::TAU;

use lexi_diff::eval::{Batch, Compiled, Encloser, Evaluator, Interval, Series, Switching};
use lexi_diff::{Blocks, Error, Evidence, Lex, MAX_KNOTS, Model, Program, Real, Side, Table};

use crate::{assert_close, scalar};

/// Uneven points on a rough curve.
fn rough(count: usize) -> Table {
    let x = Vec::from_iter((0..count).map(|k| k as f64 + 0.4 * (k as f64).sin() - 3.0));
    let y = Vec::from_iter((0..count).map(|k| (2.3 * (k * k) as f64).cos()));
    Table::named("rough", x, y).unwrap()
}

/// The same curve as a sum of ramps, with a kink for each.
fn ramps<T: Real>(table: &Table, u: T) -> T {
    let (x, y) = (table.x(), table.y());
    let ramp =
        |k: usize| (u.clamp(x[k - 1], x[k]) - x[k - 1]) * ((y[k] - y[k - 1]) / (x[k] - x[k - 1]));
    (1..x.len()).map(ramp).sum::<T>() + y[0]
}

/// Each knot, a point of each segment, and some far outside.
fn probes(table: &Table) -> impl Iterator<Item = f64> {
    let inside = table.x().iter().flat_map(|&x| [x, x + 0.1]);
    [-1e3].into_iter().chain(inside).chain([1e6])
}

#[test]
fn values_and_derivatives_are_those_of_a_sum_of_ramps() {
    let table = rough(11);
    let [ours, expected] = [scalar(|[u]| table.at(u)), scalar(|[u]| ramps(&table, u))];
    let (mut evaluator, mut batch) = (Evaluator::new(&ours), Batch::<16>::new(&ours));
    let mut compiled = Compiled::new(&ours);
    compiled.compile();
    for u in probes(&table) {
        let mut found = [0.0];
        evaluator.run_on(&[u]);
        batch.run_after(0, [&[u; 16]]);
        compiled.run(&[u], &mut found);
        assert_eq!([evaluator.output(0), batch.output(0)[7], found[0]], [table.at(u); 3]);
        assert_close(&found, &[ramps(&table, u)], 1e-14);
        for directions in [[1.0, -2.0], [-1.0, 3.0], [0.0, -1.0]] {
            let u = Lex::new(u, directions);
            let [a, b] = [table.at(u), ramps(&table, u)].map(|y| y.ld_derivative().unwrap());
            assert_close(&a, &b, 1e-14);
        }
        let [a, b] = [&ours, &expected].map(|f| f.at(&[u]).least_norm_subgradient().unwrap()[0]);
        assert_close(&[a], &[b], 1e-14);
    }
    assert_eq!(Vec::from_iter(table.x().iter().map(|&x| table.at(x))), table.y());
    assert_eq!(
        [table.at(f64::NEG_INFINITY), table.at(f64::INFINITY)],
        [table.y()[0], table.y()[10]]
    );
    assert!(table.at(f64::NAN).is_nan());
}

#[test]
fn one_of_a_few_switches_flips_at_each_knot() {
    for count in (2..20).chain([1000]) {
        let table = rough(count);
        let value = scalar(|[u]| table.at(u));
        for program in [value.jacobian(), value] {
            let pieces = program.pieces();
            assert_eq!(pieces.switch_count(), count.ilog2() as usize + 1);
            let mut switching = Switching::new(pieces.switching());
            for u in probes(&table) {
                let inputs = switching.settle_all(&[u], Side::On);
                let locked = pieces.outputs().apply(&inputs).unwrap();
                assert_close(&locked, &program.apply(&[u]).unwrap(), 1e-14);
                let [below, above] =
                    [u.next_down(), u.next_up()].map(|u| switching.settle_all(&[u], Side::On));
                let flips = below.iter().zip(&above).skip(1).filter(|(a, b)| a != b).count();
                assert_eq!(flips, usize::from(table.x().contains(&u)), "at {u} of {count}");
            }
        }
    }
}

#[test]
fn a_piece_is_a_whole_line() {
    let table = Table::new([0.0, 1.0, 2.0], [0.0, 1.0, 4.0]).unwrap();
    let pieces = scalar(|[u]| table.at(u)).pieces();
    let mut inputs = Switching::new(pieces.switching()).settle_all(&[1.5], Side::On);
    inputs[0] = -100.0;
    assert_eq!(pieces.outputs().apply(&inputs).unwrap(), [-302.0]);
}

#[test]
fn bounds_are_the_range_of_the_curve() {
    let table = rough(37);
    let value = scalar(|[u]| table.at(u));
    let slope = value.jacobian();
    let [mut values, mut slopes] = [&value, &slope].map(Encloser::new);
    for (low, width) in probes(&table).flat_map(|low| [0.0, 0.3, 4.0, 2e3].map(|w| (low, w))) {
        let range = Interval::between(low, low + width);
        [&mut values, &mut slopes].into_iter().for_each(|bounds| bounds.run_on([range]));
        let knots = table.x().iter().copied().filter(|&x| low < x && x < range.high);
        let (mut least, mut greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        for u in knots.chain([low, range.high]) {
            (least, greatest) = (least.min(table.at(u)), greatest.max(table.at(u)));
            let Interval { low, high } = slopes.output(0);
            assert!((low..=high).contains(&slope.apply(&[u]).unwrap()[0]));
        }
        let Interval { low, high } = values.output(0);
        assert!(low <= least && greatest <= high);
        assert_close(&[low, high], &[least, greatest], 1e-14);
    }
}

#[test]
fn a_series_exists_between_the_knots_only() {
    let table = Table::new([0.0, 1.0, 2.0], [0.0, 1.0, 4.0]).unwrap();
    let mut series = Series::<2>::new(&scalar(|[u]| table.at(u * u)), 2, |_| true);
    series.input_mut(0)[..2].copy_from_slice(&[[1.25, 1.0], [1.0; 2]]);
    (0..=2).for_each(|order| series.run(order));
    assert_eq!(Vec::from_iter(series.output(0).iter().map(|term| term[0])), [2.6875, 7.5, 3.0]);
    assert!(series.output(0)[1][1].is_nan());
}

#[test]
fn a_program_keeps_its_table_and_names_it() {
    let program = scalar(|[u]| (rough(3).at(2.0 * u) - 0.5).abs());
    let _next = Table::new([0.0, 1.0], [7.0, 7.0]).unwrap();
    assert_eq!(program.apply(&[-9.0]).unwrap(), [0.5]);
    let formulas = program.pieces().formulas(&["u"]).unwrap();
    assert_eq!(formulas[1..], ["2*u - knot(rough)", "rough(2*u) - 0.5"]);
    let table = rough(3);
    let slope = scalar(|[u]| table.at(u).powi(2)).jacobian().expanded_formulas(&["u"]).unwrap();
    assert_eq!(slope[0].as_deref(), Some("2*rough(u)*rough'(u)"));
    assert_eq!(Program::trace(|[u]| [table.at(u)]), Program::trace(|[u]| [table.clone().at(u)]));
}

#[test]
fn a_long_table_has_a_proved_period_and_no_fixed_surface() {
    let table = rough(100_000);
    let model = Model::trace(Blocks::new(2), &[], |at| {
        let swing = at.states[0] * at.time.cos() + at.states[1] * at.time.sin();
        Ok::<_, Error>(vec![table.at(swing), table.at(at.time.modulo(TAU))])
    });
    let (period, fixed) =
        model.map(|model| (model.period(TAU), model.fixed_surfaces(TAU))).unwrap();
    assert_eq!((period, fixed.completeness), (Ok(Evidence::Proved), Evidence::Proved));
    assert!(fixed.surfaces.is_empty());
}

#[test]
fn bad_points_are_refused_by_their_index() {
    let steep = [0.0, 5e-324, 1.0];
    for (x, at) in
        [([0.0, 1.0, 1.0], 2), ([0.0, -1.0, 2.0], 1), ([f64::NAN, 1.0, 2.0], 0), (steep, 1)]
    {
        let error = Table::new(x, [0.0, 1.0, 2.0]).unwrap_err();
        assert!(matches!(error, Error::Knot { index, .. } if index == at), "{error}");
    }
    assert!(matches!(Table::new([0.0, 1.0], [0.0]), Err(Error::Size { .. })));
    for count in [1, MAX_KNOTS + 1] {
        assert!(matches!(
            Table::new(vec![0.0; count], vec![0.0; count]),
            Err(Error::Argument { .. })
        ));
    }
}
