//! The motion at the apex of a norm ‖u‖, where the field depends on the direction u/‖u‖.
//!
//! A vector λ stands for that direction, and the entries then move with u̇ = a − Bλ. Filippov's set
//! is that of all λ in the unit ball, and the solution has
//!
//! a − Bλ = ρλ,  with either ρ = 0 and ‖λ‖ ≤ 1, or ρ > 0 and ‖λ‖ = 1.
//!
//! In the first case it sticks, and λ is the equivalent control, the shortest if there are several.
//! In the second it leaves along λ at the speed ρ. That is the only solution if B is positive
//! semidefinite, which is what it means for an apex to attract.
//!
//! Close to the apex the true direction relaxes at the rate ‖B‖/‖u‖, which is stiff without bound.
//! So a motion that leaves keeps using λ for as long as u is within the tolerance of the ray along it.

use std::ops::Range;

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::Reading;

use crate::Side;
use crate::linear::{Span, abs_dot, dot, largest, length, normal_velocity};
use crate::rounding::{HALF_DIGITS, NEGLIGIBLE, ROUNDING};
use crate::system::{Apexes, Leaving, Point};
use crate::tolerance::ErrorBox;

/// Newton's method for one speed takes a few rounds, but apexes that interact converge linearly.
const MAX_ROUNDS: usize = 100;

/// A quantity that is nonnegative while the motion at one apex stays of its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ApexGuard {
    /// 1 − ‖λ‖², while it sticks.
    Ball,
    /// −‖u̇‖, which is rounding unless a has a part that no λ can balance.
    Balance,
    /// The trace of B.
    Attraction,
    /// ρ, while it leaves.
    Speed,
    /// How much further u may stray from the ray along λ.
    Ray,
}

/// An apex whose direction is replaced by λ.
#[derive(Debug, Clone)]
pub(crate) struct Contact {
    pub apex: usize,
    pub is_stuck: bool,
    /// Its entries among those of all contacts.
    rows: Range<usize>,
    speed: f64,
}

impl Contact {
    pub fn guards(&self) -> &'static [ApexGuard] {
        use ApexGuard::{Attraction, Balance, Ball, Ray, Speed};
        if self.is_stuck { &[Ball, Balance, Attraction] } else { &[Speed, Ray] }
    }
}

/// The equations of all contacts together, since one may push on another.
#[derive(Debug, Clone)]
pub(crate) struct Contacts {
    pub list: Vec<Contact>,
    /// λ.
    pub directions: Vec<f64>,
    entries: Vec<f64>,
    normals: Vec<f64>,
    /// a, and B row by row.
    drive: Vec<f64>,
    resistance: Vec<f64>,
    /// The size of the terms of u̇.
    scale: f64,
    span: Span,
    row: Vec<f64>,
    right_side: Vec<f64>,
    width: usize,
}

impl Contacts {
    /// For these apexes, given the sizes of all.
    pub fn new(apexes: &[usize], sizes: &[usize], dimension: usize) -> Self {
        let mut k = 0;
        let contact = |&apex: &usize| {
            k += sizes[apex];
            Contact { apex, is_stuck: false, rows: k - sizes[apex]..k, speed: 0.0 }
        };
        Self {
            list: apexes.iter().map(contact).collect(),
            directions: vec![0.0; k],
            entries: vec![0.0; k],
            normals: vec![0.0; k * (dimension + 1)],
            drive: vec![0.0; k],
            resistance: vec![0.0; k * k],
            scale: 0.0,
            span: Span::new(k, k),
            row: vec![0.0; k],
            right_side: vec![0.0; k],
            width: dimension + 1,
        }
    }

    /// Evaluates the entries of one contact, in the first corner that uses their direction. Returns
    /// whether there is one.
    pub fn locate(
        &mut self,
        index: usize,
        apexes: &mut dyn Apexes,
        at: Point,
        corners: &[Vec<Side>],
    ) -> bool {
        let Contact { apex, ref rows, .. } = self.list[index];
        let normals = &mut self.normals[rows.start * self.width..rows.end * self.width];
        let entries = &mut self.entries[rows.clone()];
        corners.iter().any(|sides| apexes.entries(apex, at, sides, entries, normals))
    }

    fn rows(&self, index: usize) -> impl Iterator<Item = (f64, &[f64])> {
        let normal = |row: usize| &self.normals[row * self.width..][..self.width];
        self.list[index].rows.clone().map(move |row| (self.entries[row], normal(row)))
    }

