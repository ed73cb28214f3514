use std::hash::{Hash, Hasher};

use pulp::Arch;

/// An instruction set that this processor supports.
///
/// On one machine every level gives the same bits. Between machines they may differ, because the
/// elementary functions of the standard library do.
#[derive(Debug, Clone, Copy)]
pub struct Simd {
    arch: Arch,
    name: &'static str,
}

impl Simd {
    /// The instructions that the crate was compiled for, which every processor of its kind has.
    pub const PORTABLE: Self = Self { arch: Arch::Scalar, name: "portable" };

    /// The widest level available.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }

    /// Every level available, from the narrowest to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let wider = [
            pulp::x86::V3::try_new().map(|simd| Self { arch: Arch::V3(simd), name: "AVX2" }),
            pulp::x86::V4::try_new().map(|simd| Self { arch: Arch::V4(simd), name: "AVX-512" }),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let wider: [Option<Self>; 0] = [];
        std::iter::once(Self::PORTABLE).chain(wider.into_iter().flatten())
    }

    /// The name of the level, for reports.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Runs `kernel` compiled for this level. Mark it, and all it calls, `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.arch.dispatch(kernel)
    }
}

impl Default for Simd {
    fn default() -> Self {
        Self::best()
    }
}

impl PartialEq for Simd {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Simd {}

impl Hash for Simd {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
