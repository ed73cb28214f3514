//! The names of the averages, and of the other systems beside them.

use std::fmt;

/// The highest order of an average. Rounding grows about tenfold with each order.
pub const MAX_ORDER: usize = 8;

/// Which average to take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Average {
    /// ż₁ = ε g₁(z₁).
    FirstOrder,
    /// ż₂ = ε g₁(z₂) + ε²/2 · g₂(z₂), a Filippov system whose surfaces are the fixed kinks of f.
    SecondOrder,
    /// ż = ε ⟨ f(z + ε v, t, ε) ⟩. Away from fixed kinks it is the second-order average up to
    /// O(ε³). It also resolves the layer in which the ripple straddles a kink, so it stays right
    /// where z₂ slides or rests there.
    Resolved,
    /// ż = Σ εᵏ/k! · gₖ(z) up to this order, from 1 to [`MAX_ORDER`]. Like z₂ it is
    /// a Filippov system. Alone it loses its order where its terms jump, which
    /// [`Run::bridged`](crate::Run::bridged) prevents.
    Order(usize),
}

impl Average {
    /// Those of every run, in the order in which it solves them.
    pub(crate) const ALL: [Self; 3] = [Self::FirstOrder, Self::SecondOrder, Self::Resolved];

    /// That of its last term, unless it is no sum of terms.
    pub(crate) fn order(self) -> Option<usize> {
        match self {
            Self::FirstOrder => Some(1),
            Self::SecondOrder => Some(2),
            Self::Order(order) => Some(order),
            Self::Resolved => None,
        }
    }
}

/// One of the systems of a [`Run`](crate::Run).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trajectory {
    /// ẋ = ε f.
    Original,
    /// ẋ = ε f₁ + ε²/2 · f₂.
    Expansion,
    /// An average.
    Averaged(Average),
}

impl fmt::Display for Trajectory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Original => "the original system",
            Self::Expansion => "the expansion in ε",
            Self::Averaged(Average::FirstOrder) => "the first-order average",
            Self::Averaged(Average::SecondOrder) => "the second-order average",
            Self::Averaged(Average::Order(order)) => {
                return write!(formatter, "the average of order {order}");
            }
            Self::Averaged(Average::Resolved) => "the resolved average",
        })
    }
}

impl From<Average> for Trajectory {
    fn from(average: Average) -> Self {
        Self::Averaged(average)
    }
}

/// εᵏ/k! for k = 1, 2, ….
pub(crate) fn weights(eps: f64) -> impl Iterator<Item = f64> {
    (1..=u32::MAX).scan(1.0, move |weight, k| {
        *weight *= eps / f64::from(k);
        Some(*weight)
    })
}
