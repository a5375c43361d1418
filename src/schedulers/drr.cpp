// Deficit round robin (Shreedhar and Varghese, 1995).
// Flows with waiting packets take turns from a list. A visit adds one quantum to the flow's
// deficit, and the flow sends while its head fits. A flow that empties loses its deficit.
// O(1) a packet, unless the quanta are far below the packets' sizes.
#include "engine/flow_queues.hpp"
#include "schedulers/parts/deficit.hpp"
#include "schedulers/schedulers.hpp"

namespace fairq {
namespace {

class Drr final : public Scheduler {
 public:
  Drr(const LinkInfo& link, double quantum) : quantum_(quantum), queues_(link.flow_count()) {
    for (const double own : quanta_for(link, quantum)) flows_.push_back({own});
  }

  void enqueue(const Packet& packet, double) override {
    if (queues_.empty(packet.flow)) {
      flows_[packet.flow].deficit = 0;
      to_tail(packet.flow);
    }
    queues_.push(packet.flow, packet);
  }

  Choice next(double) override {
    if (active_.empty(0)) return {};
    FlowId id = active_.front(0);
    while (deficit_needed(queues_.front(id).size) > flows_[id].deficit) {
      to_tail(active_.pop(0));
      id = active_.front(0);
    }
    flows_[id].deficit -= queues_.front(id).size;
    if (queues_.size(id) == 1) active_.pop(0);
    return {queues_.pop(id)};
  }

  std::vector<Guarantee> guarantees(const LinkInfo& link) const override {
    return deficit_guarantees(link, quantum_);
  }

 private:
  struct Flow {
    double quantum = 0;
    double deficit = 0;
  };

  // The quantum of the coming visit is added now; nothing looks at it before then.
  void to_tail(FlowId id) {
    flows_[id].deficit += flows_[id].quantum;
    active_.push(0, id);
  }

  double quantum_;
  std::vector<Flow> flows_;
  FlowQueues<> queues_;
  FlowQueues<FlowId> active_{1};
};

std::unique_ptr<Scheduler> make(const Options& options, const LinkInfo& link) {
  constexpr double most_visits_a_packet = 8;
  const double quantum = options.number("quantum");
  const std::vector<double> quanta = quanta_for(link, quantum);
  for (FlowId i = 0; i < link.flow_count(); ++i) {
    const double size = link.flows()[i].mean_size;
    if (size == 0 || size > most_visits_a_packet * quanta[i])
      return make_deficit_calendar(link, {quantum});
  }
  return std::make_unique<Drr>(link, quantum);
}

}  // namespace

SchedulerType drr_type() {
  return {
      .name = "drr", .help = "deficit round robin", .options = {quantum_option()}, .make = make};
}

}  // namespace fairq
