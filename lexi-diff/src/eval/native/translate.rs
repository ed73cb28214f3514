//! A program in Cranelift's instructions. Each operation rounds as it does in the interpreter.

use std::collections::BTreeSet;
use std::mem::MaybeUninit;
use std::sync::LazyLock;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::StackSlotKind::ExplicitSlot;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, SigRef, Signature, StackSlot, StackSlotData,
    Value,
};
use cranelift_codegen::isa::TargetIsa;
use rustc_hash::FxHashMap;

use crate::Program;
use crate::elemental::{Binary, Unary};
use crate::eval::Simd;
use crate::eval::lane_math::sin_cos;
use crate::eval::places::{Place, Places};
use crate::eval::schedule::depth_first;
use crate::program::{Op, Register};

/// Each result may take a slot on the stack, and a thread's stack may have just 512 kB.
const MAX_OPERATIONS: usize = 1 << 14;
/// A number is loaded again unless it was used within this many operations. Keeping it for longer
/// would crowd the registers.
const REUSE: usize = 8;

/// Writes a function of three pointers: to the inputs, the constants and the outputs. Returns how
/// many of the inputs and of the outputs it may touch.
pub(super) fn write(
    program: &Program,
    places: &Places,
    isa: &dyn TargetIsa,
    function: &mut Function,
) -> Option<[usize; 2]> {
    if program.operation_count() > MAX_OPERATIONS || isa.pointer_type() != I64 {
        return None;
    }
    let mut writer = Writer::new(program, places, isa, function);
    let mut destinations: FxHashMap<Register, Vec<usize>> = FxHashMap::default();
    for (&output, &index) in program.outputs.iter().zip(&places.outputs) {
        destinations.entry(output).or_default().push(index);
    }
    // The angles come first, to share calls. The last outputs tend to use the others, which so are
    // found just when they are needed.
    let steps =
        depth_first(program, writer.angles.iter().chain(program.outputs.iter().rev()).copied());
    let copies = (0..program.first_result() as Register).map(|register| (register, None));
    for (result, op) in steps.into_iter().map(|(result, op)| (result, Some(op))).chain(copies) {
        if let Some(op) = op {
            writer.values[result as usize] = Some((writer.compute(op)?, usize::MAX));
        }
        for &index in destinations.get(&result).into_iter().flatten() {
            let (value, (base, offset)) =
                (writer.fetch(result)?, writer.address(Place::Outputs(index))?);
            writer.code.ins().store(MemFlagsData::trusted(), value, base, offset);
        }
    }
    writer.code.ins().return_(&[]);
    Some(writer.lengths)
}

struct Writer<'a> {
    program: &'a Program,
    places: &'a Places,
    code: FuncCursor<'a>,
    /// To the inputs, the constants and the outputs.
    pointers: [Value; 3],
    lengths: [usize; 2],
    /// The contents of each register, and the count of operations up to which it is at hand.
    values: Vec<Option<(Value, usize)>>,
    operations: usize,
    /// The sine and the cosine of each angle. A series needs both, and they cost hardly more than one.
    waves: FxHashMap<Register, [Value; 2]>,
    /// The angles that are still to come.
    angles: BTreeSet<Register>,
    wave_slot: StackSlot,
    /// Of a [`Helper`] and of a [`WaveHelper`].
    signatures: [SigRef; 2],
}

impl<'a> Writer<'a> {
    fn new(
        program: &'a Program,
        places: &'a Places,
        isa: &dyn TargetIsa,
        function: &'a mut Function,
    ) -> Self {
        let signature = |parameters: &[_], results: &[_]| Signature {
            params: parameters.iter().copied().map(AbiParam::new).collect(),
            returns: results.iter().copied().map(AbiParam::new).collect(),
            call_conv: isa.default_call_conv(),
        };
        function.signature = signature(&[I64; 3], &[]);
        let signatures =
            [signature(&[I64, F64, F64], &[F64]), signature(&[F64, F64, F64, F64, I64], &[])];
        let block = function.dfg.make_block();
        let mut writer = Self {
            program,
            places,
            pointers: [(); 3].map(|()| function.dfg.append_block_param(block, I64)),
            lengths: [0; 2],
            values: vec![None; program.register_count()],
            operations: 0,
            waves: FxHashMap::default(),
            angles: program
                .ops
                .iter()
                .filter(|op| matches!(op, Op::Unary(Unary::Sin | Unary::Cos, _)))
                .flat_map(|op| op.operands())
                .collect(),
            wave_slot: function.create_sized_stack_slot(StackSlotData::new(
                ExplicitSlot,
                size_of::<Waves>() as u32,
                3,
            )),
            signatures: signatures.map(|signature| function.import_signature(signature)),
            code: FuncCursor::new(function),
        };
        writer.code.insert_block(block);
        writer
    }

    /// Every access to the caller's memory goes through here, which makes the `lengths` hold.
    fn address(&mut self, place: Place) -> Option<(Value, i32)> {
        let (base, length, index) = match place {
            Place::Inputs(index) => (self.pointers[0], &mut self.lengths[0], index),
            Place::Outputs(index) => (self.pointers[2], &mut self.lengths[1], index),
        };
        *length = index.checked_add(1)?.max(*length);
        Some((base, offset(index)?))
    }