    /// Each entry that must stay at zero, with its normal.
    pub fn constraints(&self) -> impl Iterator<Item = (f64, &[f64])> {
        (0..self.list.len())
            .filter(|&index| self.list[index].is_stuck)
            .flat_map(|index| self.rows(index))
    }

    /// What the tolerance can do to ‖u‖.
    fn radius(&self, index: usize, tolerance: &ErrorBox) -> f64 {
        self.rows(index).map(|(_, normal)| tolerance.across(normal)).sum()
    }

    /// Those that leave, with their rows counted from `first`. `None` if there is one, and no `tolerance`.
    pub fn leaving(&self, first: usize, tolerance: Option<&ErrorBox>) -> Option<Vec<Leaving>> {
        let describe = |(index, Contact { rows, .. }): (usize, &Contact)| {
            let distance = length(&self.entries[rows.clone()]).max(self.radius(index, tolerance?));
            Some(Leaving { rows: first + rows.start..first + rows.end, distance })
        };
        self.list
            .iter()
            .enumerate()
            .filter(|(_, contact)| !contact.is_stuck)
            .map(describe)
            .collect()
    }

    /// Whether the point last located is on the apex, within the tolerance.
    pub fn is_near(&self, index: usize, tolerance: &ErrorBox) -> bool {
        self.is_within(index, 1.0, tolerance)
    }

    pub fn is_within(&self, index: usize, count: f64, tolerance: &ErrorBox) -> bool {
        let radius = count * self.radius(index, tolerance);
        radius.is_finite() && length(&self.entries[self.list[index].rows.clone()]) <= radius
    }

    /// Finds a and B from the rate as a function of λ, and leaves the rate at λ = 0 in `free`.
    pub fn linearise(
        &mut self,
        mut rate_with: impl FnMut(&[f64], &mut [f64]),
        free: &mut [f64],
        rate: &mut [f64],
    ) {
        let k = self.drive.len();
        let rounded = |sum: f64, terms: f64| if sum.abs() <= ROUNDING * terms { 0.0 } else { sum };
        self.row.fill(0.0);
        rate_with(&self.row, free);
        self.scale = 0.0;
        for column in 0..k {
            self.row[column] = 1.0;
            rate_with(&self.row, rate);
            self.row[column] = 0.0;
            for (row, normal) in self.normals.chunks_exact(self.width).enumerate() {
                let terms =
                    abs_dot(normal, free) + abs_dot(normal, rate) + normal[free.len()].abs();
                self.drive[row] = normal_velocity(normal, free);
                self.resistance[row * k + column] =
                    rounded(dot(normal, free) - dot(normal, rate), terms);
                self.scale = self.scale.max(terms);
            }
        }
        for row in self.resistance.chunks_exact_mut(k) {
            // A row that sliding has cancelled is all rounding, and must not count as an equation.
            if largest(row) <= ROUNDING * self.scale {
                row.fill(0.0);
            }
        }
    }

    /// The shortest solution of (B + ρ) x = `right_side`, with ρ at least `least_speed`.
    fn solve(&mut self, least_speed: f64) -> &[f64] {
        let k = self.drive.len();
        self.span.clear();
        for contact in &self.list {
            for row in contact.rows.clone() {
                self.row.copy_from_slice(&self.resistance[row * k..][..k]);
                self.row[row] += contact.speed.max(least_speed);
                self.span.add(&self.row, self.right_side[row]);
            }
        }
        &self.span.shortest
    }

    fn update_directions(&mut self, least_speed: f64) {
        self.right_side.copy_from_slice(&self.drive);
        self.solve(least_speed);
        self.directions.copy_from_slice(&self.span.shortest);
    }

    /// Finds λ, and the speed of each contact that leaves by Newton's method on 1/‖λ‖ = 1, which is
    /// nearly linear in ρ (Moré and Sorensen, 1983). Returns whether that converged.
    ///
    /// A step needs the smooth continuation to negative speeds, and a decision the positive root.
    pub fn balance(&mut self, keeps_positive: bool) -> bool {
        for _ in 0..MAX_ROUNDS {
            self.update_directions(f64::MIN);
            let mut has_converged = true;
            for index in 0..self.list.len() {
                let Contact { is_stuck, speed, ref rows, .. } = self.list[index];
                let (rows, size) = (rows.clone(), length(&self.directions[rows.clone()]));
                if is_stuck || (size - 1.0).abs() <= 16.0 * f64::EPSILON {
                    continue;
                }
                self.right_side.fill(0.0);
                self.right_side[rows.clone()].copy_from_slice(&self.directions[rows]);
                self.solve(f64::MIN);
                let change =
                    (size - 1.0) * size * size / dot(&self.span.shortest, &self.right_side);
                if !change.is_finite() {
                    return false;
                }
                let change = if keeps_positive { change.max(-0.9 * speed) } else { change };
                self.list[index].speed += change;
                has_converged &= change.abs() <= 16.0 * f64::EPSILON * self.scale;
            }
            if has_converged {
                return true;
            }
        }
        false
    }

