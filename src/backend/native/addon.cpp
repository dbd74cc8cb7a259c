// The Node-API addon: hands the kernels to JavaScript as functions. See ./addon.ts for its shape.
#include <node_api.h>

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include <cstring>
#include <stdexcept>
#include <string>

#include "thread_pool.h"

extern "C" const nemo::KernelTable kernels_baseline, kernels_avx2, kernels_avx512;

namespace {

struct InstructionSet {
  const char* name;
  const nemo::KernelTable* table;
};

// Those that this CPU can run, widest first.
std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    sets.push_back({"avx512", &kernels_avx512});
  if (avx2) sets.push_back({"avx2", &kernels_avx2});
  sets.push_back({"sse2", &kernels_baseline});
#elif defined(__aarch64__)
  sets.push_back({"neon", &kernels_baseline});
#else
  sets.push_back({"generic", &kernels_baseline});
#endif
  return sets;
}

// One for each JavaScript thread that loads the addon.
struct State {
  std::unique_ptr<nemo::ThreadPool> pool = std::make_unique<nemo::ThreadPool>(1);
};

void check(napi_status status) {
  if (status != napi_ok) throw std::invalid_argument("an argument has the wrong type");
}

// A call from JavaScript.
struct Call {
  static constexpr std::size_t kMostArguments = 24;
  napi_env env;
  napi_value values[kMostArguments];
  std::size_t count = kMostArguments;
  void* data = nullptr;

  Call(napi_env environment, napi_callback_info info) : env(environment) {
    check(napi_get_cb_info(env, info, &count, values, nullptr, &data));
  }

  double number(std::size_t i) const {
    double value;
    check(napi_get_value_double(env, values[i], &value));
    return value;
  }

  void* pointer(std::size_t i) const {
    void* address = nullptr;
    if (napi_get_typedarray_info(env, values[i], nullptr, nullptr, &address, nullptr, nullptr) ==
        napi_ok)
      return address;
    napi_valuetype type;
    check(napi_typeof(env, values[i], &type));
    check(type == napi_undefined ? napi_ok : napi_invalid_arg);
    return nullptr;
  }

  State& state() const {
    void* instance;
    check(napi_get_instance_data(env, &instance));
    return *static_cast<State*>(instance);
  }
};

napi_value make_number(napi_env env, double number) {
  napi_value value;
  check(napi_create_double(env, number, &value));
  return value;
}

napi_value make_object(napi_env env) {
  napi_value object;
  check(napi_create_object(env, &object));
  return object;
}

void set(napi_env env, napi_value object, const char* name, napi_value value) {
  check(napi_set_named_property(env, object, name, value));
}

// Adds `Function` as a method, with its C++ exceptions thrown as JavaScript errors.
template <napi_value (*Function)(const Call&)>
void set_function(napi_env env, napi_value object, const char* name, const void* data = nullptr) {
  const auto guarded = [](napi_env caller, napi_callback_info info) -> napi_value {
    try {
      return Function(Call(caller, info));
    } catch (const std::exception& error) {
      napi_throw_error(caller, nullptr, (std::string("native kernels: ") + error.what()).c_str());
      return nullptr;
    }
  };
  napi_value value;
  check(
      napi_create_function(env, name, NAPI_AUTO_LENGTH, guarded, const_cast<void*>(data), &value));
  set(env, object, name, value);
}

// kernel(tasks, scratch, ...arguments)
napi_value run_kernel(const Call& call) {
  const auto& kernel = *static_cast<const nemo::Kernel*>(call.data);
  const std::size_t count = std::strlen(kernel.signature);
  if (call.count != count + 2 || call.count > Call::kMostArguments)
    throw std::invalid_argument(std::string("wrong number of arguments for ") + kernel.name);
  nemo::Slot slots[Call::kMostArguments];
  for (std::size_t i = 0; i < count; i++) {
    if (kernel.signature[i] == 'p') slots[i].pointer = call.pointer(i + 2);
    else slots[i].number = call.number(i + 2);
  }
  call.state().pool->run(kernel, slots, int(call.number(0)), std::size_t(call.number(1)));
  return nullptr;
}

napi_value set_threads(const Call& call) {
  const double threads = call.number(0);
  if (!(threads >= 1 && threads <= 1024)) throw std::invalid_argument("threads out of range");
  call.state().pool = std::make_unique<nemo::ThreadPool>(int(threads));
  return nullptr;
}

napi_value bytes_to_cache_line(const Call& call) {
  return make_number(call.env, double(-reinterpret_cast<std::uintptr_t>(call.pointer(0)) % 64));
}

// adviseHugePages(array, bytes). Large tensors otherwise spend their time on page faults.
napi_value advise_huge_pages([[maybe_unused]] const Call& call) {
#if defined(MADV_HUGEPAGE)
  constexpr std::uintptr_t kHugePage = 1 << 21;
  const auto start = reinterpret_cast<std::uintptr_t>(call.pointer(0));
  const std::uintptr_t from = (start + kHugePage - 1) / kHugePage * kHugePage;
  const std::uintptr_t to = (start + std::uintptr_t(call.number(1))) / kHugePage * kHugePage;
  if (from < to) madvise(reinterpret_cast<void*>(from), to - from, MADV_HUGEPAGE);
#endif
  return nullptr;
}

napi_value describe(napi_env env, const nemo::KernelTable& table) {
  const napi_value description = make_object(env), kernels = make_object(env);
  for (int i = 0; i < table.count; i++)
    set_function<run_kernel>(env, kernels, table.kernels[i].name, &table.kernels[i]);
  set(env, description, "lanes", make_number(env, table.lanes));
  set(env, description, "panel", make_number(env, table.panel));
  set(env, description, "kernels", kernels);
  return description;
}

}  // namespace

NAPI_MODULE_INIT() {
  const auto release = [](napi_env, void* state, void*) { delete static_cast<State*>(state); };
  check(napi_set_instance_data(env, new State, release, nullptr));
  const napi_value sets = make_object(env);
  for (const auto& [name, table] : instruction_sets()) set(env, sets, name, describe(env, *table));
  set(env, exports, "instructionSets", sets);
  set_function<set_threads>(env, exports, "setThreads");
  set_function<bytes_to_cache_line>(env, exports, "bytesToCacheLine");
  set_function<advise_huge_pages>(env, exports, "adviseHugePages");
  return exports;
}
