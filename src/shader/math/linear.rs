//! Vectors and matrices. A matrix is its columns, one after another.

use smallvec::smallvec;

use super::float::Floats;
use super::number::{Num, Nums};
use crate::jit::ir::Fused;

/// Sums from the first pair to the last.
fn sum_of_products(r: Floats<'_>, mut pairs: impl Iterator<Item = (Num, Num)>) -> Num {
    let Some((x, y)) = pairs.next() else {
        return r.constant(0.0);
    };
    let mut sum = r.mul(x, y);
    for (x, y) in pairs {
        sum = r.fuse(Fused::MulAdd, x, y, sum);
    }
    sum
}

/// `a * b - c * d`. It is not fused, so that equal products cancel.
fn difference_of_products(r: Floats<'_>, [a, b]: [Num; 2], [c, d]: [Num; 2]) -> Num {
    r.sub(r.mul(a, b), r.mul(c, d))
}

pub fn dot(r: Floats<'_>, x: &[Num], y: &[Num]) -> Num {
    sum_of_products(r, x.iter().copied().zip(y.iter().copied()))
}

pub fn scale(r: Floats<'_>, x: &[Num], factor: Num) -> Nums {
    x.iter().map(|&x| r.mul(x, factor)).collect()
}

pub fn length(r: Floats<'_>, x: &[Num]) -> Num {
    match *x {
        [scalar] => r.abs(scalar),
        _ => r.sqrt(dot(r, x, x)),
    }
}

pub fn normalize(r: Floats<'_>, x: &[Num]) -> Nums {
    match *x {
        [scalar] => smallvec![r.sign(scalar)],
        _ => scale(r, x, r.reciprocal(length(r, x))),
    }
}

pub fn cross(r: Floats<'_>, x: [Num; 3], y: [Num; 3]) -> Nums {
    let component = |i: usize, j: usize| difference_of_products(r, [x[i], y[j]], [x[j], y[i]]);
    smallvec![component(1, 2), component(2, 0), component(0, 1)]
}

/// `normal` where `reference` points against `incident`, and its negative elsewhere.
pub fn face_forward(r: Floats<'_>, normal: &[Num], incident: &[Num], reference: &[Num]) -> Nums {
    let is_facing = r.less(dot(r, reference, incident), r.constant(0.0));
    normal
        .iter()
        .map(|&n| r.select(is_facing, n, r.negate(n)))
        .collect()
}

/// `incident - 2 * dot(normal, incident) * normal`.
pub fn reflect(r: Floats<'_>, incident: &[Num], normal: &[Num]) -> Nums {
    let twice_cosine = r.mul(dot(r, normal, incident), r.constant(2.0));
    incident
        .iter()
        .zip(normal)
        .map(|(&i, &n)| r.fuse(Fused::NegMulAdd, twice_cosine, n, i))
        .collect()
}

/// Snell's law, where `eta` is the ratio of the indices of refraction. Total internal reflection gives zeros.
pub fn refract(r: Floats<'_>, incident: &[Num], normal: &[Num], eta: Num) -> Nums {
    let zero = r.constant(0.0);
    let one = r.constant(1.0);
    let cosine_in = dot(r, normal, incident);
    let eta_squared = r.mul(eta, eta);
    let sine_in_squared = r.fuse(Fused::NegMulAdd, cosine_in, cosine_in, one);
    let cosine_out_squared = r.fuse(Fused::NegMulAdd, eta_squared, sine_in_squared, one);
    let is_reflected = r.less(cosine_out_squared, zero);
    let along_normal = r.fuse(Fused::MulAdd, eta, cosine_in, r.sqrt(cosine_out_squared));

    let mut result = Nums::new();
    for (&i, &n) in incident.iter().zip(normal) {
        let refracted = r.fuse(Fused::NegMulAdd, along_normal, n, r.mul(eta, i));
        result.push(r.select(is_reflected, zero, refracted));
    }
    result
}

/// One row of a matrix that has `rows` of them.
fn row_of(matrix: &[Num], rows: usize, row: usize) -> impl Iterator<Item = Num> {
    matrix.iter().skip(row).step_by(rows).copied()
}

pub fn transpose(matrix: &[Num], rows: usize) -> Nums {
    (0..rows)
        .flat_map(|row| row_of(matrix, rows, row))
        .collect()
}

/// `left` has `inner` columns, and `right` has `inner` rows.
pub fn product(r: Floats<'_>, left: &[Num], right: &[Num], inner: usize) -> Nums {
    let rows = left.len() / inner;
    let mut result = Nums::new();
    for column in right.chunks(inner) {
        for row in 0..rows {
            let pairs = row_of(left, rows, row).zip(column.iter().copied());
            result.push(sum_of_products(r, pairs));
        }
    }
    result
}

/// The square matrix without one column and one row.
fn submatrix(matrix: &[Num], size: usize, column: usize, row: usize) -> Nums {
    (0..size * size)
        .filter(|index| index / size != column && index % size != row)
        .map(|index| matrix[index])
        .collect()
}

/// Minors that recur are computed once, since the builder reuses equal values.
fn cofactor(r: Floats<'_>, matrix: &[Num], size: usize, column: usize, row: usize) -> Num {
    let minor = determinant(r, &submatrix(matrix, size, column, row), size - 1);
    if (column + row).is_multiple_of(2) {
        minor
    } else {
        r.negate(minor)
    }
}

/// By Laplace expansion along the first column.
pub fn determinant(r: Floats<'_>, matrix: &[Num], size: usize) -> Num {
    match *matrix {
        [x] => x,
        [a, b, c, d] => difference_of_products(r, [a, d], [b, c]),
        _ => {
            let pairs = (0..size).map(|row| (matrix[row], cofactor(r, matrix, size, 0, row)));
            sum_of_products(r, pairs)
        }
    }
}

/// The adjugate, which is the transpose of the cofactors, over the determinant.
pub fn inverse(r: Floats<'_>, matrix: &[Num], size: usize) -> Nums {
    let mut adjugate = Nums::new();
    for row in 0..size {
        for column in 0..size {
            adjugate.push(cofactor(r, matrix, size, column, row));
        }
    }
    scale(r, &adjugate, r.reciprocal(determinant(r, matrix, size)))
}
