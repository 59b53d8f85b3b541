//! Run-time choice of CPU features, and views of a generic scalar as a known one.

use std::any::TypeId;

/// The code that a process runs. `HBVM_KERNELS` in its environment can ask for a lesser one.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Kernels {
    /// What a CPU without fused multiply-adds runs.
    Baseline,
    /// The portable kernels with them, as on ARM.
    Portable,
    Avx2,
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn kernels() -> Kernels {
    static CHOICE: std::sync::LazyLock<Kernels> =
        std::sync::LazyLock::new(|| match std::env::var("HBVM_KERNELS").as_deref() {
            _ if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) => {
                Kernels::Baseline
            }
            Ok("baseline") => Kernels::Baseline,
            Ok("portable") => Kernels::Portable,
            _ => Kernels::Avx2,
        });
    *CHOICE
}

/// Whether code may be compiled for AVX2 and FMA.
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return kernels() >= Kernels::Portable;
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Whether the kernels that are written for AVX2 may run.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_avx2_kernels() -> bool {
    kernels() == Kernels::Avx2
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

/// Runs `work` compiled for the best features of this CPU.
///
/// Only code inlined into `work` gains, so mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        // SAFETY: the CPU has both features, as checked just above.
        return unsafe { with_avx2(work) };
    }
    // A function, so that the caller's frame keeps no room for this copy.
    #[cfg_attr(target_arch = "x86_64", inline(never))]
    fn portably<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    portably(work)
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

/// Gives part of a dispatched kernel a stack frame of its own in a debug build. Unoptimised code
/// keeps the variables of every inlined call apart, which would come to megabytes.
macro_rules! own_frame {
    ($work:expr) => {
        $crate::scalar::simd::in_own_frame(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use own_frame;

#[inline(always)]
pub(crate) fn in_own_frame<R>(work: impl FnOnce() -> R) -> R {
    if cfg!(debug_assertions) { dispatch(work) } else { work() }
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
