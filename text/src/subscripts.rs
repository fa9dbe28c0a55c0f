//! Elements of arrays, named as `k[2]` and `A[2,3]`. Indices count from 1, and the last runs fastest.

/// A name that ends in brackets, as what stands before them and what stands within.
pub fn split_brackets(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[')
}

/// The array's name and the indices, if the brackets hold whole numbers.
pub fn split(name: &str) -> Option<(&str, Vec<usize>)> {
    let (array, inside) = split_brackets(name)?;
    let indices = inside.split(',').map(|index| index.trim().parse().ok());
    Some((array, indices.collect::<Option<_>>()?))
}

/// An element's place in row-major order, counted from 0. There is one size for each index.
pub fn position(indices: &[usize], sizes: impl Iterator<Item = usize>) -> Result<usize, String> {
    indices.iter().zip(sizes).try_fold(0usize, |place, (&index, size)| match index {
        0 => Err(format!("there is no element {indices:?}: indices count from 1")),
        _ if index > size => Err(format!("there is no element {indices:?}: the size is {size}")),
        _ => Ok(place.saturating_mul(size).saturating_add(index - 1)),
    })
}

/// The indices of the element at this place, such as `2,1`.
pub fn at(mut position: usize, sizes: &[usize]) -> String {
    let mut indices = Vec::new();
    for &size in sizes.iter().rev() {
        indices.push((position % size.max(1) + 1).to_string());
        position /= size.max(1);
    }
    indices.reverse();
    indices.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_brackets_hold_indices() {
        assert_eq!(split("a[1].b[2, 30]"), Some(("a[1].b", vec![2, 30])));
        for name in ["k", "k[]", "k[-1]", "k[1.5]", "k[1,]", "k[1].x", "k1]"] {
            assert_eq!(split(name), None, "{name}");
        }
    }

    #[test]
    fn places_are_in_row_major_order() {
        let sizes = [2, 3, 4];
        assert_eq!(position(&[2, 1, 3], sizes.into_iter()), Ok(14));
        assert_eq!(at(14, &sizes), "2,1,3");
        assert!(position(&[1, 4, 1], sizes.into_iter()).unwrap_err().contains("size is 3"));
    }
}
