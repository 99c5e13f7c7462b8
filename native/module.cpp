#include "binding.hpp"

NB_MODULE(_native, module) {
  using namespace elision;
  module.def("has_avx2", has_avx2);
  module.def("use_avx2", [](bool wanted) { use_avx2 = wanted && has_avx2(); });
  bind_search(module);
  bind_text(module);
  bind_repair(module);
}
