//! Mapping over short arrays in the engine's inner loops.
//!
//! Without link-time optimisation, the standard library's `map` and `from_fn` stay calls into another
//! codegen unit, which can double the time of a step. This method is always inlined.

pub trait MapInline<T, const N: usize> {
    fn map_inline<U>(self, each: impl FnMut(T) -> U) -> [U; N];
}

macro_rules! implement_for {
    ($length:literal: $($item:ident),+) => {
        impl<T> MapInline<T, $length> for [T; $length] {
            #[inline(always)]
            fn map_inline<U>(self, mut each: impl FnMut(T) -> U) -> [U; $length] {
                let [$($item),+] = self;
                [$(each($item)),+]
            }
        }
    };
}

implement_for!(2: a, b);
implement_for!(3: a, b, c);
implement_for!(4: a, b, c, d);
