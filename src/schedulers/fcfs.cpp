// First come, first served. O(1) a packet.
#include "engine/flow_queues.hpp"
#include "schedulers/schedulers.hpp"

namespace fairq {
namespace {

class Fcfs final : public Scheduler {
 public:
  explicit Fcfs(const LinkInfo&) {}

  void enqueue(const Packet& packet, double) override { queue_.push(0, packet); }

  Choice next(double) override {
    if (queue_.empty(0)) return {};
    return {queue_.pop(0)};
  }

 private:
  FlowQueues<> queue_{1};
};

}  // namespace

SchedulerType fcfs_type() {
  return {.name = "fcfs",
          .help = "first come, first served",
          .make = from_link<Fcfs>,
          .aliases = {"fifo"}};
}

}  // namespace fairq
