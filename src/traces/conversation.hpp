// Which flow a captured packet belongs to.
#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <string>
#include <unordered_map>

#include "traces/frame.hpp"
#include "traces/trace.hpp"

namespace fairq {

/// All zero for a packet that is not IP.
struct Conversation {
  std::array<char, 16> source{};
  std::array<char, 16> destination{};
  std::array<std::uint16_t, 2> ports{};
  std::uint8_t ip_version = 0;
  std::uint8_t protocol = 0;
  std::uint8_t dscp = 0;
  bool has_ports = false;

  bool operator==(const Conversation&) const = default;

  /// Such as "udp 10.0.0.1:5004 > 10.0.0.2:5006", "10.0.0.1 > 10.0.0.2", "udp" or "dscp 46".
  std::string label(Split split) const;

  struct Hash {
    std::size_t operator()(const Conversation& conversation) const;
  };
};

class Dissector {
 public:
  Conversation dissect(const Frame& frame);

  bool saw_vlan_tags() const { return saw_vlan_tags_; }
  /// Packets that were not captured as far as their addresses and ports.
  std::size_t short_headers() const { return short_headers_; }
  const std::set<std::uint16_t>& unknown_link_types() const { return unknown_link_types_; }

 private:
  struct Fragment {
    bool is_fragment = false;
    bool first = true;
    std::uint32_t id = 0;
  };

  std::string_view ip_packet(const Frame& frame);
  std::string_view after_ether_type(std::string_view bytes, std::size_t type_offset,
                                    std::size_t payload_offset);
  void add_ports(Conversation& conversation, std::string_view payload, Fragment fragment);

  bool saw_vlan_tags_ = false;
  std::size_t short_headers_ = 0;
  std::set<std::uint16_t> unknown_link_types_;
  /// Only a datagram's first fragment has its ports. The key holds the datagram's id as ports.
  std::unordered_map<Conversation, std::array<std::uint16_t, 2>, Conversation::Hash>
      fragment_ports_;
};

}  // namespace fairq
