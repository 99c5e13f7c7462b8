#include "files/guard.hpp"

#include <array>
#include <mutex>
#include <stdexcept>

#include "system.hpp"

namespace elision {
namespace {

// The handler may not lock or allocate, so the mappings are in a fixed table.
struct Slot {
  std::atomic<const u8*> first{nullptr};
  std::atomic<std::size_t> size{0};
  std::atomic<bool> has_failed{false};
};

std::array<Slot, 1024> slots;
std::mutex changing;
int guards = 0;

bool mend_fault(std::uintptr_t address) {
  for (Slot& slot : slots) {
    const auto first = reinterpret_cast<std::uintptr_t>(slot.first.load());
    const std::size_t size = slot.size;
    if (first == 0 || address - first >= size) continue;
    slot.has_failed = true;
    return system::map_zeros_from(address, first + size);
  }
  return false;
}

}  // namespace

MappingGuard::MappingGuard(std::span<const u8> bytes) {
  const std::scoped_lock lock(changing);
  while (slot_ < std::ssize(slots) && slots[slot_].first != nullptr) ++slot_;
  if (slot_ == std::ssize(slots)) throw std::length_error("too many files are mapped at once");
  slots[slot_].has_failed = false;
  slots[slot_].size = bytes.size();
  slots[slot_].first = bytes.data();
  if (guards++ == 0) system::handle_mapping_faults(mend_fault);
}

MappingGuard::~MappingGuard() {
  const std::scoped_lock lock(changing);
  slots[slot_].first = nullptr;
  if (--guards == 0) system::stop_handling_mapping_faults();
}

bool MappingGuard::has_failed() const { return slots[slot_].has_failed; }

}  // namespace elision
