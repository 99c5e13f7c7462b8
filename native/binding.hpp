// What the Python bindings share.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <stdexcept>

#include "parallel.hpp"

namespace elision {

namespace nb = nanobind;

template <class T, int Dimensions = 1>
using In = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

template <class T, int Dimensions = 1>
using Out = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

template <class Array>
auto view(const Array& array) {
  return std::span(array.data(), array.size());
}

template <class Array>
i64 extent(const Array& array, int axis = 0) {
  return static_cast<i64>(array.shape(axis));
}

// The Python side checks users' arguments. This guards memory against its mistakes.
inline void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

// parallel_for without the GIL. A signal handler's exception ends it and is raised in Python.
template <class MakeWorker>
void run_unlocked(i64 count, i64 threads, MakeWorker make_worker) {
  const Interrupted interrupted = [] {
    const nb::gil_scoped_acquire locked;
    return PyErr_CheckSignals() != 0;
  };
  try {
    const nb::gil_scoped_release unlocked;
    parallel_for(count, threads, interrupted, make_worker);
  } catch (const Cancelled&) {
    throw nb::python_error();
  }
}

template <class Work>
void run_once(const Work& work) {
  run_unlocked(1, 1, [&](Pulse& pulse) { return [&](i64) { work(pulse); }; });
}

void bind_files(nb::module_& module);
void bind_algebra(nb::module_& module);
void bind_search(nb::module_& module);
void bind_bisection(nb::module_& module);
void bind_beam(nb::module_& module);
void bind_reads(nb::module_& module);
void bind_repair(nb::module_& module);
void bind_stream(nb::module_& module);
void bind_packets(nb::module_& module);

}  // namespace elision
