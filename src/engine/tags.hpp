// Start and finish tags, in seconds of service at a flow's guaranteed rate r.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/flow_heap.hpp"
#include "engine/flow_queues.hpp"

namespace fairq {

struct Tags {
  double start = 0;
  double finish = 0;
};

/// One flow's chain of tags. F is computed from the bytes since the chain began, not summed packet
/// by packet, so rounding does not build up and equal tags stay within a tie of each other.
class TagChain {
 public:
  explicit TagChain(double rate) : seconds_per_byte_(8 / rate) {}

  double finish() const { return origin_ + bytes_ * seconds_per_byte_; }
  double seconds_per_byte() const { return seconds_per_byte_; }

  void begin_at(double start) {
    origin_ = start;
    bytes_ = 0;
  }

  /// S = the previous F, and F = S + l/r.
  Tags extend(double size) {
    const double start = finish();
    bytes_ += size;
    return {start, finish()};
  }

  /// S = max(V, the previous F), and F = S + l/r.
  Tags stamp(double size, double virtual_time) {
    if (virtual_time > finish()) begin_at(virtual_time);
    return extend(size);
  }

 private:
  double origin_ = 0;
  double bytes_ = 0;
  double seconds_per_byte_;
};

/// The chains of all flows, which can be forgotten together in O(1) when V restarts.
class TagChains {
 public:
  explicit TagChains(const LinkInfo& link) {
    flows_.reserve(link.flow_count());
    for (FlowId i = 0; i < link.flow_count(); ++i)
      flows_.push_back({TagChain(link.guaranteed_rate(i))});
  }

  void restart() { ++epoch_; }

  TagChain& operator[](FlowId id) {
    Flow& flow = flows_[id];
    if (flow.epoch != epoch_) flow.chain.begin_at(0);
    flow.epoch = epoch_;
    return flow.chain;
  }

 private:
  struct Flow {
    TagChain chain;
    std::uint64_t epoch = 0;
  };

  std::vector<Flow> flows_;
  std::uint64_t epoch_ = 0;
};

struct Tagged {
  Packet packet;
  Tags tags;
};

/// Waiting packets in the order of one of their tags, which rises within each flow.
template <double Tags::* key>
class TagQueue {
 public:
  explicit TagQueue(std::size_t flows) : queues_(flows), heads_(flows) {}

  bool empty() const { return heads_.empty(); }
  const Ranked& top() const { return heads_.top(); }
  const FlowQueues<Tagged>& queues() const { return queues_; }

  void push(const Packet& packet, Tags tags) {
    if (queues_.empty(packet.flow)) heads_.push(packet.flow, tags.*key);
    queues_.push(packet.flow, {packet, tags});
  }

  Tagged pop() {
    const FlowId flow = top().flow;
    if (queues_.size(flow) == 1) {
      heads_.pop();
      return queues_.pop(flow);
    }
    const Tagged first = queues_.pop(flow);
    heads_.rekey_top(queues_.front(flow).tags.*key);
    return first;
  }

 private:
  FlowQueues<Tagged> queues_;
  FlowHeap<> heads_;
};

using StartQueue = TagQueue<&Tags::start>;
using FinishQueue = TagQueue<&Tags::finish>;

}  // namespace fairq
