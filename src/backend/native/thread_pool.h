// Runs a kernel's tasks on the calling thread and a fixed set of workers.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "../kernels/abi.h"

namespace nemo {

// Treats subnormal floats as zero while it lives: on some CPUs they are a hundred times slower.
class FlushSubnormals {
#if defined(__x86_64__)
  const unsigned saved_ = _mm_getcsr();

 public:
  FlushSubnormals() { _mm_setcsr(saved_ | 0x8040); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
#endif
};

class ThreadPool {
 public:
  explicit ThreadPool(int threads) : shares_(std::size_t(threads)) {
    try {
      for (std::size_t self = 1; self < shares_.size(); self++)
        workers_.emplace_back([this, self] { serve(self); });
    } catch (...) {
      stop();
      throw;
    }
  }

  ~ThreadPool() { stop(); }

  // Returns when every task is done. Each thread has `scratch` floats to itself.
  void run(const Kernel& kernel, const Slot* arguments, int tasks, std::size_t scratch) {
    for (Share& share : shares_) share.reserve(scratch);
    if (tasks <= 1 || workers_.empty()) {
      [[maybe_unused]] const FlushSubnormals flush;
      return kernel.run(arguments, 0, tasks, shares_[0].scratch());
    }
    kernel_ = &kernel;
    arguments_ = arguments;
    unfinished_ = tasks;
    // Each thread starts on its own stretch, so it meets data that the last kernel left in its
    // cache.
    int begin = 0;
    for (std::size_t i = 0; i < shares_.size(); i++) {
      const int end = int(std::uint64_t(tasks) * (i + 1) / shares_.size());
      shares_[i].end = end;
      shares_[i].unclaimed = end - begin;
      begin = end;
    }
    announce();
    work(0);
    for (int spins = 0; unfinished_ > 0; spins++) relax(spins);
  }

 private:
  struct alignas(64) CacheLine {
    float values[16];
  };

  struct alignas(64) Share {
    std::atomic<int> unclaimed{0};
    int end = 0;
    std::vector<CacheLine> lines;

    float* scratch() { return reinterpret_cast<float*>(lines.data()); }
    void reserve(std::size_t floats) {
      if (lines.size() * 16 < floats) lines.resize(floats / 16 + 1);
    }
  };

  // Longer than the JavaScript between two kernels, so that workers stay awake through a model.
  static constexpr std::chrono::microseconds kSpinTime{500};

  static void relax(int spins) {
    if (spins % 64 == 63) return std::this_thread::yield();
#if defined(__x86_64__)
    _mm_pause();
#endif
  }

  void announce() {
    generation_++;
    if (sleepers_ == 0) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    wake_.notify_all();
  }

  void stop() {
    stopping_ = true;
    announce();
    for (std::thread& worker : workers_) worker.join();
  }

  // Takes tasks from its own share, then from the others'. The job is read only after a claim,
  // and cannot end before the claimed task does, so a worker that wakes late is harmless.
  void work(std::size_t self) {
    [[maybe_unused]] const FlushSubnormals flush;
    int finished = 0;
    for (std::size_t i = 0; i < shares_.size(); i++) {
      Share& share = shares_[(self + i) % shares_.size()];
      for (int left = share.unclaimed; left > 0;) {
        if (!share.unclaimed.compare_exchange_weak(left, left - 1)) continue;
        const int task = share.end - left;
        kernel_->run(arguments_, task, task + 1, shares_[self].scratch());
        finished++;
        left = share.unclaimed;
      }
    }
    if (finished) unfinished_ -= finished;
  }

  void await_change(unsigned seen) {
    const auto deadline = std::chrono::steady_clock::now() + kSpinTime;
    for (int spins = 0; std::chrono::steady_clock::now() < deadline; spins++) {
      if (generation_ != seen) return;
      relax(spins);
    }
    std::unique_lock<std::mutex> lock(mutex_);
    sleepers_++;
    wake_.wait(lock, [&] { return generation_ != seen; });
    sleepers_--;
  }

  void serve(std::size_t self) {
    for (unsigned seen = 0; !stopping_;) {
      await_change(seen);
      seen = generation_;
      work(self);
    }
  }

  std::vector<Share> shares_;
  std::vector<std::thread> workers_;
  const Kernel* kernel_ = nullptr;
  const Slot* arguments_ = nullptr;
  alignas(64) std::atomic<int> unfinished_{0};
  alignas(64) std::atomic<unsigned> generation_{0};
  std::atomic<int> sleepers_{0};
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
};

}  // namespace nemo
