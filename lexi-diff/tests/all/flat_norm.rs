//! The tangent of a norm whose entries vanish on whole pieces.

use lexi_diff::{Real, Var, norm};

use crate::{assert_close, scalar};

#[test]
fn the_distance_to_a_box_has_its_gradient_on_every_piece() {
    let excesses: [fn(Var) -> Var; 3] = [
        |x| (x.abs() - 1.0).max(0.0),
        |x| x - x.clamp(-1.0, 1.0),
        |x| -0.5 * (2.0 - 2.0 * x.abs()).min(0.0),
    ];
    let places = [-3.0, 0.5, 2.0_f64];
    for excess in excesses {
        let gradient = scalar(|x: [Var; 3]| norm(x.map(excess))).jacobian();
        for index in 0..27 {
            let point = [1, 3, 9].map(|stride| places[index / stride % 3]);
            let gap = point.map(|x| x - x.clamp(-1.0, 1.0));
            let expected = gap.map(|x| if x == 0.0 { 0.0 } else { x / norm(gap) });
            assert_close(&gradient.apply(&point).unwrap(), &expected, 1e-15);
        }
    }
}

#[test]
fn the_piece_beside_a_face_extends_across_it() {
    let pieces = scalar(|[x, y]| x.max(0.0).hypot(y.max(0.0))).jacobian().pieces();
    assert_eq!(pieces.switch_count(), 2);
    for x in [1.0, 0.0, -1.0] {
        let on = |sides: [f64; 2]| pieces.outputs().apply(&[x, x, sides[0], sides[1]]).unwrap();
        let beside_faces = [on([1.0, -1.0]), on([-1.0, 1.0])];
        assert!(beside_faces.contains(&vec![1.0, 0.0]) && beside_faces.contains(&vec![0.0, 1.0]));
    }
}

#[test]
fn a_true_apex_still_has_no_finite_slope() {
    let cone = scalar(|[x, y]| x.hypot(y)).jacobian();
    assert!(cone.apply(&[0.0, 0.0]).unwrap().iter().all(|slope| !slope.is_finite()));
    let crease = scalar(|[x, y]| x.hypot(y.max(0.0))).jacobian();
    assert!(!crease.apply(&[0.0, -1.0]).unwrap()[0].is_finite());
    assert_eq!(crease.apply(&[-2.0, -1.0]).unwrap(), [-1.0, 0.0]);
}
