#include "binding.hpp"
#include "guard.hpp"

NB_MODULE(_native, module) {
  using namespace elision;
  module.def("has_avx2", has_avx2);
  module.def("use_avx2", [](bool wanted) { use_avx2 = wanted && has_avx2(); });
  module.def("has_avx512", has_avx512);
  module.def("use_avx512", [](bool wanted) { use_avx512 = wanted && has_avx512(); });
  nb::class_<MappingGuard>(module, "MappingGuard")
      .def(
          "__init__",
          [](MappingGuard* guard, const In<u8>& bytes) { new (guard) MappingGuard(view(bytes)); },
          nb::keep_alive<1, 2>())
      .def("has_failed", &MappingGuard::has_failed);
  bind_algebra(module);
  bind_search(module);
  bind_beam(module);
  bind_reads(module);
  bind_repair(module);
  bind_stream(module);
}
