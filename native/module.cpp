#include "binding.hpp"

NB_MODULE(_native, module) {
  using namespace elision;
  // The command line skips the last garbage collection, so objects in cycles are still alive then.
  nb::set_leak_warnings(false);
  module.def("has_avx2", has_avx2);
  module.def("use_avx2", [](bool wanted) { use_avx2 = wanted && has_avx2(); });
  module.def("has_avx512", has_avx512);
  module.def("use_avx512", [](bool wanted) { use_avx512 = wanted && has_avx512(); });
  bind_files(module);
  bind_algebra(module);
  bind_search(module);
  bind_bisection(module);
  bind_beam(module);
  bind_reads(module);
  bind_repair(module);
  bind_stream(module);
  bind_packets(module);
}
