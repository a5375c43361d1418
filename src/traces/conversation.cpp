#include "traces/conversation.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <type_traits>

#include <fmt/format.h>

namespace fairq {
namespace {

std::string_view from(std::string_view bytes, std::size_t offset) {
  return bytes.substr(std::min(offset, bytes.size()));
}

std::uint8_t byte_at(std::string_view bytes, std::size_t offset) {
  return static_cast<std::uint8_t>(number_at(bytes, offset, 1));
}

template <class Number>
bool among(Number number, std::initializer_list<int> numbers) {
  return std::ranges::find(numbers, static_cast<int>(number)) != numbers.end();
}

std::string protocol_name(std::uint8_t protocol) {
  constexpr auto names = std::to_array<std::pair<int, std::string_view>>({{1, "icmp"},
                                                                          {2, "igmp"},
                                                                          {6, "tcp"},
                                                                          {17, "udp"},
                                                                          {33, "dccp"},
                                                                          {47, "gre"},
                                                                          {50, "esp"},
                                                                          {58, "icmpv6"},
                                                                          {89, "ospf"},
                                                                          {132, "sctp"},
                                                                          {136, "udplite"}});
  for (const auto& [number, name] : names) {
    if (number == protocol) return std::string(name);
  }
  return fmt::format("protocol {}", protocol);
}

}  // namespace

std::string Conversation::label(Split split) const {
  if (ip_version == 0) return "not IP";
  if (split == Split::protocol) return protocol_name(protocol);
  if (split == Split::dscp) return fmt::format("dscp {}", dscp);
  const auto end = [&](const std::array<char, 16>& address, std::uint16_t port) -> std::string {
    std::array<char, INET6_ADDRSTRLEN> text{};
    inet_ntop(ip_version == 4 ? AF_INET : AF_INET6, address.data(), text.data(), text.size());
    if (split == Split::hosts || !has_ports) return text.data();
    return ip_version == 4 ? fmt::format("{}:{}", text.data(), port)
                           : fmt::format("[{}]:{}", text.data(), port);
  };
  const std::string ends = end(source, ports[0]) + " > " + end(destination, ports[1]);
  return split == Split::hosts ? ends : protocol_name(protocol) + ' ' + ends;
}

std::size_t Conversation::Hash::operator()(const Conversation& conversation) const {
  static_assert(std::has_unique_object_representations_v<Conversation>);
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(&conversation), sizeof conversation});
}

std::string_view Dissector::after_ether_type(std::string_view bytes, std::size_t type_offset,
                                             std::size_t payload_offset) {
  std::uint64_t type = number_at(bytes, type_offset, 2);
  std::string_view payload = from(bytes, payload_offset);
  while (among(type, {0x8100, 0x88a8, 0x9100})) {
    saw_vlan_tags_ = true;
    type = number_at(payload, 2, 2);
    payload = from(payload, 4);
  }
  constexpr std::uint64_t pppoe = 0x8864;
  if (type == pppoe)
    return among(number_at(payload, 6, 2), {0x21, 0x57}) ? from(payload, 8) : std::string_view();
  if (among(type, {0x8847, 0x8848})) {  // MPLS labels, the last of which has its own bit.
    while (payload.size() >= 4 && byte_at(payload, 2) % 2 == 0) payload.remove_prefix(4);
    return from(payload, 4);
  }
  return among(type, {0x0800, 0x86dd}) ? payload : std::string_view();
}

std::string_view Dissector::ip_packet(const Frame& frame) {
  switch (frame.link_type) {
    case link_ethernet:
      return after_ether_type(frame.bytes, 12, 14);
    case link_linux_cooked:
      return after_ether_type(frame.bytes, 14, 16);
    case link_linux_cooked_2:
      return after_ether_type(frame.bytes, 0, 20);
    case link_old_raw_ip:
    case link_raw_ip:
    case link_ipv4:
    case link_ipv6:
      return frame.bytes;
    case link_bsd_loopback:
    case link_openbsd_loopback: {
      // An address family, in either byte order; each system has its own number for IPv6.
      const int family = byte_at(frame.bytes, 0) | byte_at(frame.bytes, 3);
      return among(family, {2, 10, 23, 24, 28, 30}) ? from(frame.bytes, 4) : std::string_view();
    }
    default:
      unknown_link_types_.insert(frame.link_type);
      return {};
  }
}

Conversation Dissector::dissect(const Frame& frame) {
  const std::string_view ip = ip_packet(frame);
  Conversation conversation;
  conversation.ip_version = byte_at(ip, 0) / 16;
  Fragment fragment;
  std::string_view payload;
  if (conversation.ip_version == 4 && ip.size() >= 20) {
    conversation.dscp = byte_at(ip, 1) / 4;
    conversation.protocol = byte_at(ip, 9);
    ip.copy(conversation.source.data(), 4, 12);
    ip.copy(conversation.destination.data(), 4, 16);
    const std::uint64_t flags = number_at(ip, 6, 2);
    fragment = {(flags & 0x3fffU) != 0, (flags & 0x1fffU) == 0,
                static_cast<std::uint32_t>(number_at(ip, 4, 2))};
    payload = from(ip, std::size_t{4} * (byte_at(ip, 0) % 16));
  } else if (conversation.ip_version == 6 && ip.size() >= 40) {
    constexpr int fragment_header = 44;
    constexpr int authentication_header = 51;
    conversation.dscp = static_cast<std::uint8_t>(number_at(ip, 0, 2) / 64 % 64);
    conversation.protocol = byte_at(ip, 6);
    ip.copy(conversation.source.data(), 16, 8);
    ip.copy(conversation.destination.data(), 16, 24);
    payload = from(ip, 40);
    while (among(conversation.protocol, {0, 43, fragment_header, authentication_header, 60}) &&
           payload.size() >= 8 && fragment.first) {
      std::size_t length = std::size_t{8} * (byte_at(payload, 1) + 1);
      if (conversation.protocol == authentication_header) length = length / 2 + 4;
      if (conversation.protocol == fragment_header) {
        length = 8;
        fragment = {true, number_at(payload, 2, 2) < 8,
                    static_cast<std::uint32_t>(number_at(payload, 4, 4))};
      }
      conversation.protocol = byte_at(payload, 0);
      payload = from(payload, length);
    }
  } else {
    short_headers_ += among(conversation.ip_version, {4, 6}) ||
                              frame.bytes.size() < std::min(20U, frame.wire_length)
                          ? 1
                          : 0;
    return {};
  }
  if (among(conversation.protocol, {6, 17, 33, 132, 136}))
    add_ports(conversation, payload, fragment);
  return conversation;
}

void Dissector::add_ports(Conversation& conversation, std::string_view payload, Fragment fragment) {
  Conversation datagram = conversation;
  datagram.ports = {static_cast<std::uint16_t>(fragment.id >> 16U),
                    static_cast<std::uint16_t>(fragment.id)};
  if (!fragment.first) {
    const auto known = fragment_ports_.find(datagram);
    conversation.has_ports = known != fragment_ports_.end();
    if (conversation.has_ports) conversation.ports = known->second;
    return;
  }
  if (payload.size() < 4) {
    ++short_headers_;
    return;
  }
  conversation.has_ports = true;
  conversation.ports = {static_cast<std::uint16_t>(number_at(payload, 0, 2)),
                        static_cast<std::uint16_t>(number_at(payload, 2, 2))};
  if (!fragment.is_fragment) return;
  if (fragment_ports_.size() > 100'000)
    fragment_ports_.clear();  // Fragments follow each other closely.
  fragment_ports_[datagram] = conversation.ports;
}

}  // namespace fairq
