#include "binding.hpp"
#include "files/guard.hpp"

namespace elision {

void bind_files(nb::module_& module) {
  nb::class_<MappingGuard>(module, "MappingGuard")
      .def(
          "__init__",
          [](MappingGuard* guard, const In<u8>& bytes) { new (guard) MappingGuard(view(bytes)); },
          nb::keep_alive<1, 2>())
      .def("has_failed", &MappingGuard::has_failed);
}

}  // namespace elision
