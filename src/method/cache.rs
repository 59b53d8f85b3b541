//! Coefficients that every integrator of a process shares.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::scalar::{RealField, precision_bits};

/// Enough for any one study, and a bound on the memory of a search through all methods.
const CAPACITY: usize = 256;

/// The precision is part of it, since a user's scalar may change that at run time.
type Key = (TypeId, usize, [usize; 2]);

type Cache = BTreeMap<Key, Arc<dyn Any + Send + Sync>>;

static CACHE: Mutex<Cache> = Mutex::new(BTreeMap::new());

/// A thread holds the lock only for a look-up, which a few of its turns are enough for.
const TRIES: usize = 64;

/// `None` if the lock stays taken, as it does in a process that was forked while a thread held it.
fn lock() -> Option<MutexGuard<'static, Cache>> {
    (0..TRIES).find_map(|_| CACHE.try_lock().inspect_err(|_| std::thread::yield_now()).ok())
}

/// The value for `parameters`, which `compute` gives if it is not yet known.
pub(super) fn shared<T: RealField, V: Any + Send + Sync>(
    parameters: [usize; 2],
    compute: impl FnOnce() -> V,
) -> Arc<V> {
    let key = (TypeId::of::<V>(), precision_bits::<T>(), parameters);
    let known = lock().and_then(|cache| cache.get(&key)?.clone().downcast().ok());
    known.unwrap_or_else(|| {
        let value = Arc::new(compute());
        if let Some(mut cache) = lock() {
            if cache.len() >= CAPACITY {
                cache.pop_first();
            }
            cache.insert(key, value.clone());
        }
        value
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_that_is_never_released_holds_nobody_up() {
        struct Answer(u8);
        let _inherited = CACHE.lock().unwrap();
        assert_eq!(shared::<f64, _>([0, 0], || Answer(7)).0, 7);
    }
}
