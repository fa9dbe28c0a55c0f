//! Names one element of an array.

use std::fmt;

use fmu_qss_text::subscripts;

/// The size of an array along one axis.
#[derive(Clone, PartialEq)]
pub(crate) enum Size {
    Fixed(usize),
    /// The value of the variable with this name, which the user may yet change.
    HeldBy(String),
    Unknown,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Subscript {
    /// Counted from 1.
    indices: Vec<usize>,
    sizes: Vec<Size>,
}

impl Subscript {
    /// Refuses what is wrong before the array's length is known.
    pub(crate) fn new(indices: &[usize], sizes: &[Size]) -> Result<Self, String> {
        let subscript = Self { indices: indices.to_vec(), sizes: sizes.to_vec() };
        if indices.len() != sizes.len() {
            let rank = sizes.len();
            return Err(format!("{subscript} does not fit a connector with {rank} of <Dimension>"));
        }
        let fixed = |size: &Size| if let Size::Fixed(size) = *size { size } else { usize::MAX };
        subscripts::position(indices, sizes.iter().map(fixed))?;
        Ok(subscript)
    }

    /// Its place among `len` elements in row-major order. One size may be left to follow from that.
    pub(crate) fn position(
        &self,
        len: usize,
        held_by: impl Fn(&str) -> Option<usize>,
    ) -> Result<usize, String> {
        let known = self.sizes.iter().map(|size| match size {
            Size::Fixed(size) => Some(*size),
            Size::HeldBy(name) => held_by(name),
            Size::Unknown => None,
        });
        let known: Vec<_> = known.collect();
        if known.iter().filter(|size| size.is_none()).count() > 1 {
            return Err(format!("{self} cannot be found, as two dimensions have no size"));
        }
        let product = known.iter().flatten().copied().fold(1, usize::saturating_mul);
        let sizes = known.iter().map(|size| size.unwrap_or(len / product.max(1)));
        if sizes.clone().fold(1, usize::saturating_mul) != len {
            return Err(format!("it has {len} elements, which its <Dimension> sizes do not give"));
        }
        subscripts::position(&self.indices, sizes)
    }
}

impl fmt::Display for Subscript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.indices)
    }
}

#[cfg(test)]
mod tests {
    use super::{Size, Subscript};

    #[test]
    fn the_last_index_runs_fastest() {
        let position = |indices: [usize; 3], len| {
            let sizes = [Size::Fixed(2), Size::Unknown, Size::HeldBy("n".to_owned())];
            Subscript::new(&indices, &sizes)?.position(len, |_| Some(4))
        };
        assert_eq!(position([1, 1, 2], 24), Ok(1));
        assert_eq!(position([1, 3, 1], 24), Ok(8));
        assert_eq!(position([2, 3, 4], 24), Ok(23));
        for (indices, len) in [([1, 4, 1], 24), ([1, 1, 5], 24), ([0, 1, 1], 24), ([1, 1, 1], 25)] {
            assert!(position(indices, len).is_err(), "{indices:?}");
        }
    }
}
