// Lists the kernels for a host. Compiled once for each instruction set, with KERNEL_TABLE as the
// table's name. ../simd/kernel-host.ts gives the same signatures to TypeScript.
#include "abi.h"
#include "activation.h"
#include "elementwise.h"
#include "fourier.h"
#include "group_norm.h"
#include "matmul.h"
#include "optimizer.h"
#include "random.h"
#include "reduce.h"
#include "rows.h"
#include "strided.h"
#include "window.h"
#include "window_attention.h"
#include "winograd.h"

namespace {

template <class T>
struct Argument {
  static constexpr char kLetter = 'n';
  static T read(nemo::Slot slot) {
    if constexpr (__is_enum(T)) return T(int(slot.number));
    else return T(slot.number);
  }
};

template <class T>
struct Argument<T*> {
  static constexpr char kLetter = 'p';
  static T* read(nemo::Slot slot) { return static_cast<T*>(slot.pointer); }
};

template <int N, class First, class... Rest>
struct Nth : Nth<N - 1, Rest...> {};

template <class First, class... Rest>
struct Nth<0, First, Rest...> {
  using Type = First;
};

// Derives a kernel's signature and entry point from its C++ parameters.
template <auto Function>
struct Entry;

template <class... Parameters, void (*Function)(Task, Parameters...)>
struct Entry<Function> {
  static constexpr char kSignature[] = {Argument<Parameters>::kLetter..., '\0'};

  // Reads one more argument, until it has them all.
  template <class... Read>
  static void run(const nemo::Slot* slots, int begin, int end, float* scratch, Read... read) {
    constexpr int kNext = sizeof...(Read);
    if constexpr (kNext == sizeof...(Parameters)) {
      for (int index = begin; index < end; index++) Function(Task{index, scratch}, read...);
    } else {
      using Next = typename Nth<kNext, Parameters...>::Type;
      run(slots, begin, end, scratch, read..., Argument<Next>::read(slots[kNext]));
    }
  }
};

#define KERNEL(name) \
  { #name, Entry < name> ::kSignature, Entry < name> ::run < > }

constexpr nemo::Kernel kKernels[] = {
    KERNEL(activate),
    KERNEL(adam),
    KERNEL(binary),
    KERNEL(copy),
    KERNEL(dropout),
    KERNEL(extract_patches),
    KERNEL(fourier),
    KERNEL(group_norm_apply),
    KERNEL(group_norm_gradient_apply),
    KERNEL(group_norm_gradient_means),
    KERNEL(group_norm_gradient_sums),
    KERNEL(group_norm_moments),
    KERNEL(group_norm_sums),
    KERNEL(layer_norm),
    KERNEL(layer_norm_gradient),
    KERNEL(lerp),
    KERNEL(matmul),
    KERNEL(mix_rows),
    KERNEL(random_fill),
    KERNEL(reduce),
    KERNEL(resample),
    KERNEL(softmax),
    KERNEL(softmax_gradient),
    KERNEL(transpose),
    KERNEL(unary),
    KERNEL(window_attention),
    KERNEL(window_attention_gradient),
    KERNEL(winograd_convolve),
    KERNEL(winograd_weight_gradient),
    KERNEL(winograd_weights),
};

}  // namespace

extern "C" {
extern const nemo::KernelTable KERNEL_TABLE;
const nemo::KernelTable KERNEL_TABLE = {kLanes, kPanel, sizeof kKernels / sizeof *kKernels,
                                        kKernels};
}
