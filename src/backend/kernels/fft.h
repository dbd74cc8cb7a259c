// The fast Fourier transform of any length, of as many signals at once as a vector has lanes.
#pragma once

#include "simd.h"

namespace {

struct Complex {
  Vec real, imaginary;

  ALWAYS_INLINE Complex operator+(Complex z) const {
    return {real + z.real, imaginary + z.imaginary};
  }
  ALWAYS_INLINE Complex operator-(Complex z) const {
    return {real - z.real, imaginary - z.imaginary};
  }
  ALWAYS_INLINE Complex operator*(float s) const { return {real * s, imaginary * s}; }
  ALWAYS_INLINE Complex conjugate() const { return {real, -imaginary}; }
  ALWAYS_INLINE Complex times_i() const { return {-imaginary, real}; }
  // The product with the number root[0] + i root[1].
  ALWAYS_INLINE Complex turned(In root) const { return *this * root[0] + times_i() * root[1]; }
};

// The powers of a root of unity, as pairs.
struct Roots {
  In values;
  Index step;

  ALWAYS_INLINE In operator[](Index power) const { return values + 2 * power * step; }
  // Those of this root's n-th power.
  Roots raised(Index n) const { return {values, step * n}; }
};

// out[s × stride] = Σ terms[q] × roots[q × s]. The radix is 2, 4 or odd. It spoils `terms`.
ALWAYS_INLINE void butterfly(Index radix, Complex* terms, Roots roots, Complex* out, Index stride) {
  if (radix == 2) {
    out[0] = terms[0] + terms[1];
    out[stride] = terms[0] - terms[1];
  } else if (radix == 4) {
    const Complex even = terms[0] + terms[2], odd = terms[1] + terms[3];
    const Complex along = terms[0] - terms[2],
                  across = (terms[1] - terms[3]).times_i() * roots[1][1];
    out[0] = even + odd;
    out[stride] = along + across;
    out[2 * stride] = even - odd;
    out[3 * stride] = along - across;
  } else {
    // Terms q and radix - q meet the same cosines, and opposite sines.
    Complex total = terms[0];
    for (Index q = 1; 2 * q < radix; q++) {
      const Complex sum = terms[q] + terms[radix - q];
      terms[radix - q] = terms[q] - terms[radix - q];
      total = total + (terms[q] = sum);
    }
    out[0] = total;
    for (Index s = 1; 2 * s < radix; s++) {
      Complex along = terms[0] + terms[1] * roots[s][0], across = terms[radix - 1] * roots[s][1];
      for (Index q = 2, power = s; 2 * q < radix; q++) {
        power += power + s < radix ? s : s - radix;
        along = along + terms[q] * roots[power][0];
        across = across + terms[radix - q] * roots[power][1];
      }
      out[s * stride] = along + across.times_i();
      out[(radix - s) * stride] = along - across.times_i();
    }
  }
}

// A pass of Stockham's algorithm: from radix × rest interleaved transforms of size `done`, to
// `rest` of size radix × done. With a Radix of 0 it is `any_radix`, and the terms go in `spare`.
template <int Radix>
__attribute__((noinline)) void stockham_pass(const Complex* __restrict now,
                                             Complex* __restrict next, Index any_radix, Index done,
                                             Index rest, Roots roots, Complex* spare) {
  const Index radix = Radix ? Radix : any_radix;
  Complex held[Radix ? Radix : 1], *terms = Radix ? held : spare;
  for (Index k = 0; k < done; k++) {
    for (Index j = 0; j < rest; j++) {
      const Complex* from = now + k * radix * rest + j;
      for (Index q = 0; q < radix; q++)
        terms[q] = k && q ? from[q * rest].turned(roots[q * k * rest]) : from[q * rest];
      butterfly(radix, terms, roots.raised(done * rest), next + k * rest + j, done * rest);
    }
  }
}

// Transforms the first `length` of `room`, which has three times as many, and returns the result.
const Complex* transform(Complex* room, Index length, const int* radices, Roots roots) {
  Complex *now = room, *next = room + length;
  for (Index done = 1; done < length; done *= *radices++) {
    const Index radix = *radices;
    const auto pass = radix == 2   ? stockham_pass<2>
                      : radix == 3 ? stockham_pass<3>
                      : radix == 4 ? stockham_pass<4>
                      : radix == 5 ? stockham_pass<5>
                                   : stockham_pass<0>;
    pass(now, next, radix, done, length / (done * radix), roots, room + 2 * length);
    Complex* const spent = now;
    now = next;
    next = spent;
  }
  return now;
}

}  // namespace
