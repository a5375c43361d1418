// The benchmark's workload in ns-3 at its leanest: the simulator and a queue, with no IP stack.
// Usage: fairq_bench_ns3 fcfs|drr FLOWS PACKETS. Prints the packets sent and their weighted delay.
#include <ns3/double.h>
#include <ns3/drop-tail-queue.h>
#include <ns3/fq-codel-queue-disc.h>
#include <ns3/priority-queue-scheduler.h>
#include <ns3/random-variable-stream.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>

#include <cmath>
#include <deque>
#include <iostream>

namespace {

using ns3::Ptr;
using ns3::Simulator;

// A packet has 1000 bytes on average, and a byte takes 1 µs.
constexpr double mean_size = 1000;
constexpr double mean_service = 1e6;  // Nanoseconds.
constexpr double load = 0.9;

class Item final : public ns3::QueueDiscItem {
 public:
  Item(const Ptr<ns3::Packet>& packet, std::uint32_t flow)
      : QueueDiscItem(packet, ns3::Address(), 0), flow_(flow) {}

  void AddHeader() override {}
  bool Mark() override { return false; }
  std::uint32_t Hash(std::uint32_t) const override { return flow_; }

 private:
  std::uint32_t flow_;
};

class Link {
 public:
  Link(bool drr, std::uint32_t flows) : mean_gap_(mean_service * flows / load) {
    const ns3::QueueSize ample("1000000p");
    if (drr) {
      // So long a target keeps CoDel from ever dropping.
      disc_ = ns3::CreateObjectWithAttributes<ns3::FqCoDelQueueDisc>(
          "Target", ns3::StringValue("1000s"), "Interval", ns3::StringValue("1000s"), "MaxSize",
          ns3::QueueSizeValue(ample), "Flows", ns3::UintegerValue(flows));
      disc_->SetQuantum(1500);
      disc_->Initialize();
    } else {
      line_ = ns3::CreateObjectWithAttributes<ns3::DropTailQueue<ns3::Packet>>(
          "MaxSize", ns3::QueueSizeValue(ample));
    }
    for (std::uint32_t flow = 0; flow < flows; ++flow) {
      streams_.push_back(ns3::CreateObject<ns3::ExponentialRandomVariable>());
      book_arrival(flow);
    }
  }

  void print() const {
    std::cout << packets_ << ' ' << weighted_delays_ / bytes_ / mean_service << '\n';
  }

 private:
  void book_arrival(std::uint32_t flow) {
    Simulator::Schedule(ns3::NanoSeconds(std::llround(streams_[flow]->GetValue(mean_gap_, 0))),
                        &Link::arrive, this, flow);
  }

  void arrive(std::uint32_t flow) {
    const auto packet = ns3::Create<ns3::Packet>(
        static_cast<std::uint32_t>(std::lround(streams_[flow]->GetValue(mean_size, 0))));
    if (disc_) {
      disc_->Enqueue(ns3::Create<Item>(packet, flow));
    } else {
      line_->Enqueue(packet);
      arrivals_.push_back(Simulator::Now());
    }
    book_arrival(flow);
    if (!busy_) send_next();
  }

  void send_next() {
    busy_ = disc_ ? disc_->GetNPackets() > 0 : !line_->IsEmpty();
    if (!busy_) return;
    ns3::Time arrival;
    std::uint32_t size = 0;
    if (disc_) {
      const Ptr<ns3::QueueDiscItem> item = disc_->Dequeue();
      arrival = item->GetTimeStamp();
      size = item->GetSize();
    } else {
      arrival = arrivals_.front();
      arrivals_.pop_front();
      size = line_->Dequeue()->GetSize();
    }
    const ns3::Time service = ns3::MicroSeconds(size);
    ++packets_;
    bytes_ += size;
    weighted_delays_ +=
        size * static_cast<double>((Simulator::Now() + service - arrival).GetNanoSeconds());
    Simulator::Schedule(service, &Link::send_next, this);
  }

  double mean_gap_;
  std::vector<Ptr<ns3::ExponentialRandomVariable>> streams_;
  Ptr<ns3::FqCoDelQueueDisc> disc_;
  Ptr<ns3::DropTailQueue<ns3::Packet>> line_;
  std::deque<ns3::Time> arrivals_;
  bool busy_ = false;
  std::uint64_t packets_ = 0;
  double bytes_ = 0;
  double weighted_delays_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  Simulator::SetScheduler(ns3::ObjectFactory(ns3::PriorityQueueScheduler::GetTypeId().GetName()));
  Link link(std::string_view(argv[1]) == "drr", std::strtoul(argv[2], nullptr, 10) & 0xffffffffU);
  Simulator::Stop(
      ns3::NanoSeconds(std::llround(std::strtod(argv[3], nullptr) / load * mean_service)));
  Simulator::Run();
  link.print();
  Simulator::Destroy();
  return 0;
}
