//! Sixteen floats that move together, on the vector instructions found at run time.

use std::ops::{AddAssign, Mul, Sub};

use pulp::Simd;

/// Floats in a [`Lane`]: one cache line, one AVX-512 register, or two of AVX2.
pub const WIDTH: usize = 16;

/// Runs the body with `simd` bound to this processor's best instruction set. Only code that is
/// inlined into the body gains from it, which is why the kernels are `#[inline(always)]`.
macro_rules! vectorised {
    (|$simd:ident| $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4($simd) => $simd.vectorize($crate::airls::lane::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $simd.vectorize($crate::airls::lane::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $body,
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use vectorised;

/// Makes a closure `FnOnce` and no more. Any other is called through a shim, which may not be inlined.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(body: F) -> F {
    body
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Lane(pub [f32; WIDTH]);

// SAFETY: it is sixteen floats with no padding, and any bits are a float.
unsafe impl bytemuck::Zeroable for Lane {}
// SAFETY: the same.
unsafe impl bytemuck::Pod for Lane {}

impl Lane {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; WIDTH])
    }

    /// Asks for the lane that lies so many further on to be brought into the cache, if there is one.
    #[inline(always)]
    pub fn prefetch_after(&self, _lanes: usize) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE, and a prefetch may be given any address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(self).wrapping_add(_lanes).cast());
        }
    }

    /// Adds `a · b`, element by element.
    #[inline(always)]
    pub fn add_product<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        let (sums, a, b) =
            (S::as_mut_simd_f32s(&mut self.0).0, S::as_simd_f32s(&a.0).0, S::as_simd_f32s(&b.0).0);
        for index in 0..WIDTH / S::F32_LANES {
            sums[index] = simd.mul_add_e_f32s(a[index], b[index], sums[index]);
        }
    }

    /// Adds `weight · other`.
    #[inline(always)]
    pub fn add_scaled<S: Simd>(&mut self, simd: S, weight: f32, other: &Self) {
        let (sums, other) = (S::as_mut_simd_f32s(&mut self.0).0, S::as_simd_f32s(&other.0).0);
        for index in 0..WIDTH / S::F32_LANES {
            sums[index] = simd.mul_add_e_f32s(simd.splat_f32s(weight), other[index], sums[index]);
        }
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        for index in 0..WIDTH {
            self.0[index] = combine(self.0[index], other.0[index]);
        }
        self
    }

    #[inline(always)]
    pub fn at_least(self, floor: f32) -> Self {
        self.zip(Self::splat(floor), |value, floor| if value > floor { value } else { floor })
    }

    #[inline(always)]
    pub fn sum<S: Simd>(&self, simd: S) -> f32 {
        let parts = S::as_simd_f32s(&self.0).0;
        let mut sum = parts[0];
        for part in &parts[1..] {
            sum = simd.add_f32s(sum, *part);
        }
        simd.reduce_sum_f32s(sum)
    }
}

impl AddAssign for Lane {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = self.zip(other, |a, b| a + b);
    }
}

impl Sub for Lane {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl Mul<f32> for Lane {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self.zip(Self::splat(factor), |a, b| a * b)
    }
}

/// `Σ weights[i] · lanes[i]`, as far as the shorter goes. Four sums hide the adder's latency.
#[inline(always)]
pub fn weighted_sum<S: Simd>(simd: S, weights: &[f32], lanes: &[Lane]) -> Lane {
    let count = weights.len().min(lanes.len());
    let (weights, last_weights) = weights[..count].as_chunks::<4>();
    let (lanes, last_lanes) = lanes[..count].as_chunks::<4>();
    let mut sums = [Lane::ZERO; 4];
    for (weights, lanes) in weights.iter().zip(lanes) {
        for index in 0..4 {
            sums[index].add_scaled(simd, weights[index], &lanes[index]);
        }
    }
    for (weight, lane) in last_weights.iter().zip(last_lanes) {
        sums[0].add_scaled(simd, *weight, lane);
    }
    let [mut first, second, mut third, fourth] = sums;
    first += second;
    third += fourth;
    first += third;
    first
}

/// Cuts `0..count` into runs of nearly equal length and runs the body for each, with `$first` its
/// start and the constant `$length` its length. Six lanes of sums fill the vector registers.
macro_rules! in_register_tiles {
    ($count:expr, |$first:ident, $length:ident| $body:expr) => {
        let mut $first = 0;
        while $first < $count {
            let left: usize = $count - $first;
            let length = left.div_ceil(left.div_ceil(6));
            in_register_tiles!(@choose length, $length, $body, 1 2 3 4 5 6);
            $first += length;
        }
    };
    (@choose $value:ident, $length:ident, $body:expr, $($case:literal)*) => {
        $(if $value == $case {
            const $length: usize = $case;
            $body;
        })*
    };
}
pub(crate) use in_register_tiles;
