//! Vectors and matrices. A matrix is its columns, one after another.

use super::{Num, Nums, Reals};
use crate::jit::ir::Fused;

fn sum_of_products(r: Reals<'_>, mut factors: impl Iterator<Item = (Num, Num)>) -> Num {
    let first = factors
        .next()
        .map_or_else(|| r.constant(0.0), |(x, y)| r.times(x, y));
    factors.fold(first, |sum, (x, y)| r.fuse(Fused::MulAdd, x, y, sum))
}

pub fn dot(r: Reals<'_>, x: &[Num], y: &[Num]) -> Num {
    sum_of_products(r, x.iter().copied().zip(y.iter().copied()))
}

pub fn scale(r: Reals<'_>, x: &[Num], factor: Num) -> Nums {
    x.iter().map(|&x| r.times(x, factor)).collect()
}

pub fn length(r: Reals<'_>, x: &[Num]) -> Num {
    if let &[x] = x {
        r.abs(x)
    } else {
        r.sqrt(dot(r, x, x))
    }
}

pub fn normalize(r: Reals<'_>, x: &[Num]) -> Nums {
    if let &[x] = x {
        [r.sign(x)].into_iter().collect()
    } else {
        scale(r, x, r.reciprocal(length(r, x)))
    }
}

/// `a * b - c * d`. It is not fused, so that equal products cancel.
fn cross_term(r: Reals<'_>, [a, b, c, d]: [Num; 4]) -> Num {
    r.minus(r.times(a, b), r.times(c, d))
}

pub fn cross(r: Reals<'_>, x: [Num; 3], y: [Num; 3]) -> Nums {
    [(1, 2), (2, 0), (0, 1)]
        .into_iter()
        .map(|(i, j)| cross_term(r, [x[i], y[j], x[j], y[i]]))
        .collect()
}

pub fn face_forward(r: Reals<'_>, normal: &[Num], incident: &[Num], reference: &[Num]) -> Nums {
    let faces = r.less(dot(r, reference, incident), r.constant(0.0));
    normal
        .iter()
        .map(|&n| r.select(faces, n, r.negate(n)))
        .collect()
}

pub fn reflect(r: Reals<'_>, incident: &[Num], normal: &[Num]) -> Nums {
    let twice = r.times(dot(r, normal, incident), r.constant(2.0));
    incident
        .iter()
        .zip(normal)
        .map(|(&i, &n)| r.fuse(Fused::NegMulAdd, twice, n, i))
        .collect()
}

pub fn refract(r: Reals<'_>, incident: &[Num], normal: &[Num], eta: Num) -> Nums {
    let (zero, one, cosine) = (r.constant(0.0), r.constant(1.0), dot(r, normal, incident));
    let k = r.fuse(
        Fused::NegMulAdd,
        r.times(eta, eta),
        r.fuse(Fused::NegMulAdd, cosine, cosine, one),
        one,
    );
    let (reflected, bend) = (
        r.less(k, zero),
        r.fuse(Fused::MulAdd, eta, cosine, r.sqrt(k)),
    );
    let each = |(&i, &n)| {
        r.select(
            reflected,
            zero,
            r.fuse(Fused::NegMulAdd, bend, n, r.times(eta, i)),
        )
    };
    incident.iter().zip(normal).map(each).collect()
}

pub fn transpose(matrix: &[Num], rows: usize) -> Nums {
    (0..rows)
        .flat_map(|row| matrix.iter().skip(row).step_by(rows).copied())
        .collect()
}

/// `left` has `inner` columns, and `right` has `inner` rows.
pub fn product(r: Reals<'_>, left: &[Num], right: &[Num], inner: usize) -> Nums {
    let rows = left.len() / inner;
    let entry = |row: usize, column: &[Num]| {
        sum_of_products(
            r,
            left[row..]
                .iter()
                .step_by(rows)
                .copied()
                .zip(column.iter().copied()),
        )
    };
    right
        .chunks(inner)
        .flat_map(|column| (0..rows).map(move |row| entry(row, column)))
        .collect()
}

/// The square matrix without one column and one row.
fn minor(matrix: &[Num], size: usize, column: usize, row: usize) -> Nums {
    (0..size * size)
        .filter(|n| n / size != column && n % size != row)
        .map(|n| matrix[n])
        .collect()
}

/// Minors that recur are computed once, since the builder reuses equal values.
fn cofactor(r: Reals<'_>, matrix: &[Num], size: usize, column: usize, row: usize) -> Num {
    let value = determinant(r, &minor(matrix, size, column, row), size - 1);
    if (column + row).is_multiple_of(2) {
        value
    } else {
        r.negate(value)
    }
}

pub fn determinant(r: Reals<'_>, matrix: &[Num], size: usize) -> Num {
    match *matrix {
        [x] => x,
        [a, b, c, d] => cross_term(r, [a, d, b, c]),
        _ => sum_of_products(
            r,
            (0..size).map(|row| (matrix[row], cofactor(r, matrix, size, 0, row))),
        ),
    }
}

pub fn inverse(r: Reals<'_>, matrix: &[Num], size: usize) -> Nums {
    let adjugate: Nums = (0..size * size)
        .map(|n| cofactor(r, matrix, size, n % size, n / size))
        .collect();
    scale(r, &adjugate, r.reciprocal(determinant(r, matrix, size)))
}
