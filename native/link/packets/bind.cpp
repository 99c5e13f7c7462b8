// Python entry points of the C library for packets. src/elision/_native.pyi describes them.
#include <array>
#include <cstring>

#include "binding.hpp"
#include "elision_packet.h"

namespace elision {
namespace {

using PacketBuffer = std::array<u8, ELISION_PACKET_SIZE(ELISION_MAX_PAYLOAD, ELISION_MAX_PARITY)>;

// One row of a schedule. Its packet takes from `shortest` to `longest` bytes of the frame.
struct PacketHypothesis {
  u8 parity;
  elision_errors errors;
  u8 is_at_end;
  u8 shortest;
  u8 longest;
};

std::span<const u8> span_of(const nb::bytes& data) {
  return {static_cast<const u8*>(data.data()), data.size()};
}

nb::bytes encode_packet(const nb::bytes& payload, u8 parity) {
  PacketBuffer packet;
  const int size =
      elision_encode(span_of(payload).data(), payload.size(), parity, packet.data(), packet.size());
  require(size >= 0, "the payload or the parity is out of range");
  return nb::bytes(packet.data(), size);
}

nb::tuple intact_payloads(const nb::bytes& data, size_t start, u8 parity) {
  const auto bytes = span_of(data);
  PacketBuffer payload;
  nb::list payloads;
  for (; start < bytes.size(); ++start) {
    const auto rest = bytes.subspan(start, std::min(bytes.size() - start, payload.size()));
    const auto* delimiter = static_cast<const u8*>(std::memchr(rest.data(), 0, rest.size()));
    if (delimiter == nullptr) break;
    const auto frame = rest.first(delimiter - rest.data());
    if (frame.empty()) continue;
    elision_decoder decoder{payload.data(), payload.size(), UINT32_MAX, parity, {}};
    const int size = elision_search(&decoder, frame.data(), frame.size(), {});
    if (size < 0) break;
    payloads.append(nb::bytes(payload.data(), size));
    start += frame.size();
  }
  return nb::make_tuple(payloads, start);
}

struct FoundPacket {
  int payload_size = ELISION_LOST;
  size_t start = 0;
  size_t end = 0;
};

FoundPacket follow_schedule(elision_decoder& decoder, std::span<const u8> frame,
                            std::span<const u8> rows) {
  for (size_t at = 0; at < rows.size() && decoder.work > 0; at += sizeof(PacketHypothesis)) {
    PacketHypothesis row{};
    std::memcpy(&row, &rows[at], sizeof row);
    decoder.parity = row.parity;
    for (size_t size = std::min<size_t>(row.longest, frame.size()); size && size >= row.shortest;
         --size) {
      const size_t start = row.is_at_end ? frame.size() - size : 0;
      const int payload_size = elision_search(&decoder, &frame[start], size, row.errors);
      if (payload_size >= 0) return {payload_size, start, start + size};
    }
  }
  return {};
}

nb::tuple search_packet(const nb::bytes& frame, const nb::bytes& schedule, u32 work) {
  require(schedule.size() % sizeof(PacketHypothesis) == 0, "the schedule is not whole rows");
  PacketBuffer payload;
  elision_decoder decoder{payload.data(), payload.size(), work, 0, {}};
  const auto bytes = span_of(frame);
  const auto rows = span_of(schedule);
  FoundPacket found;
  {
    const nb::gil_scoped_release unlocked;
    found = follow_schedule(decoder, bytes, rows);
  }
  const u32 work_done = work - decoder.work;
  if (found.payload_size < 0) return nb::make_tuple(work_done, nb::none());
  const auto [dropped, runs, added, replaced] = decoder.corrected;
  return nb::make_tuple(
      work_done, nb::make_tuple(nb::bytes(payload.data(), found.payload_size), decoder.parity,
                                found.start, found.end, dropped, runs, added, replaced));
}

}  // namespace

void bind_packets(nb::module_& module) {
  module.def("encode_packet", encode_packet);
  module.def("intact_payloads", intact_payloads);
  module.def("search_packet", search_packet);
}

}  // namespace elision
