// All that differs between operating systems.
#pragma once

#include <cstddef>
#include <cstdint>

#ifndef _WIN32
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#endif

namespace elision::system {

// Takes the address of a mapped byte that could not be read, and returns whether it now can be.
using FaultHandler = bool (*)(std::uintptr_t address);

#ifdef _WIN32

// Windows lets nobody shorten a file that is mapped.
inline void handle_mapping_faults(FaultHandler) {}
inline void stop_handling_mapping_faults() {}
inline bool map_zeros_from(std::uintptr_t, std::uintptr_t) { return false; }

#else

inline FaultHandler fault_handler = nullptr;
inline struct sigaction earlier_action;
inline std::uintptr_t page_size = 0;

inline void stop_handling_mapping_faults() { sigaction(SIGBUS, &earlier_action, nullptr); }

// A fault that the handler does not mend goes to whoever handled it before.
inline void handle_mapping_faults(FaultHandler handler) {
  fault_handler = handler;
  page_size = sysconf(_SC_PAGESIZE);
  struct sigaction action = {};
  action.sa_flags = SA_SIGINFO;
  action.sa_sigaction = [](int, siginfo_t* info, void*) {
    if (fault_handler(reinterpret_cast<std::uintptr_t>(info->si_addr))) return;
    stop_handling_mapping_faults();
    raise(SIGBUS);
  };
  sigaction(SIGBUS, &action, &earlier_action);
}

// Puts zeros in place of the pages from the one that has `address`, up to `end`.
inline bool map_zeros_from(std::uintptr_t address, std::uintptr_t end) {
  const std::uintptr_t first = address / page_size * page_size;
  void* const pages = reinterpret_cast<void*>(first);  // NOLINT(performance-no-int-to-ptr)
  constexpr int kFlags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;
  return mmap(pages, end - first, PROT_READ, kFlags, -1, 0) != MAP_FAILED;
}

#endif

}  // namespace elision::system
