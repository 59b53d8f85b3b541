//! Run-time choice of CPU features, and views of a generic scalar as a known one.

use std::any::TypeId;

/// The code that a process runs. `HBVM_KERNELS` in its environment can ask for a lesser one.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
enum Kernels {
    /// What a CPU without fused multiply-adds runs.
    Baseline = 1,
    /// What ARM runs: the portable kernels with them, and formulas in the interpreter.
    Portable,
    /// The kernels that are written for AVX2.
    Interpreted,
    /// Those, and formulas as machine code.
    MachineCode,
}

#[cfg(target_arch = "x86_64")]
impl Kernels {
    #[cold]
    fn choose() -> Self {
        match std::env::var("HBVM_KERNELS").as_deref() {
            _ if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) => {
                Self::Baseline
            }
            Ok("baseline") => Self::Baseline,
            Ok("portable") => Self::Portable,
            Ok("interpreted") => Self::Interpreted,
            _ => Self::MachineCode,
        }
    }

    /// Whether the process runs these or better ones.
    #[inline(always)]
    fn are_allowed(self) -> bool {
        use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
        // No lock, which a forked process could inherit. Threads that race choose alike.
        static CHOICE: AtomicU8 = AtomicU8::new(0);
        let choice = CHOICE.load(Relaxed);
        choice >= self as u8
            || (choice == 0 && {
                let choice = Self::choose() as u8;
                CHOICE.store(choice, Relaxed);
                choice >= self as u8
            })
    }
}

/// Whether code may be compiled for AVX2 and FMA.
#[inline(always)]
fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return Kernels::Portable.are_allowed();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Whether the kernels that are written for AVX2 may run.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_avx2_kernels() -> bool {
    Kernels::Interpreted.are_allowed()
}

/// Whether a formula may become machine code. Only Linux is known to either allow that or say no:
/// macOS may kill the process, and Windows wants tables for unwinding.
#[cfg(target_arch = "x86_64")]
pub(crate) fn has_machine_code() -> bool {
    cfg!(target_os = "linux") && Kernels::MachineCode.are_allowed()
}

/// Whether a fused multiply-add in [`dispatch`]ed code is one instruction.
#[inline(always)]
pub(crate) fn has_fma() -> bool {
    has_avx2()
        || !cfg!(any(
            target_arch = "x86_64",
            target_arch = "x86",
            target_arch = "arm",
            target_family = "wasm"
        ))
}

/// Whether the arithmetic of `T` is a few instructions, which vectors and FMA make faster. That of
/// a wider number is calls, and a copy for another CPU would be the same code again.
pub(crate) const fn is_short<T>() -> bool {
    size_of::<T>() <= 2 * size_of::<f64>() && !std::mem::needs_drop::<T>()
}

/// Runs `work` on numbers of `T`, compiled for the best features of this CPU.
///
/// Only code inlined into `work` gains, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<T, R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if const { is_short::<T>() } && has_avx2() {
        // SAFETY: the CPU has both features, as checked just above.
        return unsafe { with_avx2(work) };
    }
    // Apart, so that the caller's frame keeps no room for this copy.
    if cfg!(target_arch = "x86_64") { apart(work) } else { work() }
}

/// [`dispatch`], for work that is wanted only where there [is FMA](has_fma).
#[inline(always)]
pub(crate) fn dispatch_with_fma<R>(work: impl FnOnce() -> R) -> R {
    assert!(has_fma());
    #[cfg(target_arch = "x86_64")]
    // SAFETY: on this architecture, the assertion says that the CPU has both features.
    return unsafe { with_avx2(work) };
    #[cfg(not(target_arch = "x86_64"))]
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Runs `work` in a function of its own, which all callers share, without the CPU's features.
#[inline(never)]
pub(crate) fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// [`apart`], with the features of [`dispatch_with_fma`].
#[inline(always)]
pub(crate) fn apart_with_fma<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[inline(never)]
        #[target_feature(enable = "avx2,fma")]
        fn apart<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        assert!(has_fma());
        // SAFETY: on this architecture, the assertion says that the CPU has both features.
        unsafe { apart(work) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    apart(work)
}

/// The body of a small operation on `$T`: inlined for a scalar of one word, and else compiled once.
macro_rules! outlined_if_wide {
    ($T:ty, $work:expr) => {
        $crate::scalar::simd::outline_if_wide::<$T, _>(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use outlined_if_wide;

#[inline(always)]
pub(crate) fn outline_if_wide<T, R>(work: impl FnOnce() -> R) -> R {
    if const { super::is_one_word::<T>() } {
        work()
    } else if const { is_short::<T>() } && has_fma() {
        apart_with_fma(work)
    } else {
        apart(work)
    }
}

/// Whether `T` is `Known`; a constant after monomorphisation.
#[inline(always)]
pub(crate) fn is<T: 'static, Known: 'static>() -> bool {
    TypeId::of::<T>() == TypeId::of::<Known>()
}

/// The same slice, if `T` is `Known`.
#[inline(always)]
pub(crate) fn cast<T: 'static, Known: 'static>(values: &[T]) -> Option<&[Known]> {
    // SAFETY: the two types are one and the same.
    is::<T, Known>().then(|| unsafe { &*(std::ptr::from_ref(values) as *const [Known]) })
}

/// The same slice, if `T` is `Known`.
#[inline(always)]
pub(crate) fn cast_mut<T: 'static, Known: 'static>(values: &mut [T]) -> Option<&mut [Known]> {
    // SAFETY: the two types are one and the same.
    is::<T, Known>().then(|| unsafe { &mut *(std::ptr::from_mut(values) as *mut [Known]) })
}
