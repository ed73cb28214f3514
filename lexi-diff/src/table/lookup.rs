//! How an operation names its table.
//!
//! Operations are plain data that rewrites copy from one program to another, so they hold a number.
//! The program or tape that has the operation keeps the table alive, and this list only finds it.

use std::sync::{Arc, PoisonError, RwLock, Weak};

use super::knots::{Column, Knots};

static TABLES: RwLock<Vec<Weak<Knots>>> = RwLock::new(Vec::new());

/// Gives a table the first number that is free.
pub(super) fn enrol(knots: Knots) -> Arc<Knots> {
    let mut tables = TABLES.write().unwrap_or_else(PoisonError::into_inner);
    let id = tables.iter().position(|table| table.strong_count() == 0).unwrap_or_else(|| {
        tables.push(Weak::new());
        tables.len() - 1
    });
    let knots = Arc::new(Knots { id: id as u32, ..knots });
    tables[id] = Arc::downgrade(&knots);
    knots
}

/// One column of one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Lookup {
    pub table: u32,
    pub column: Column,
}

impl Lookup {
    /// This takes a lock, so an inner loop asks its program instead.
    #[inline(never)]
    pub fn knots(self) -> Arc<Knots> {
        let tables = TABLES.read().unwrap_or_else(PoisonError::into_inner);
        tables[self.table as usize].upgrade().expect("whoever has an operation holds its table")
    }

    /// Another column of the same table.
    pub fn with(self, column: Column) -> Self {
        Self { column, ..self }
    }
}
