//! The topological order of the definitions.

use super::{Binding, Scope};
use crate::diagnostic::{Fault, Span};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Due,
    Open,
    Done,
}

impl Scope<'_> {
    /// A depth-first search, with an explicit stack because a chain can be as long as the file.
    pub(super) fn sorted(&self) -> Result<Vec<usize>, Fault> {
        let (mut visits, mut order) = (vec![Visit::Due; self.definitions.len()], Vec::new());
        let uses = |index: usize| (index, self.definitions[index].expression.names());
        for first in 0..self.definitions.len() {
            let mut path = if visits[first] == Visit::Due { vec![uses(first)] } else { continue };
            while let Some((index, names)) = path.last_mut() {
                visits[*index] = Visit::Open;
                let Some((name, span)) = names.next() else {
                    visits[*index] = Visit::Done;
                    order.push(*index);
                    path.pop();
                    continue;
                };
                let Binding::Definition(used) = self.bindings[name] else { continue };
                match visits[used] {
                    Visit::Due => path.push(uses(used)),
                    Visit::Done => {}
                    Visit::Open => {
                        let cycle = path.iter().skip_while(|(index, _)| *index != used);
                        let names = cycle.map(|(index, _)| self.definitions[*index].name.as_str());
                        return Err(cycle_fault(names.collect(), span));
                    }
                }
            }
        }
        Ok(order)
    }
}

fn cycle_fault(mut cycle: Vec<&str>, span: &Span) -> Fault {
    const SHOWN: usize = 8;
    let first = cycle[0];
    if cycle.len() > SHOWN {
        cycle.splice(SHOWN - 1..cycle.len() - 1, ["…"]);
    }
    let problem = format!("the definitions are cyclic: {} → {first}", cycle.join(" → "));
    Fault::at(span.clone(), problem, "define one of them without the others")
}
