//! The linear solve within a trace.

use lexi_diff::{Program, solve_linear};
use proptest::array::uniform4;
use proptest::prelude::*;

use crate::{assert_close, seeded};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn neither_the_order_of_the_rows_nor_their_units_matter(
        entries in uniform4(uniform4(prop_oneof![Just(0.0), -1.0..1.0])),
        order in Just([0, 1, 2, 3]).prop_shuffle(),
        powers in [uniform4(-4..=4), uniform4(-4..=4)],
        coupled in 0..=4_usize,
        expected in uniform4(-1.0..1.0),
    ) {
        let [rows, units] = powers.map(|powers| powers.map(|power| 10.0_f64.powi(power)));
        // Only the first few equations are coupled, and the formula shows that.
        let is_zero = |i: usize, j: usize| i != j && i >= coupled;
        let dominant = |i: usize, j: usize| if i == j { 4.0 } else { entries[i][j] * f64::from(!is_zero(i, j)) };
        let matrix = order.map(|i: usize| [0, 1, 2, 3].map(|j| rows[i] * dominant(i, j) / units[j]));
        let right = matrix.map(|row| (0..4).map(|j| row[j] * units[j] * expected[j]).sum::<f64>());
        let solve = Program::try_trace_dyn(20, |all| {
            let entry = |k: usize| if is_zero(order[k / 4], k % 4) { 0.0.into() } else { all[k] };
            solve_linear(&Vec::from_iter((0..16).map(entry)), &all[16..])
        });
        let solve = solve.unwrap();
        let found = solve.apply(&[matrix.as_flattened(), &right].concat()).unwrap();
        assert_close(&Vec::from_iter((0..4).map(|j| found[j] / units[j])), &expected, 1e-12);
    }
}

#[test]
fn an_unknown_of_a_cascade_depends_on_no_later_equation() {
    let solve =
        Program::try_trace_dyn(5, |x| solve_linear(&[x[0], x[1], x[2], 0.0.into()], &x[3..]));
    let solve = solve.unwrap();
    assert_eq!(solve.depends_on(|input| input == 3), [false, true]);
    assert_eq!(solve.apply(&[1.0, 2.0, 4.0, 7.0, 4.0]).unwrap(), [1.0, 3.0]);
    assert!(solve_linear(&[1.0.into()], &[]).is_err());
}