    fn fetch(&mut self, register: Register) -> Option<Value> {
        let register = register as usize;
        let (value, expiry) = match self.values[register] {
            Some(known @ (_, expiry)) if self.operations <= expiry => known,
            _ => {
                let (base, offset) = match register.checked_sub(self.program.input_count()) {
                    Some(constant) => (self.pointers[1], offset(constant)?),
                    None => self.address(self.places.inputs[register])?,
                };
                (self.code.ins().load(F64, MemFlagsData::trusted(), base, offset), 0)
            }
        };
        self.values[register] = Some((value, expiry.max(self.operations + REUSE)));
        Some(value)
    }

    fn compute(&mut self, op: Op) -> Option<Value> {
        self.operations += 1;
        if let Op::Unary(wave @ (Unary::Sin | Unary::Cos), angle) = op {
            return Some(self.waves(angle)?[usize::from(wave == Unary::Cos)]);
        }
        let operands = op.map(|register| self.fetch(register));
        let code = &mut self.code;
        Some(match operands {
            Op::Binary(Binary::Add, a, b) => code.ins().fadd(a?, b?),
            Op::Binary(Binary::Sub, a, b) => code.ins().fsub(a?, b?),
            Op::Binary(Binary::Mul, a, b) => code.ins().fmul(a?, b?),
            Op::Binary(Binary::Div, a, b) => code.ins().fdiv(a?, b?),
            Op::Unary(Unary::Neg, x) => code.ins().fneg(x?),
            Op::Unary(Unary::Sqrt, x) => code.ins().sqrt(x?),
            Op::Unary(operation, x) => self.call(unary, operation as usize, [x?; 2]),
            Op::Binary(operation, a, b) => self.call(binary, operation as usize, [a?, b?]),
            Op::Lookup(..) => return None,
            Op::Select(test, above, otherwise) => {
                let (test, zero) = (test?, code.ins().f64const(0.0));
                let is_above = code.ins().fcmp(FloatCC::GreaterThan, test, zero);
                let is_number = code.ins().fcmp(FloatCC::Ordered, test, test);
                let otherwise = code.ins().select(is_number, otherwise?, test);
                code.ins().select(is_above, above?, otherwise)
            }
        })
    }

    fn call(&mut self, helper: Helper, index: usize, [a, b]: [Value; 2]) -> Value {
        let [address, index] =
            [helper as usize, index].map(|x| self.code.ins().iconst(I64, x as i64));
        let call = self.code.ins().call_indirect(self.signatures[0], address, &[index, a, b]);
        self.code.func.dfg.first_result(call)
    }

    /// Other angles that are known by now fill the idle lanes.
    fn waves(&mut self, angle: Register) -> Option<[Value; 2]> {
        if self.angles.remove(&angle) {
            let is_known = |other: &&Register| {
                (**other as usize) < self.program.first_result()
                    || self.values[**other as usize].is_some()
            };
            let others = self.angles.iter().filter(is_known).take(ANGLES - 1);
            let angles: Vec<Register> = [angle].into_iter().chain(others.copied()).collect();
            let lanes = angles.iter().cycle().take(ANGLES);
            let mut arguments: Vec<Value> =
                lanes.map(|&angle| self.fetch(angle)).collect::<Option<_>>()?;
            let address = self.code.ins().iconst(I64, write_waves as WaveHelper as usize as i64);
            let slot = self.code.ins().stack_addr(I64, self.wave_slot, 0);
            arguments.push(slot);
            self.code.ins().call_indirect(self.signatures[1], address, &arguments);
            for (lane, angle) in angles.into_iter().enumerate() {
                let both = [lane, ANGLES + lane].map(|index| {
                    self.code.ins().load(F64, MemFlagsData::trusted(), slot, 8 * index as i32)
                });
                self.angles.remove(&angle);
                self.waves.insert(angle, both);
            }
        }
        self.waves.get(&angle).copied()
    }
}

fn offset(index: usize) -> Option<i32> {
    i32::try_from(index).ok()?.checked_mul(8)
}

/// Computes an elemental that has no instruction, given its discriminant.
type Helper = extern "C" fn(usize, f64, f64) -> f64;

const ANGLES: usize = 4;
/// The sines, and the cosines.
type Waves = [[f64; ANGLES]; 2];
type WaveHelper = extern "C" fn(f64, f64, f64, f64, &mut MaybeUninit<Waves>);

extern "C" fn write_waves(a: f64, b: f64, c: f64, d: f64, waves: &mut MaybeUninit<Waves>) {
    static SIMD: LazyLock<Simd> = LazyLock::new(Simd::best);
    let [sines, cosines] = waves.write(Waves::default());
    SIMD.run(
        #[inline(always)]
        move || sin_cos(&[a, b, c, d], sines, cosines),
    );
}

extern "C" fn unary(operation: usize, x: f64, _: f64) -> f64 {
    Unary::ALL[operation].value(x)
}

extern "C" fn binary(operation: usize, a: f64, b: f64) -> f64 {
    Binary::ALL[operation].value(a, b)
}
