//! How fast each iteration converges on y′ = λy, as a function of q = hλ.

use nalgebra::{ComplexField, DMatrix};
use num_complex::Complex;

use crate::method::{Blending, crout};
use crate::scalar::{RealField, exact, precision_bits, ratio};
use crate::{Hbvm, InputError};

/// The points at which the imaginary axis is searched before the best is refined.
const GRID: i32 = 96;

/// Beyond it, the eigenvalues are too ill-conditioned for the factors to mean much.
const MOST_DEGREE: usize = 12;

/// An iteration for the stage equations of the s-stage Gauss method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Iteration {
    /// The Crout factorisation of the Butcher matrix A, which needs s matrices factored.
    Triangular,
    /// That of TAT⁻¹, where a unit upper bidiagonal T makes L's diagonal constant.
    ModifiedTriangular,
    /// [`Solver::Blended`](crate::Solver::Blended), for any k.
    Blended,
    /// [`Solver::Splitting`](crate::Solver::Splitting), for any k.
    Splitting,
}

/// The amplification factors of an iteration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Factors<T> {
    /// ρ*, the largest on the imaginary axis. Below 1, the iteration converges for all Re q ≤ 0.
    pub maximum: T,
    /// ρ̃, for which ρ(q) ≈ ρ̃|q| near 0.
    pub nonstiff: T,
    /// ρ^∞, the limit for large q.
    pub stiff: T,
}

/// The matrix Z(q) by which an iteration multiplies its error.
///
/// ```
/// use hbvm::analysis::{Amplification, Iteration};
///
/// let factors = Amplification::<f64>::new(Iteration::Splitting, 3)?.factors();
/// assert!((factors.maximum - 0.2536).abs() < 1e-4);
/// assert_eq!(factors.stiff, 0.0);
/// # Ok::<(), hbvm::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Amplification<T: RealField> {
    /// Z(q) = q (I − qL)⁻ᵖ N, with the power p = 1 for a splitting and 2 for the blended iteration.
    lower: Matrix<T>,
    numerator: Matrix<T>,
    /// Z(∞).
    limit: Matrix<T>,
    is_blended: bool,
}

type Matrix<T> = DMatrix<Complex<T>>;

impl<T: RealField> Amplification<T> {
    /// The analysis of `iteration` for the degree `s`.
    ///
    /// # Errors
    /// Unless 1 ≤ s ≤ 12, or s ≤ 6 for the splitting.
    pub fn new(iteration: Iteration, s: usize) -> Result<Self, InputError> {
        let method = Hbvm::gauss(s)?;
        if s > MOST_DEGREE {
            return Err(InputError::out_of_range(
                "the degree of an analysis",
                format!("must be at most {MOST_DEGREE}"),
            ));
        }
        let identity = DMatrix::<T>::identity(s, s);
        let complex = |matrix: DMatrix<T>| matrix.map(Complex::from_real);
        let (lower, upper) = match iteration {
            Iteration::Triangular => crout(method.tableau().matrix()),
            Iteration::ModifiedTriangular => crout(&with_equal_pivots(method)),
            Iteration::Splitting => {
                let factors = method.splitting::<T>()?;
                (factors.lower().clone(), factors.upper().clone())
            }
            Iteration::Blended => {
                let constants = Blending::<T>::shared(s);
                let lower = identity * constants.zeta.clone();
                let shifted = method.x_matrix::<T>() - &lower;
                let numerator = complex(&constants.x_inverse * &shifted * &shifted);
                return Ok(Self {
                    lower: complex(lower),
                    numerator,
                    limit: Matrix::zeros(s, s),
                    is_blended: true,
                });
            }
        };
        let limit = identity - upper;
        let numerator = complex(-(&lower * &limit));
        Ok(Self { lower: complex(lower), numerator, limit: complex(limit), is_blended: false })
    }

    /// Z(q), or `None` at a pole or if q is not finite.
    pub fn matrix(&self, q: Complex<T>) -> Option<DMatrix<Complex<T>>> {
        let size = q.is_finite().then_some(self.lower.nrows())?;
        let shifted = Matrix::identity(size, size) - &self.lower * q.clone();
        let z = shifted.solve_lower_triangular(&(&self.numerator * q))?;
        if self.is_blended { shifted.solve_lower_triangular(&z) } else { Some(z) }
    }

