#pragma once

#include <exception>
#include <utility>

#include "engine/buffers.hpp"
#include "engine/probe.hpp"
#include "metrics/ledger.hpp"

namespace fairq {

/// The packets that a link holds: the buffers that limit them, the ledger that counts them, and the
/// probes that watch them. A packet link and a fluid one have this much in common.
class Backlog {
 public:
  /// Thrown when it passes run.max_backlog.
  struct Overflow : std::exception {
    explicit Overflow(double now) : time(now) {}
    double time;
  };

  Backlog(const Setup& setup, Watch watch)
      : watch_(std::move(watch)),
        buffers_(setup),
        most_held_(setup.run.max_backlog),
        ledger_(setup.link) {}

  /// Whether every packet is simply let in, with nobody looking.
  bool plain() const { return probes().empty() && !buffers_.limited(); }
  std::uint64_t held() const { return held_; }
  Ledger& ledger() { return ledger_; }
  const std::vector<Probe*>& probes() const { return watch_.probes; }

  /// Returns false if a buffer drops the packet. The caller also shows each arrival to the ledger,
  /// which it may do later, in batches.
  bool admit(const Packet& packet, double now) {
    const bool admitted = buffers_.take_room(packet);
    for (Probe* probe : probes()) probe->arrived(packet, admitted, now);
    admitted ? hold(1, now) : ledger_.drop_at_buffer(packet);
    return admitted;
  }

  /// All that admitting packets comes to, if plain().
  void hold(std::size_t packets, double now) {
    held_ += packets;
    if (held_ > most_held_) [[unlikely]]
      overflow(now);
  }

  /// The packet has been sent, or dropped for good.
  template <bool is_plain = false>
  void release(const Packet& packet) {
    --held_;
    if constexpr (!is_plain) buffers_.free_room(packet);
  }

  /// Every loop that may last long counts its steps here, so that the heartbeat goes on.
  void count_work(double now, std::size_t steps = 1) {
    work_ += steps;
    if (work_ >= work_between_heartbeats) [[unlikely]]
      beat(now);
  }

 private:
  static constexpr std::size_t work_between_heartbeats = 1U << 14U;

  [[gnu::noinline]] void beat(double now) {
    work_ = 0;
    if (watch_.heartbeat) watch_.heartbeat(now);
  }

  [[noreturn, gnu::noinline]] static void overflow(double now) { throw Overflow(now); }

  Watch watch_;
  Buffers buffers_;
  std::uint64_t held_ = 0;
  std::uint64_t most_held_;
  std::size_t work_ = 0;
  Ledger ledger_;
};

}  // namespace fairq
