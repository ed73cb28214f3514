//! Sliding where more surfaces meet than their normals span.
//!
//! Some corners are then empty: no point has x > 0, y > 0 and x + y < 0. Independent multipliers
//! mix their formulas in all the same. That is harmless if each is an average of real pieces, as it
//! is for gradient flows and for friction. If not, the motion is sought again among the real pieces.

use std::rc::Rc;

use super::basis::{Balance, Basis};
use super::corners::{Corner, Junction};
use crate::linear::{Span, length, normal_velocity};
use crate::rounding::ROUNDING;
use crate::{Side, hull};

/// The work grows like 3ᵐ, so more surfaces keep their independent multipliers.
const MAX_SURFACES: usize = 8;

/// Replaces a balance that may lie outside Filippov's set by one that lies in it, if there is one.
pub(super) fn keep_to_cells(junction: &mut Junction, balance: Balance) -> Option<Balance> {
    let (Basis { positions, chain, .. }, normals) = (&balance.basis, &balance.simplex.normals);
    if chain.is_empty() || junction.kinds.iter().any(|kind| kind.is_second_order) {
        return Some(balance);
    }
    let mut span = balance.span();
    let all: Vec<usize> =
        (0..positions.len()).filter(|&surface| junction.kinds[surface].pinned.is_none()).collect();
    let held: Vec<usize> =
        all.iter().copied().filter(|&surface| span.contains(&normals[surface])).collect();
    if held.len() == chain.len() {
        return Some(balance);
    }
    let Some(arrangement) = Arrangement::survey(junction, &balance, held)
        .filter(|arrangement| !arrangement.is_harmless())
    else {
        return Some(balance);
    };
    let found = arrangement.balance(junction, positions);
    let widened = || Arrangement::survey(junction, &balance, all)?.balance(junction, positions);
    found.or_else(widened)
}

/// The tangent planes of some surfaces at the junction, and the cells into which they cut space.
struct Arrangement {
    members: Vec<usize>,
    /// The corners that are not empty, each with its side of every surface.
    cells: Vec<(Vec<Side>, Rc<Corner>)>,
    empty_corners: Vec<Rc<Corner>>,
}

impl Arrangement {
    /// Sorts the corners around the `members`, with other surfaces on their sides in `balance`.
    fn survey(junction: &mut Junction, balance: &Balance, members: Vec<usize>) -> Option<Self> {
        if members.len() > MAX_SURFACES {
            return None;
        }
        let positions = &balance.basis.positions;
        let (mut cells, mut empty_corners) = (Vec::new(), Vec::new());
        for sides in assignments(positions, &members, &[Side::Negative, Side::Positive]) {
            let normals = junction.normals(&sides);
            let inward = |&surface: &usize| {
                let factor = sides[surface].sign() / length(&normals[surface]);
                normals[surface].iter().map(|component| factor * component).collect()
            };
            // By Gordan's theorem a cone is empty if its inward normals surround the origin.
            let walls: Vec<Vec<f64>> = members
                .iter()
                .filter(|&&surface| length(&normals[surface]) > 0.0)
                .map(inward)
                .collect();
            let is_empty =
                hull::contains(walls.iter().map(Vec::as_slice), &vec![0.0; balance.rate.len() + 1]);
            let corner = junction.corner(&sides);
            if is_empty { empty_corners.push(corner) } else { cells.push((sides, corner)) }
        }
        Some(Self { members, cells, empty_corners })
    }

    fn is_harmless(&self) -> bool {
        let rates = || self.cells.iter().map(|(_, cell)| cell.rate.as_slice());
        self.empty_corners.iter().all(|corner| hull::contains(rates(), &corner.rate))
    }

    /// The motion that stays on the most members.
    fn balance(&self, junction: &mut Junction, positions: &[Side]) -> Option<Balance> {
        let mut faces =
            assignments(positions, &self.members, &[Side::On, Side::Negative, Side::Positive]);
        faces.sort_by_key(|face| face.iter().filter(|&&side| side != Side::On).count());
        faces.into_iter().find_map(|face| self.balance_on(junction, face))
    }

    /// The motion that stays on the members that `face` is on, and leaves the others on its sides.
    fn balance_on(&self, junction: &mut Junction, face: Vec<Side>) -> Option<Balance> {
        let (held, left): (Vec<usize>, Vec<usize>) =
            self.members.iter().partition(|&&surface| face[surface] == Side::On);
        let mut positions = face.clone();
        held.iter().for_each(|&surface| positions[surface] = Side::Negative);
        let normals = junction.normals(&positions);
        let mut span = Span::new(junction.dynamics.facts().dimension + 1, held.len());
        let chain: Vec<usize> =
            held.iter().copied().filter(|&surface| span.add(&normals[surface], 0.0)).collect();
        if left.iter().any(|&surface| span.contains(&normals[surface])) {
            return None;
        }

        let adjacent =
            self.cells.iter().filter(|(sides, _)| left.iter().all(|&s| sides[s] == face[s]));
        let mut corners: Vec<_> = adjacent.map(|(_, corner)| Rc::clone(corner)).collect();
        // Favouring the formula's own value on the face keeps the symmetries of the problem.
        let centre = junction.corner(&face);
        if hull::contains(corners.iter().map(|corner| corner.rate.as_slice()), &centre.rate) {
            corners.insert(0, centre);
        }
        let velocities = |corner: &Rc<Corner>| {
            chain.iter().map(|&surface| normal_velocity(&normals[surface], &corner.rate)).collect()
        };
        let chosen = hull::simplex_around_origin(corners.iter().map(velocities).collect())?;

        let basis = Basis { positions, chain, has_free_corners: true };
        let corners = chosen.iter().map(|&index| Rc::clone(&corners[index])).collect();
        let simplex = basis.simplex_through(junction, corners);
        let balance = basis.balance_in(simplex)?;
        let leaves = balance
            .exits()
            .enumerate()
            .all(|(surface, exit)| !left.contains(&surface) || exit == face[surface]);
        (leaves && balance.broken_wall(ROUNDING).is_none()).then_some(balance)
    }
}

/// Every way to give the `members` one of these `sides`, with the other `positions` as they are.
fn assignments(positions: &[Side], members: &[usize], sides: &[Side]) -> Vec<Vec<Side>> {
    members.iter().fold(vec![positions.to_vec()], |partial, &member| {
        let with = |positions: &Vec<Side>, side: Side| {
            let mut positions = positions.clone();
            positions[member] = side;
            positions
        };
        partial
            .iter()
            .flat_map(|positions| sides.iter().map(move |&side| with(positions, side)))
            .collect()
    })
}
