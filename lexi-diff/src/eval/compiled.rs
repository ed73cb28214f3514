use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use super::Evaluator;
use super::instruction::Instruction;
#[cfg(machine_code)]
use super::native::Native;
use super::places::{Place, Places};
use crate::Program;

static IS_ALLOWED: LazyLock<AtomicBool> =
    LazyLock::new(|| std::env::var_os("NONSMOOTH_JIT").is_none_or(|value| value != "0").into());

/// Allows or forbids new machine code in this process. It starts allowed, unless the environment
/// variable `NONSMOOTH_JIT` is `0`. The results are the same either way.
///
/// ```
/// use lexi_diff::eval::{Compiled, allow_machine_code};
///
/// allow_machine_code(false);
/// assert!(!Compiled::new(&lexi_diff::Program::trace(|[x]| [x * x])?).compile());
/// # Ok::<(), lexi_diff::Error>(())
/// ```
pub fn allow_machine_code(is_allowed: bool) {
    IS_ALLOWED.store(is_allowed, Ordering::Relaxed);
}

/// A compiler that panics, as Cranelift does where a sandbox denies it a system call, is not tried again.
fn contain<T>(is_allowed: &AtomicBool, compile: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(compile)).unwrap_or_else(|_| {
        is_allowed.store(false, Ordering::Relaxed);
        None
    })
}

/// Evaluates a program one point at a time, as machine code once it has been [compiled](Self::compile).
///
/// Until then, and where it cannot be, it is interpreted. Both give the same bits. `sin` and `cos`
/// are those of a [`Batch`](super::Batch), and the rest is as in an [`Evaluator`].
///
/// ```
/// use lexi_diff::eval::Compiled;
/// use lexi_diff::{Program, Real};
///
/// let mut compiled = Compiled::new(&Program::trace(|[x, y]| [(x - y).abs()])?);
/// compiled.compile();
/// let mut distance = [0.0];
/// compiled.run(&[1.0, 3.0], &mut distance);
/// assert_eq!(distance, [2.0]);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Compiled {
    interpreter: Evaluator,
    places: Arc<Places>,
    native: Arc<OnceLock<Option<Native>>>,
}

impl Compiled {
    /// An evaluator that interprets.
    pub fn new(program: &Program) -> Self {
        Self::with_places(program, Place::Inputs, |output| output)
    }

    /// One that reads and writes where the caller keeps its numbers, which saves copying them. No
    /// output may take the place of an input.
    pub fn with_places(
        program: &Program,
        input: impl Fn(usize) -> Place,
        output: impl Fn(usize) -> usize,
    ) -> Self {
        let inputs = (0..program.input_count()).map(input).collect();
        let places = Places { inputs, outputs: (0..program.output_count()).map(output).collect() };
        let instructions = Instruction::list(program).map(Instruction::with_own_waves);
        let interpreter = Evaluator::with_instructions(program, instructions.collect());
        Self { interpreter, places: places.into(), native: Arc::default() }
    }

    /// Generates machine code for this evaluator and all its clones, unless that has been done. It
    /// takes about as long as a thousand interpreted runs.
    ///
    /// Returns whether there is such code. It needs the feature `jit`, Linux or Windows on x86-64 or
    /// AArch64, a process that may make memory executable, and to be [allowed](allow_machine_code).
    /// A program that reads a [`Table`](crate::Table) stays interpreted.
    ///
    /// Cranelift writes the text of each function to the `log` crate, at the level `info` and under
    /// the target `cranelift_jit`. That shows the model's formula, though not its constants.
    pub fn compile(&self) -> bool {
        if IS_ALLOWED.load(Ordering::Relaxed) {
            self.native
                .get_or_init(|| contain(&IS_ALLOWED, || Native::new(self.program(), &self.places)));
        }
        matches!(self.native.get(), Some(Some(_)))
    }

    /// The program that is evaluated.
    #[inline]
    pub fn program(&self) -> &Program {
        self.interpreter.program()
    }

