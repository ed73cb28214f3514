//! The tape that operations on [`Var`] append to.
//!
//! It is thread-local so that `Var` needs no lifetime and closures need no annotations. Each
//! handle names its tape, which turns a stray one into an error instead of a wrong program.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::var::{Handle, Var, VarKey};
use crate::program::{Op, Register};
use crate::table::Knots;
use crate::{Error, Program};

thread_local! {
    /// The traces in progress, innermost last.
    static TAPES: RefCell<Vec<Tape>> = const { RefCell::new(Vec::new()) };
}

/// Belongs to no tape: the result of an operation outside any trace.
const STRAY: Var = Var(Handle::Recorded { tape: 0, index: 0 });

#[derive(Default)]
struct Tape {
    id: u64,
    /// `None` is an input.
    entries: Vec<Option<Op<Var>>>,
    known: FxHashMap<Op<VarKey>, Var>,
    tables: Vec<Arc<Knots>>,
}

impl Tape {
    fn push(&mut self, entry: Option<Op<Var>>) -> Var {
        self.entries.push(entry);
        Var(Handle::Recorded { tape: self.id, index: self.entries.len() as u32 - 1 })
    }

    /// Where `var` is recorded, or `None` for a constant.
    fn position(&self, var: Var) -> Result<Option<usize>, Error> {
        match var.0 {
            Handle::Constant(_) => Ok(None),
            Handle::Recorded { tape, index } if tape == self.id => Ok(Some(index as usize)),
            Handle::Recorded { .. } => Err(Error::ForeignVariable),
        }
    }

    /// Keeps what the outputs need, and lays it out as inputs, constants, operations.
    fn compile(&self, outputs: &[Var]) -> Result<Program, Error> {
        let mut needed = vec![false; self.entries.len()];
        let mut constants = Vec::new();
        let mut registers = FxHashMap::<VarKey, Register>::default();
        let input_count = self.entries.iter().filter(|entry| entry.is_none()).count();
        let mut pending = outputs.to_vec();
        while let Some(var) = pending.pop() {
            if let Some(index) = self.position(var)? {
                if !std::mem::replace(&mut needed[index], true) {
                    pending.extend(self.entries[index].iter().flat_map(|op| op.operands()));
                }
            } else {
                registers.entry(var.key()).or_insert_with(|| {
                    constants.extend(var.as_constant());
                    (input_count + constants.len() - 1) as Register
                });
            }
        }

        let (mut inputs_seen, mut ops, mut places) = (0, Vec::new(), vec![0; self.entries.len()]);
        let place_of = |var: Var, places: &[Register]| match var.0 {
            Handle::Constant(_) => registers[&var.key()],
            Handle::Recorded { index, .. } => places[index as usize],
        };
        for (index, entry) in self.entries.iter().enumerate() {
            let register = match entry {
                None => {
                    inputs_seen += 1;
                    inputs_seen - 1
                }
                Some(op) if needed[index] => {
                    ops.push(op.map(|operand| place_of(operand, &places)));
                    input_count + constants.len() + ops.len() - 1
                }
                Some(_) => continue,
            };
            places[index] = register as Register;
        }
        let outputs = outputs.iter().map(|&output| place_of(output, &places)).collect();
        Ok(Program::assemble(input_count, constants, &self.tables, ops, outputs))
    }
}

fn with_innermost<T>(action: impl FnOnce(&mut Tape) -> T) -> Option<T> {
    TAPES.with_borrow_mut(|tapes| tapes.last_mut().map(action))
}

pub(super) fn record(op: Op<Var>) -> Var {
    let append = |tape: &mut Tape| {
        let key = op.map(Var::key);
        tape.known.get(&key).copied().unwrap_or_else(|| {
            let var = tape.push(Some(op));
            tape.known.insert(key, var);
            var
        })
    };
    with_innermost(append).unwrap_or(STRAY)
}

/// Keeps a table alive for the operations that read it.
pub(super) fn hold(knots: &Arc<Knots>) {
    with_innermost(|tape| {
        if !tape.tables.contains(knots) {
            tape.tables.push(knots.clone());
        }
    });
}

impl Var {
    /// The operation that produced this variable, unless it is an input or a constant.
    pub(crate) fn definition(self) -> Option<Op<Self>> {
        with_innermost(|tape| tape.entries[tape.position(self).ok()??])?
    }
}

/// A trace in progress. Dropping it ends the trace, also when the traced closure panics.
pub(crate) struct Recording(());

impl Recording {
    pub fn start() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        TAPES.with_borrow_mut(|tapes| tapes.push(Tape { id, ..Tape::default() }));
        Self(())
    }

    /// Adds an input after those that exist.
    pub fn input(&self) -> Var {
        with_innermost(|tape| tape.push(None)).unwrap_or(STRAY)
    }

    pub fn inputs(&self, count: usize) -> Vec<Var> {
        (0..count).map(|_| self.input()).collect()
    }

    pub fn finish(&self, outputs: &[Var]) -> Result<Program, Error> {
        with_innermost(|tape| tape.compile(outputs)).unwrap_or(Err(Error::ForeignVariable))
    }

    /// As [`finish`](Self::finish), for this crate's own rewrites, which meet no user's handle.
    pub fn finish_rewrite(&self, outputs: &[Var]) -> Program {
        self.finish(outputs).expect("a rewrite uses only the variables of its own trace")
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        TAPES.with_borrow_mut(Vec::pop);
    }
}
