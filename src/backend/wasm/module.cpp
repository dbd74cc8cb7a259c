// The WebAssembly module: the kernels, and functions with which ./instance.ts finds and calls them.
#define KERNEL_TABLE table
#include "table.cpp"  // of ../kernels

#define EXPORT(name) __attribute__((export_name(#name))) name

extern "C" {

int EXPORT(lanes)() { return table.lanes; }
int EXPORT(panel)() { return table.panel; }
int EXPORT(count)() { return table.count; }
const char* EXPORT(nameOf)(int kernel) { return table.kernels[kernel].name; }
const char* EXPORT(signatureOf)(int kernel) { return table.kernels[kernel].signature; }

void EXPORT(run)(int kernel, const nemo::Slot* arguments, int begin, int end, float* scratch) {
  table.kernels[kernel].run(arguments, begin, end, scratch);
}
}
