//! Coefficients that every integrator of a process shares.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::scalar::{RealField, precision_bits};

/// Enough for any one study, and a bound on the memory of a search through all methods.
const CAPACITY: usize = 256;

/// The precision is part of it, since a user's scalar may change that at run time.
type Key = (TypeId, usize, [usize; 2]);

static CACHE: Mutex<BTreeMap<Key, Arc<dyn Any + Send + Sync>>> = Mutex::new(BTreeMap::new());

/// The value for `parameters`, which `compute` gives if it is not yet known.
pub(super) fn shared<T: RealField, V: Any + Send + Sync>(
    parameters: [usize; 2],
    compute: impl FnOnce() -> V,
) -> Arc<V> {
    let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (TypeId::of::<V>(), precision_bits::<T>(), parameters);
    let known = lock().get(&key).and_then(|value| value.clone().downcast().ok());
    known.unwrap_or_else(|| {
        let value = Arc::new(compute());
        let mut cache = lock();
        if cache.len() >= CAPACITY {
            cache.pop_first();
        }
        cache.insert(key, value.clone());
        value
    })
}
