/**
 * Factors a symmetric, positive definite matrix `[n, n]` in place, reading its lower triangle.
 * The function that it returns solves for any right-hand side `[n]`.
 */
export function cholesky(matrix: Float64Array, n: number): (b: Float64Array) => Float64Array {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * n + j];
      for (let k = 0; k < j; k++) rest -= matrix[i * n + k] * matrix[j * n + k];
      matrix[i * n + j] = i === j ? Math.sqrt(rest) : rest / matrix[j * n + j];
    }
  }
  return (b) => {
    const x = b.slice();
    for (let i = 0; i < n; i++) {
      for (let k = 0; k < i; k++) x[i] -= matrix[i * n + k] * x[k];
      x[i] /= matrix[i * n + i];
    }
    for (let i = n - 1; i >= 0; i--) {
      for (let k = i + 1; k < n; k++) x[i] -= matrix[k * n + i] * x[k];
      x[i] /= matrix[i * n + i];
    }
    return x;
  };
}
