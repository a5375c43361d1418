// The limit to compare with: one loop for one workload, with no plug-ins, buffers, channels, tie
// rules or checks. Each flow has its own stream and keeps the statistics that fairq keeps.
// Time is in mean service times, so a packet's size is its service time.
#include <algorithm>
#include <array>
#include <bit>
#include <queue>
#include <utility>

#include <boost/random/exponential_distribution.hpp>

#include "bench/bench.hpp"

namespace bench {
namespace {

struct Packet {
  double arrival = 0;
  double size = 0;
  std::uint32_t flow = 0;
  std::uint32_t next = 0;
};

class Traffic {
 public:
  explicit Traffic(int flows)
      : gap_(flows / load),
        times_(2 * std::bit_ceil<std::size_t>(flows), fairq::never),
        winners_(times_.size()) {
    for (std::uint32_t flow = 0; std::cmp_less(flow, flows); ++flow) {
      streams_.emplace_back(flow);
      advance(flow, 0);
    }
  }

  double next_time() const { return times_[1]; }

  Packet take() {
    const Packet packet{times_[1], draw(winners_[1]), winners_[1]};
    advance(packet.flow, packet.arrival);
    return packet;
  }

 private:
  double draw(std::uint32_t flow) {
    return boost::random::exponential_distribution<double>()(streams_[flow]);
  }

  // Replays a tournament, without a branch on who wins.
  void advance(std::uint32_t flow, double time) {
    time += gap_ * draw(flow);
    for (std::size_t node = times_.size() / 2 + flow; node > 0; node /= 2) {
      times_[node] = time;
      winners_[node] = flow;
      flow ^= (flow ^ winners_[node ^ 1U]) &
              (0U - static_cast<std::uint32_t>(times_[node ^ 1U] < time));
      time = std::min(time, times_[node ^ 1U]);
    }
  }

  double gap_;
  std::vector<fairq::Random> streams_;
  std::vector<double> times_;
  std::vector<std::uint32_t> winners_;
};

class Statistics {
 public:
  explicit Statistics(int flows) : flows_(flows) {}

  void add(const Packet& packet, double departure) {
    Flow& flow = flows_[packet.flow];
    const double delay = departure - packet.arrival;
    ++flow.count;
    flow.sizes += packet.size;
    flow.delays += delay;
    flow.squares += delay * delay;
    flow.weighted += delay * packet.size;
    flow.max = std::max(flow.max, delay);
    ++flow.histogram[(std::bit_cast<std::uint64_t>(delay) >> 46U) % flow.histogram.size()];
  }

  Work work() const {
    Work total;
    double sizes = 0;
    for (const Flow& flow : flows_) {
      total.packets += flow.count;
      total.weighted_delay += flow.weighted;
      sizes += flow.sizes;
    }
    total.weighted_delay /= sizes;
    return total;
  }

 private:
  struct Flow {
    double count = 0;
    double sizes = 0;
    double delays = 0;
    double squares = 0;
    double weighted = 0;
    double max = 0;
    std::array<std::uint32_t, 1024> histogram{};
  };

  std::vector<Flow> flows_;
};

// A first-in, first-out ring that is never outgrown at this load.
template <class T>
class Ring {
 public:
  bool empty() const { return head_ == tail_; }
  T& front() { return items_[head_]; }
  T& operator[](std::uint32_t index) { return items_[index]; }
  T pop() { return items_[head_++]; }
  std::uint16_t push(const T& item) {
    items_[tail_] = item;
    return tail_++;
  }

 private:
  std::vector<T> items_ = std::vector<T>(1U << 16U);
  std::uint16_t head_ = 0;
  std::uint16_t tail_ = 0;
};

class Drr {
 public:
  explicit Drr(int flows) : flows_(flows) {}

  bool empty() const { return active_.empty(); }

  void push(const Packet& packet) {
    Flow& flow = flows_[packet.flow];
    const std::uint32_t index = packets_.push(packet);
    if (flow.count++ == 0) {
      flow = {quantum, 1, index};
      active_.push(packet.flow);
    } else {
      packets_[flow.tail].next = index;
    }
    flow.tail = index;
  }

  Packet pop() {
    while (packets_[flows_[active_.front()].head].size > flows_[active_.front()].deficit) {
      flows_[active_.front()].deficit += quantum;
      active_.push(active_.pop());
    }
    Flow& flow = flows_[active_.front()];
    const Packet packet = packets_[flow.head];
    flow.deficit -= packet.size;
    flow.head = packet.next;
    if (--flow.count == 0) active_.pop();
    return packet;
  }

 private:
  static constexpr double quantum = 1.5;

  struct Flow {
    double deficit = 0;
    std::uint32_t count = 0;
    std::uint32_t head = 0;
    std::uint32_t tail = 0;
  };

  std::vector<Flow> flows_;
  Ring<Packet> packets_;
  Ring<std::uint32_t> active_;
};

// With equal weights, V grows at 1 / the number of flows that GPS holds.
class Wfq {
 public:
  explicit Wfq(int flows) : finishes_(flows) {}

  bool empty() const { return waiting_.empty(); }

  void push(const Packet& packet) {
    advance(packet.arrival);
    double& finish = finishes_[packet.flow];
    if (finish <= v_) fluid_.emplace(v_ + packet.size, packet.flow);
    finish = std::max(finish, v_) + packet.size;
    waiting_.emplace(finish, packets_.push(packet));
  }

  Packet pop() {
    const Packet packet = packets_[waiting_.top().second];
    waiting_.pop();
    return packet;
  }

 private:
  using Entry = std::pair<double, std::uint32_t>;
  struct Later {
    bool operator()(const Entry& a, const Entry& b) const { return a.first > b.first; }
  };

  void advance(double now) {
    while (!fluid_.empty()) {
      const auto [finish, flow] = fluid_.top();
      const auto active = static_cast<double>(fluid_.size());
      if (time_ + (finish - v_) * active > now) {
        v_ += (now - time_) / active;
        break;
      }
      time_ += (finish - v_) * active;
      v_ = finish;
      fluid_.pop();
      if (finishes_[flow] > finish) fluid_.emplace(finishes_[flow], flow);
    }
    time_ = now;
  }

  std::vector<double> finishes_;
  std::priority_queue<Entry, std::vector<Entry>, Later> fluid_;
  std::priority_queue<Entry, std::vector<Entry>, Later> waiting_;
  Ring<Packet> packets_;
  double v_ = 0;
  double time_ = 0;
};

template <class Discipline>
[[gnu::flatten]] Work serve(int flows, double end) {
  Traffic traffic(flows);
  Statistics statistics(flows);
  Discipline queue(flows);
  for (double now = 0; now < end;) {
    if (queue.empty()) now = std::max(now, traffic.next_time());
    while (traffic.next_time() <= now) queue.push(traffic.take());
    const Packet packet = queue.pop();
    statistics.add(packet, now += packet.size);
  }
  return statistics.work();
}

[[gnu::flatten]] Work lindley(int flows, double end) {
  Traffic traffic(flows);
  Statistics statistics(flows);
  for (double now = 0; now < end;) {
    const Packet packet = traffic.take();
    statistics.add(packet, now = std::max(now, packet.arrival) + packet.size);
  }
  return statistics.work();
}

}  // namespace

Work hand_loop(const std::string& scheduler, int flows, double packets) {
  if (scheduler == "fcfs") return lindley(flows, packets / load);
  return scheduler == "drr" ? serve<Drr>(flows, packets / load) : serve<Wfq>(flows, packets / load);
}

}  // namespace bench