    /// ρ(q), the spectral radius of Z(q), or `None` at a pole or if q is not finite.
    pub fn spectral_radius(&self, q: Complex<T>) -> Option<T> {
        self.matrix(q).map(|z| spectral_radius(&z))
    }

    /// The asymptotic factors, from the spectral radius.
    pub fn factors(&self) -> Factors<T> {
        self.factors_by(spectral_radius)
    }

    /// The factors averaged over μ ≥ 1 iterations, from the μ-th root of ‖Z^μ‖∞.
    ///
    /// # Errors
    /// If μ is zero.
    pub fn averaged_factors(&self, mu: u16) -> Result<Factors<T>, InputError> {
        if mu == 0 {
            return Err(InputError::out_of_range("the number of iterations", "must be at least 1"));
        }
        Ok(self.factors_by(|z| match norm(&z.pow(mu.into())) {
            zero if zero.is_zero() => zero,
            norm => norm.powf(ratio(1, mu.into())),
        }))
    }

    fn factors_by(&self, size: impl Fn(&Matrix<T>) -> T) -> Factors<T> {
        let stiff = size(&self.limit);
        // u in [0, 1] covers the half axis, with the action near its middle.
        let on_axis = |u: &T| {
            let x = (*u < T::one())
                .then(|| u.clone() / ((T::one() - u.clone()) * self.lower[(0, 0)].re.clone()));
            x.and_then(|x| self.matrix(Complex::new(T::zero(), x)))
                .map_or(stiff.clone(), |z| size(&z))
        };
        Factors { maximum: maximum(on_axis), nonstiff: size(&self.numerator), stiff }
    }
}

/// TAT⁻¹. The i-th leading minor is linear in T's i-th free entry, which sets it to dₛⁱ.
fn with_equal_pivots<T: RealField>(method: Hbvm) -> DMatrix<T> {
    let (mut matrix, d) =
        (method.tableau::<T>().matrix().clone(), method.splitting_diagonal::<T>());
    let (s, original) = (method.s(), matrix.clone());
    let mut entries = Vec::new();
    for i in 0..s - 1 {
        let mut pivot_with = |t: T| {
            matrix.set_row(i, &(original.row(i) + original.row(i + 1) * t));
            crout(&matrix.view((0, 0), (i + 1, i + 1)).into_owned()).0[(i, i)].clone()
        };
        let (at_zero, at_one) = (pivot_with(T::zero()), pivot_with(T::one()));
        entries.push((d.clone() - at_zero.clone()) / (at_one - at_zero));
        pivot_with(entries[i].clone());
    }
    for (j, t) in entries.into_iter().enumerate() {
        matrix.set_column(j + 1, &(matrix.column(j + 1) - matrix.column(j) * t));
    }
    matrix
}

fn norm<T: RealField>(matrix: &Matrix<T>) -> T {
    let sums =
        matrix.row_iter().map(|row| row.iter().fold(T::zero(), |sum, z| sum + z.clone().modulus()));
    sums.fold(T::zero(), T::max)
}

/// By Gelfand's formula on repeated squares. Unlike the QR algorithm, that always ends, and gives
/// exactly zero for a triangular nilpotent matrix.
fn spectral_radius<T: RealField>(matrix: &Matrix<T>) -> T {
    let (mut power, mut norms) = (matrix.clone(), Vec::new());
    for _ in 0..precision_bits::<T>() + 4 {
        let size = power.iter().fold(T::zero(), |size, z| size.max(z.clone().norm1()));
        if size.is_zero() {
            return size;
        }
        power.unscale_mut(size.clone());
        power = &power * &power;
        norms.push(size);
    }
    norms.into_iter().rev().fold(T::one(), |root, size| size * root.sqrt())
}

/// The maximum on [0, 1]: the best of a grid, refined by halving.
fn maximum<T: RealField>(function: impl Fn(&T) -> T) -> T {
    let better = |best: (T, T), u: T| match function(&u) {
        value if value > best.1 => (u, value),
        _ => best,
    };
    let mut best = (1..=GRID).map(|i| ratio(i, GRID)).fold((T::zero(), T::zero()), better);
    let mut reach = ratio::<T>(1, GRID);
    for _ in 0..precision_bits::<T>() / 2 {
        reach *= exact(0.5);
        best = [best.0.clone() - reach.clone(), best.0.clone() + reach.clone()]
            .into_iter()
            .fold(best, better);
    }
    best.1
}
