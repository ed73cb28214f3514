//! The point of a convex hull nearest the origin.

use lexi_diff::nalgebra::{DMatrix, DVector, dvector};
use lexi_diff::{Error, least_norm_point};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::formula::whole;
use crate::{assert_close, seeded};

/// Tries the affine hull of every subset, through its Lagrange conditions.
fn by_enumeration(points: &[DVector<f64>]) -> DVector<f64> {
    let nearest_in = |subset: u32| {
        let chosen = points.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1);
        let face = DMatrix::from_columns(&chosen.map(|(_, p)| p.clone()).collect::<Vec<_>>());
        let k = face.ncols();
        let mut system = face.tr_mul(&face).resize(k + 1, k + 1, 1.0);
        system[(k, k)] = 0.0;
        let lu = Some(system.lu()).filter(|lu| lu.determinant().abs() > 0.5)?;
        let weights = lu.solve(&DVector::zeros(k).push(1.0))?.remove_row(k);
        (weights.min() >= 0.0).then(|| face * weights)
    };
    let candidates = (1..1 << points.len()).filter_map(nearest_in);
    candidates.min_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap()
}

#[test]
fn the_answer_scales_with_the_points() {
    for scale in [1e-300, 1e-20, 1.0, 1e300] {
        let nearest = least_norm_point(&[dvector![3.0, 1.0] * scale, dvector![-1.0, 1.0] * scale]);
        assert_close((nearest.unwrap() / scale).as_slice(), &[0.0, 1.0], 1e-15);
    }
}

#[test]
fn a_distant_point_does_not_round_a_near_one_to_zero() {
    assert_eq!(least_norm_point(&[dvector![1e17], dvector![1.0]]), Ok(dvector![1.0]));
    assert_eq!(least_norm_point(&[dvector![1e17], dvector![-1.0]]), Ok(dvector![0.0]));
}

#[test]
fn a_step_too_small_to_change_the_norm_is_still_taken() {
    let nearest = least_norm_point(&[dvector![1e-9, 1.0], dvector![-1.0, 1.0]]).unwrap();
    assert_close(nearest.as_slice(), &[0.0, 1.0], 1e-15);
}

#[test]
fn bad_lists_are_errors() {
    assert!(matches!(least_norm_point(&[]), Err(Error::Argument { .. })));
    assert!(matches!(least_norm_point(&[dvector![f64::NAN]]), Err(Error::Argument { .. })));
    let ragged = [dvector![1.0], dvector![1.0, 2.0]];
    assert!(matches!(least_norm_point(&ragged), Err(Error::Size { .. })));
}

proptest! {
    #![proptest_config(seeded())]

    /// Whole coordinates make repeated, collinear and coplanar points common.
    #[test]
    fn it_agrees_with_trying_every_face(
        points in (1..5_usize)
            .prop_flat_map(|n| vec(vec(whole(2), n).prop_map(DVector::from_vec), 1..8)),
    ) {
        let (nearest, expected) = (least_norm_point(&points)?, by_enumeration(&points));
        assert_close(nearest.as_slice(), expected.as_slice(), 1e-13);
        prop_assert_eq!(nearest.amax() == 0.0, expected.amax() < 1e-9);
    }
}
