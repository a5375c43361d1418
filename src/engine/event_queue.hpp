// All that happens to a link from outside, in order: arrivals and changes of predicted channels.
// None of it depends on the link, so it is drawn and merged in batches, ahead of the simulation.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <fairq/traffic.hpp>

namespace fairq {

struct Event {
  double time = 0;
  double size = 0;
  std::uint32_t lane = 0;
  std::uint32_t order = 0;  ///< Keeps a lane's events in order when an instant is sorted.
};

/// Merges the lanes by time, and by lane within one instant. O(log lanes) an event.
class EventQueue {
 public:
  /// `describe` names a lane whose source breaks its contract.
  EventQueue(std::vector<std::unique_ptr<Source>> lanes,
             std::function<std::string(std::uint32_t)> describe);

  /// Its time is infinite when all lanes have ended.
  const Event& front() const { return *next_; }

  void pop() {
    if (++next_ == end_) [[unlikely]]
      refill();
  }

  /// An event that comes soon, for prefetching.
  const Event& ahead() const { return next_[lookahead]; }

  /// For each lane, whether it has events left. O(lanes).
  std::vector<bool> unfinished_lanes() const;

 private:
  static constexpr std::size_t lookahead = 6;

  struct Lane {
    std::unique_ptr<Source> source;  // Null once it has ended.
    double last_time = 0;
  };

  void refill();
  void take(Event* begin, Event* end);
  void load(std::uint32_t lane);
  void sort_instants(std::size_t count);

  std::vector<Lane> lanes_;
  std::function<std::string(std::uint32_t)> describe_;
  std::uint32_t depth_;  // Arrivals drawn at once for each lane: a power of two.
  std::vector<Arrival> drawn_;
  std::vector<std::uint32_t> cursors_;  // Into drawn_.

  // A tree of losers. Node 0 holds the winner; keys are the bit patterns of times.
  std::vector<std::uint64_t> keys_;
  std::vector<std::uint32_t> owners_;

  std::vector<Event> batch_;
  const Event* next_ = nullptr;
  const Event* end_ = nullptr;
};

}  // namespace fairq
