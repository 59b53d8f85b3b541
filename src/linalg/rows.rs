//! Rows of numbers, padded and aligned for SIMD.

use crate::scalar::RealField;

const CACHE_LINE: usize = 64;

/// `length` rounded up to whole groups of four.
pub(crate) const fn padded(length: usize) -> usize {
    length.next_multiple_of(4)
}

/// A matrix stored row by row, each row padded with zeros to whole groups of four.
#[derive(Debug)]
pub(crate) struct Rows<T> {
    storage: Vec<T>,
    /// Where the first row starts: on a cache line, so that no vector load straddles two.
    start: usize,
    rows: usize,
    width: usize,
}

impl<T: RealField> Rows<T> {
    pub fn zeros(rows: usize, length: usize) -> Self {
        let mut zeros = Self { storage: Vec::new(), start: 0, rows: 0, width: 0 };
        zeros.reset(rows, length);
        zeros
    }

    /// Becomes a zero matrix of another size, in the same memory if that is large enough.
    pub fn reset(&mut self, rows: usize, length: usize) {
        let slack = CACHE_LINE / size_of::<T>().max(1);
        (self.rows, self.width) = (rows, padded(length));
        self.storage.clear();
        self.storage.reserve_exact(rows * self.width + slack);
        let offset = self.storage.as_ptr().align_offset(CACHE_LINE);
        self.start = if offset <= slack { offset } else { 0 };
        self.storage.resize(self.start + rows * self.width, T::zero());
    }

    /// The number of rows.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rows
    }

    /// The padded length of a row.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn all(&self) -> &[T] {
        &self.storage[self.start..]
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[T] {
        &self.storage[self.start + row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.storage[self.start + row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.all_mut().fill(T::zero());
    }
}

impl<T: RealField> Clone for Rows<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.rows, self.width);
        copy.all_mut().clone_from_slice(self.all());
        copy
    }
}
