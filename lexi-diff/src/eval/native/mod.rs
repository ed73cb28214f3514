//! A program as machine code, from Cranelift. This file has the libraries' only `unsafe` code.

#![expect(unsafe_code)]

mod translate;

use std::fmt;
use std::sync::{Arc, Mutex};

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::places::Places;
use crate::Program;

/// Takes the inputs, the program's constants and the outputs.
type Function = unsafe extern "C" fn(*const f64, *const f64, *mut f64);

pub(super) struct Native {
    constants: Arc<[f64]>,
    /// How far the code reaches into the inputs and the outputs.
    lengths: [usize; 2],
    function: Function,
    _memory: Memory,
}

/// Owns the code, which a module would leak. The lock is never taken: it only makes this `Sync`.
struct Memory(Option<Mutex<JITModule>>);

impl Native {
    pub fn new(program: &Program, places: &Places) -> Option<Self> {
        // Tracing has done what the optimiser would. Probes let a large frame grow the stack safely.
        let flags = [
            ("opt_level", "none"),
            ("enable_verifier", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        let builder = JITBuilder::with_flags(&flags, default_libcall_names()).ok()?;
        let mut memory = Memory(Some(Mutex::new(JITModule::new(builder))));
        let module = memory.0.as_mut()?.get_mut().ok()?;
        let mut context = module.make_context();
        let lengths = translate::write(program, places, module.isa(), &mut context.func)?;
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        let code = module.get_finalized_function(id);
        // SAFETY: `translate::write` gave the function this signature, in the host's C convention.
        let function = unsafe { std::mem::transmute::<*const u8, Function>(code) };
        Some(Self { constants: program.constants.clone(), lengths, function, _memory: memory })
    }

    #[inline(always)]
    pub fn run(&self, inputs: &[f64], outputs: &mut [f64]) {
        assert!(inputs.len() >= self.lengths[0] && outputs.len() >= self.lengths[1]);
        // SAFETY: The code lives as long as `self`. It reads the program's constants and both slices,
        // writes only the second, and stays within the `lengths`.
        unsafe { (self.function)(inputs.as_ptr(), self.constants.as_ptr(), outputs.as_mut_ptr()) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(Ok(module)) = self.0.take().map(Mutex::into_inner) {
            // SAFETY: The only pointer to the code is dropped with this, and a call borrows both.
            unsafe { module.free_memory() }
        }
    }
}

impl fmt::Debug for Native {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Native").finish_non_exhaustive()
    }
}
