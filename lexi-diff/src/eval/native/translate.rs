//! A program in Cranelift's instructions. Each operation rounds as it does in the interpreter.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;

use crate::Program;
use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};

/// Each result may take a slot on the stack, and a thread's stack may have just 512 kB.
const MAX_OPERATIONS: usize = 1 << 14;

/// Writes a function of three pointers: to the inputs, the constants and the outputs.
pub(super) fn write(program: &Program, isa: &dyn TargetIsa, function: &mut Function) -> Option<()> {
    if program.operation_count() > MAX_OPERATIONS || isa.pointer_type() != I64 {
        return None;
    }
    let signature = |parameters: &[_], results: &[_]| Signature {
        params: parameters.iter().copied().map(AbiParam::new).collect(),
        returns: results.iter().copied().map(AbiParam::new).collect(),
        call_conv: isa.default_call_conv(),
    };
    function.signature = signature(&[I64; 3], &[]);
    let callee = function.import_signature(signature(&[I64, F64, F64], &[F64]));
    let block = function.dfg.make_block();
    let [inputs, constants, outputs] =
        [(); 3].map(|()| function.dfg.append_block_param(block, I64));
    let mut code = FuncCursor::new(function);
    code.insert_block(block);

    let (flags, offset) = (MemFlagsData::trusted(), |index: usize| i32::try_from(8 * index).ok());
    // What is in memory is loaded at each use, which is free as an operand and takes no register.
    let fetch = |code: &mut FuncCursor, results: &[Value], register: Register| {
        let register = register as usize;
        let (base, index) = match register.checked_sub(program.input_count()) {
            _ if register >= program.first_result() => {
                return Some(results[register - program.first_result()]);
            }
            Some(constant) => (constants, constant),
            None => (inputs, register),
        };
        Some(code.ins().load(F64, flags, base, offset(index)?))
    };
    let mut wanted: Vec<(Register, usize)> = program.outputs.iter().copied().zip(0..).collect();
    wanted.sort_unstable();
    let (mut wanted, mut results) = (wanted.into_iter().peekable(), Vec::new());
    for op in program.ops.iter().map(Some).chain([None]) {
        let known = program.first_result() + results.len();
        while let Some((register, index)) = wanted.next_if(|&(at, _)| (at as usize) < known) {
            let value = fetch(&mut code, &results, register)?;
            code.ins().store(flags, value, outputs, offset(index)?);
        }
        let Some(&op) = op else { break };
        let call = |code: &mut FuncCursor, helper: Helper, index: usize, [a, b]: [Value; 2]| {
            let [address, index] =
                [helper as usize, index].map(|x| code.ins().iconst(I64, x as i64));
            let call = code.ins().call_indirect(callee, address, &[index, a, b]);
            code.func.dfg.first_result(call)
        };
        let operands = op.map(|register| fetch(&mut code, &results, register));
        results.push(match operands {
            Op::Binary(Binary::Add, a, b) => code.ins().fadd(a?, b?),
            Op::Binary(Binary::Sub, a, b) => code.ins().fsub(a?, b?),
            Op::Binary(Binary::Mul, a, b) => code.ins().fmul(a?, b?),
            Op::Binary(Binary::Div, a, b) => code.ins().fdiv(a?, b?),
            Op::Unary(Unary::Neg, x) => code.ins().fneg(x?),
            Op::Unary(Unary::Sqrt, x) => code.ins().sqrt(x?),
            Op::Unary(operation, x) => call(&mut code, unary, operation as usize, [x?; 2]),
            Op::Binary(operation, a, b) => call(&mut code, binary, operation as usize, [a?, b?]),
            Op::Select(test, above, otherwise) => {
                let (test, zero) = (test?, code.ins().f64const(0.0));
                let is_above = code.ins().fcmp(FloatCC::GreaterThan, test, zero);
                let is_number = code.ins().fcmp(FloatCC::Ordered, test, test);
                let otherwise = code.ins().select(is_number, otherwise?, test);
                code.ins().select(is_above, above?, otherwise)
            }
        });
    }
    code.ins().return_(&[]);
    Some(())
}

/// Computes an elemental that has no instruction, given its discriminant.
type Helper = extern "C" fn(usize, f64, f64) -> f64;

extern "C" fn unary(operation: usize, x: f64, _: f64) -> f64 {
    Unary::ALL[operation].value(x)
}

extern "C" fn binary(operation: usize, a: f64, b: f64) -> f64 {
    Binary::ALL[operation].value(a, b)
}