    /// Computes the outputs. Either slice may be longer than the program needs.
    ///
    /// # Panics
    /// If one is shorter.
    #[inline(always)]
    pub fn run(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        match self.native.get() {
            Some(Some(native)) => native.run(inputs, outputs),
            _ => self.interpret(inputs, outputs),
        }
    }

    #[inline(never)]
    fn interpret(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        let Self { interpreter, places, .. } = self;
        for (slot, place) in interpreter.inputs_mut().iter_mut().zip(&places.inputs) {
            *slot = match *place {
                Place::Inputs(index) => inputs[index],
                Place::Outputs(index) => outputs[index],
            };
        }
        interpreter.run();
        places.outputs.iter().zip(interpreter.outputs()).for_each(|(&at, x)| outputs[at] = x);
    }
}

#[cfg(not(machine_code))]
#[derive(Debug)]
enum Native {}

#[cfg(not(machine_code))]
impl Native {
    fn new(_: &Program, _: &Places) -> Option<Self> {
        None
    }

    fn run(&self, _: &[f64], _: &mut [f64]) {
        match *self {}
    }
}

#[cfg(all(test, machine_code))]
#[test]
fn machine_code_gives_the_bits_of_the_interpreter() {
    use crate::Real;
    use crate::elemental::{Binary, Unary};
    use crate::program::Op;

    let program = Program::trace_dyn(3, |x| {
        let unary = Unary::ALL.into_iter().map(|operation| Op::Unary(operation, x[0]));
        let binary = Binary::ALL.into_iter().map(|operation| Op::Binary(operation, x[0], x[1]));
        let results = unary.chain(binary).chain([Op::Select(x[0], x[1], x[2])]).map(Op::compute);
        let angles = (1..8).map(|k| x[k % 3] * k as f64).chain([x[1].cos()]);
        let waves = angles.flat_map(|angle| {
            [Unary::Cos, Unary::Sin].map(|wave| Op::Unary(wave, angle).compute())
        });
        results.chain(waves).chain([x[2], 0.5.into()]).collect()
    });
    let [mut compiled, mut interpreted] =
        [(); 2].map(|()| Compiled::new(program.as_ref().unwrap()));
    assert!(compiled.compile());
    let numbers = [0.0, -0.0, 0.3, -1.0, 7.5, -1e300, 5e-324, f64::INFINITY, f64::NAN];
    for point in numbers.iter().flat_map(|&a| numbers.map(|b| [a, b, 2.0])) {
        let [ours, expected] = [&mut compiled, &mut interpreted].map(|evaluator| {
            let mut outputs = vec![0.0; evaluator.program().output_count()];
            evaluator.run(&point, &mut outputs);
            Vec::from_iter(outputs.iter().map(|x| (!x.is_nan()).then_some(x.to_bits())))
        });
        assert_eq!(ours, expected, "at {point:?}");
    }
}

#[cfg(test)]
#[test]
fn numbers_are_read_and_written_in_their_places() {
    let program = Program::trace(|[x, y]| [x - y, y, x - y]).unwrap();
    let input = |input| [Place::Inputs(2), Place::Outputs(1)][input];
    let mut compiled = Compiled::with_places(&program, input, |output| [4, 0, 2][output]);
    for _ in 0..2 {
        let mut memory = [9.0, 3.0, 9.0, 9.0, 9.0];
        compiled.run(&[9.0, 9.0, 8.0], &mut memory);
        assert_eq!(memory, [3.0, 3.0, 5.0, 9.0, 5.0]);
        compiled.compile();
    }
}

#[cfg(test)]
#[test]
fn a_panic_of_the_compiler_leaves_the_interpreter() {
    let is_allowed = AtomicBool::new(true);
    assert_eq!(contain(&is_allowed, || Some(1)), Some(1));
    assert!(is_allowed.load(Ordering::Relaxed));
    assert_eq!(contain::<u8>(&is_allowed, || panic!("denied")), None);
    assert!(!is_allowed.load(Ordering::Relaxed));
}
