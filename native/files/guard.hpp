// Keeps a mapped file that is cut short from killing the process.
#pragma once

#include <span>

#include "basics.hpp"

namespace elision {

// While it lives, a page of these bytes that can no longer be read turns into zeros. Any other bus
// error goes to whoever handled it before.
class MappingGuard {
 public:
  explicit MappingGuard(std::span<const u8> bytes);
  ~MappingGuard();
  MappingGuard(const MappingGuard&) = delete;
  MappingGuard& operator=(const MappingGuard&) = delete;

  bool has_failed() const;

 private:
  int slot_ = 0;
};

}  // namespace elision
