/// Storage for the derivatives of one value along k directions.
pub(crate) trait Row: Clone {
    /// The row of a constant.
    fn zero() -> Self;
    /// The entry for direction `k`, which is zero past the end.
    fn entry(&self, k: usize) -> f64;
    fn width(&self) -> usize;
    fn scaled(&self, factor: f64) -> Self;
    /// `factor · self + other_factor · other`.
    fn combined(&self, factor: f64, other: &Self, other_factor: f64) -> Self;

    #[inline(always)]
    fn entries(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.width()).map(|k| self.entry(k))
    }
}

impl<const K: usize> Row for [f64; K] {
    #[inline(always)]
    fn zero() -> Self {
        // Adding −0 changes no number, so the compiler drops the addition.
        [-0.0; K]
    }

    #[inline(always)]
    fn entry(&self, k: usize) -> f64 {
        self.get(k).copied().unwrap_or(0.0)
    }

    #[inline(always)]
    fn width(&self) -> usize {
        K
    }

    #[inline(always)]
    fn scaled(&self, factor: f64) -> Self {
        std::array::from_fn(|k| factor * self[k])
    }

    #[inline(always)]
    fn combined(&self, factor: f64, other: &Self, other_factor: f64) -> Self {
        std::array::from_fn(|k| factor * self[k] + other_factor * other[k])
    }
}

/// Trailing zeros may be left out, so a constant needs no allocation.
impl Row for Vec<f64> {
    fn zero() -> Self {
        Vec::new()
    }

    fn entry(&self, k: usize) -> f64 {
        self.get(k).copied().unwrap_or(0.0)
    }

    fn width(&self) -> usize {
        self.len()
    }

    fn scaled(&self, factor: f64) -> Self {
        self.iter().map(|entry| factor * entry).collect()
    }

    fn combined(&self, factor: f64, other: &Self, other_factor: f64) -> Self {
        (0..self.len().max(other.len()))
            .map(|k| factor * self.entry(k) + other_factor * other.entry(k))
            .collect()
    }
}
