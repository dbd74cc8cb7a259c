// What a host (the Node addon, a WebAssembly loader) needs to know to call the kernels.
#pragma once

namespace nemo {

// One argument: a JavaScript number, or the address of a typed array (null when absent).
union Slot {
  double number;
  void* pointer;
};

struct Kernel {
  const char* name;
  // A letter for each argument: 'p' for a pointer, 'n' for a number.
  const char* signature;
  // Runs tasks [begin, end). Tasks write disjoint memory, so any threads may run them in any order.
  // `scratch` belongs to the calling thread and is 64-byte aligned.
  void (*run)(const Slot* arguments, int begin, int end, float* scratch);
};

// The kernels compiled for one instruction set.
struct KernelTable {
  int lanes;  // floats in a vector
  int panel;  // columns that one register tile covers
  int count;
  const Kernel* kernels;
};

}  // namespace nemo