    /// Decides which contacts stick, by changing one that contradicts its kind until none does.
    /// Returns whether that ended.
    pub fn decide(&mut self) -> bool {
        self.list.iter_mut().for_each(|contact| (contact.is_stuck, contact.speed) = (true, 0.0));
        for _ in 0..4 * self.list.len() {
            let has_converged = self.balance(true);
            let is_wrong = |&index: &usize| {
                let Contact { is_stuck, speed, .. } = self.list[index];
                let [ball, balance] = [self.ball(index), self.imbalance(index)];
                if is_stuck {
                    ball.value < -ball.noise / 10.0 || balance.value > balance.noise / 10.0
                } else {
                    speed <= ROUNDING * self.scale && ball.value > ball.noise
                }
            };
            let Some(index) = (0..self.list.len()).find(is_wrong) else { return has_converged };
            let fastest = length(&self.drive) + length(&self.resistance);
            let contact = &mut self.list[index];
            contact.speed = if contact.is_stuck { fastest } else { 0.0 };
            contact.is_stuck = !contact.is_stuck;
        }
        false
    }

    /// Slackens λ, so that a stuck state drifts along it too slowly to matter. That tells a junction
    /// on which side of a surface through the apex the equivalent control is shortest.
    pub fn slacken(&mut self) {
        self.update_directions(100.0 * HALF_DIGITS * largest(&self.resistance));
    }

    fn block(&self, index: usize) -> impl Fn(usize, usize) -> f64 {
        let (first, k) = (self.list[index].rows.start, self.drive.len());
        move |row, column| self.resistance[(first + row) * k + first + column]
    }

    /// Whether the field pushes away from the apex in some direction.
    pub fn repels(&self, index: usize) -> bool {
        let size = self.list[index].rows.len();
        let block = DMatrix::from_fn(size, size, self.block(index));
        let shift = DMatrix::identity(size, size) * (ROUNDING * self.scale + f64::MIN_POSITIVE);
        (block.transpose() + block + shift).cholesky().is_none()
    }

    /// The velocity along a, just before the apex and just past it, with B taken as its mean.
    pub fn velocities(&self, index: usize) -> [f64; 2] {
        let rows = self.list[index].rows.clone();
        let resistance = self.trace(index) / rows.len() as f64;
        [resistance, -resistance].map(|push| length(&self.drive[rows.clone()]) + push)
    }

    fn trace(&self, index: usize) -> f64 {
        (0..self.list[index].rows.len()).map(|i| self.block(index)(i, i)).sum()
    }

    fn ball(&self, index: usize) -> Reading {
        let direction = &self.directions[self.list[index].rows.clone()];
        Reading { value: 1.0 - dot(direction, direction), noise: NEGLIGIBLE }
    }

    fn imbalance(&self, index: usize) -> Reading {
        let k = self.drive.len();
        let residual =
            |row: usize| self.drive[row] - dot(&self.resistance[row * k..][..k], &self.directions);
        let value = self.list[index].rows.clone().map(|row| residual(row).abs()).sum();
        Reading { value, noise: NEGLIGIBLE * self.scale }
    }

    /// A guard at the point that was last balanced.
    pub fn read(&self, index: usize, guard: ApexGuard, tolerance: &ErrorBox) -> Reading {
        let (Contact { rows, speed, .. }, noise) = (&self.list[index], NEGLIGIBLE * self.scale);
        match guard {
            ApexGuard::Ball => self.ball(index),
            ApexGuard::Balance => Reading { value: -self.imbalance(index).value, noise },
            ApexGuard::Attraction => Reading { value: self.trace(index), noise },
            ApexGuard::Speed => Reading { value: *speed, noise },
            ApexGuard::Ray => {
                let (entries, direction) =
                    (&self.entries[rows.clone()], &self.directions[rows.clone()]);
                let along = dot(entries, direction);
                let astray = entries.iter().zip(direction).map(|(u, e)| (u - along * e).powi(2));
                // Twice the radius, so that the state is no longer near when this runs out.
                let room = (2.0 * self.radius(index, tolerance)).powi(2);
                Reading { value: room - astray.sum::<f64>(), noise: room / 64.0 }
            }
        }
    }
}
