//! Where a controller keeps what it has for each axis.

use core::fmt::Debug;

/// The number of axes, with the kind of list that holds an item for each.
///
/// [`Const`] has arrays. A program with a heap can implement this with vectors, for a number of axes
/// that is known only at run time.
pub trait Size {
    /// An item for each axis.
    type List<E: Clone + Debug>: AsRef<[E]> + AsMut<[E]> + Clone + Debug;

    /// A list with room for at least the first `count` items, each made from its index. `count` is the
    /// number of axes, or less where the rest is not used.
    fn list<E: Clone + Debug>(count: usize, item: impl FnMut(usize) -> E) -> Self::List<E>;
}

/// `N` axes, in arrays.
#[derive(Debug, Clone, Copy)]
pub struct Const<const N: usize>;

impl<const N: usize> Size for Const<N> {
    type List<E: Clone + Debug> = [E; N];

    fn list<E: Clone + Debug>(_: usize, item: impl FnMut(usize) -> E) -> [E; N] {
        core::array::from_fn(item)
    }
}

/// A list of rows.
pub type Matrix<T, S> = <S as Size>::List<<S as Size>::List<T>>;
