#include "files/guard.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <mutex>
#include <stdexcept>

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
std::size_t page_size = 0;
struct sigaction previous;

void on_bus_error(int, siginfo_t* info, void*) {
  for (Slot& slot : slots) {
    const u8* const first = slot.first;
    const std::size_t size = slot.size;
    const auto offset =
        reinterpret_cast<std::uintptr_t>(info->si_addr) - reinterpret_cast<std::uintptr_t>(first);
    if (first == nullptr || offset >= size) continue;
    slot.has_failed = true;
    const std::size_t kept = offset / page_size * page_size;
    constexpr int kFlags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;
    if (mmap(const_cast<u8*>(first + kept), size - kept, PROT_READ, kFlags, -1, 0) != MAP_FAILED) {
      return;
    }
  }
  sigaction(SIGBUS, &previous, nullptr);
  raise(SIGBUS);
}

}  // namespace

MappingGuard::MappingGuard(std::span<const u8> bytes) {
  const std::scoped_lock lock(changing);
  while (slot_ < std::ssize(slots) && slots[slot_].first != nullptr) ++slot_;
  if (slot_ == std::ssize(slots)) throw std::length_error("too many files are mapped at once");
  slots[slot_].has_failed = false;
  slots[slot_].size = bytes.size();
  slots[slot_].first = bytes.data();
  if (guards++ > 0) return;
  page_size = sysconf(_SC_PAGESIZE);
  struct sigaction action = {};
  action.sa_sigaction = on_bus_error;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGBUS, &action, &previous);
}

MappingGuard::~MappingGuard() {
  const std::scoped_lock lock(changing);
  slots[slot_].first = nullptr;
  if (--guards == 0) sigaction(SIGBUS, &previous, nullptr);
}

bool MappingGuard::has_failed() const { return slots[slot_].has_failed; }

}  // namespace elision
