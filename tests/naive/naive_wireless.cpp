#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "naive/naive.hpp"

namespace naive {
namespace {

void invariant(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

class Wireless : public Scheduler {
 public:
  Wireless(const std::vector<Flow>& all, Rules chosen) : Scheduler(all), rules(std::move(chosen)) {}

  Rules rules;

  bool wireless() const override { return true; }
};

class Wps final : public Wireless {
 public:
  using Wireless::Wireless;

  std::optional<Packet> choose(const Q&) override {
    if (!anyone_waiting()) frame_.clear();
    while (anyone_can_send()) {
      if (frame_.empty()) {
        spread();
      } else if (!waiting(frame_[0])) {
        frame_.pop_front();
      } else {
        return take(use_slot());
      }
    }
    return std::nullopt;
  }

 private:
  int use_slot() {
    const auto later = std::ranges::find_if(frame_, [&](int i) { return can_send(i); });
    int sender = 0;
    if (later != frame_.end()) {
      sender = std::exchange(*later, frame_[0]);
    } else {
      sender = least([&](int i) { return can_send(i); },
                     [&](int i) { return std::pair(-credit_[i], borrowed_[i]); });
      borrowed_[sender] = std::ranges::max(borrowed_) + 1;

      credit_[frame_[0]] = std::min(credit_[frame_[0]] + 1, rules.limit);
      credit_[sender] = std::max(credit_[sender] - 1, -rules.limit);
    }
    frame_.pop_front();
    return sender;
  }

  void spread() {
    std::vector<int> slots(n);
    std::vector<int> dealt(n);
    for (int i = 0; i < n; ++i) {
      if (!waiting(i)) continue;
      slots[i] = std::max(0, flows[i].weight + credit_[i]);
      credit_[i] = std::min(0, flows[i].weight + credit_[i]);
    }
    const int total = std::reduce(slots.begin(), slots.end());
    for (int v = 0; v < total; ++v) {
      frame_.push_back(
          least([&](int i) { return dealt[i] < slots[i] && dealt[i] * total <= v * slots[i]; },
                [&](int i) { return Q(dealt[i] + 1) / slots[i]; }));
      ++dealt[frame_.back()];
    }
  }

  std::deque<int> frame_;
  std::vector<int> credit_ = std::vector<int>(n);
  std::vector<int> borrowed_ = std::vector<int>(n);
};

class Sbfa final : public Wireless {
 public:
  Sbfa(const std::vector<Flow>& all, const Rules& chosen)
      : Wireless(all, chosen), aside_(n), slots_(n) {
    std::vector<Flow> lanes = all;
    for (int server = 0; server < rules.servers; ++server) {
      const int most_urgent = least([&](int i) { return i % rules.servers == server; },
                                    [&](int i) { return flows[i].priority; });
      lanes.push_back(
          {std::ranges::min(all, {}, &Flow::weight).weight, flows[most_urgent].priority});
    }
    base_ = make_wired({.type = rules.base, .quantum = rules.quantum}, lanes);
  }

  void arrive(Packet packet, const Q& now) override {
    add_slot(packet.flow, packet.flow, packet.size, now);
    Scheduler::arrive(packet, now);
  }

  std::optional<Packet> choose(const Q& now) override {
    for (int i = 0; i < n; ++i)
      invariant(queues[i].size() == slots_[i] + aside_[i].size(),
                "a flow has one slot for each packet");
    while (anyone_can_send() || std::ranges::max(slots_) == 0) {
      const std::optional<Packet> slot = base_->choose(now);
      if (!slot) break;
      slot_ = *slot;
      const int i = slot_.sequence;
      --slots_[i];
      if (can_send(i)) return take(i);
      base_->done(slot_);
      if (slot_.flow == i) {
        add_slot(server_of(i), i, slot_.size, now);
      } else {
        aside_[i].push_back(slot_.size);
      }
    }
    return std::nullopt;
  }

  void done(const Packet&) override { base_->done(slot_); }

  void take_back(const Packet& packet, const Q& now) override {
    Scheduler::take_back(packet, now);
    add_slot(server_of(packet.flow), packet.flow, slot_.size, now);
  }

  void channel(int i, bool is_good, const Q& now) override {
    good[i] = is_good;
    for (const Q& size : is_good ? std::exchange(aside_[i], {}) : std::vector<Q>())
      add_slot(server_of(i), i, size, now);
  }

 private:
  int server_of(int i) const { return n + i % rules.servers; }

  void add_slot(int lane, int i, const Q& size, const Q& now) {
    base_->arrive({.flow = lane, .sequence = i, .size = size}, now);
    ++slots_[i];
  }

  std::unique_ptr<Scheduler> base_;
  std::vector<std::vector<Q>> aside_;
  std::vector<std::size_t> slots_;
  Packet slot_;
};

class CifQ final : public Wireless {
 public:
  using Wireless::Wireless;

  void arrive(Packet packet, const Q& now) override {
    join(packet.flow);
    Scheduler::arrive(packet, now);
  }

  void take_back(const Packet& packet, const Q& now) override {
    join(packet.flow);
    Scheduler::take_back(packet, now);
  }

  void channel(int i, bool is_good, const Q&) override {
    good[i] = is_good;
    if (!is_good || !active_[i]) return;
    lag_[i] > 0 ? raise(c_, i, true) : raise(f_, i, false);
    if (lag_[i] < 0) s_[i] = rules.alpha * v_[i];
  }

  std::optional<Packet> choose(const Q& now) override {
    invariant(std::accumulate(lag_.begin(), lag_.end(), Q(0)) == 0, "the lags sum to 0");
    const int i = least([&](int k) { return active_[k]; }, [&](int k) { return v_[k]; });
    if (i < 0) return std::nullopt;
    const int j = sender(i);
    if (j < 0) {
      v_[i] += rules.quantum / rate(i);
      if (lag_[i] < 0 && !waiting(i))
        move(largest_lag([&](int k) { return active_[k]; }), i, rules.quantum, false);
      leave();
      asleep_until = now + rules.quantum;
      return std::nullopt;
    }
    Packet packet = take(j);
    v_[i] += packet.size / rate(i);
    if (j == i && lag_[i] < 0 && s_[i] <= rules.alpha * v_[i]) s_[i] += packet.size / rate(i);
    if (j != i) move(j, i, packet.size, true);
    leave();
    return packet;
  }

 private:
  template <class Allowed>
  int largest_lag(Allowed allowed) const {
    return least(allowed, [&](int k) { return -lag_[k] / rate(k); });
  }

  int sender(int i) const {
    if (can_send(i) && (lag_[i] >= 0 || (!rules.variant && s_[i] <= rules.alpha * v_[i]))) return i;
    if (rules.variant) return largest_lag([&](int k) { return can_send(k); });
    const int owed =
        least([&](int k) { return can_send(k) && lag_[k] > 0; }, [&](int k) { return c_[k]; });
    if (owed >= 0) return owed;
    return can_send(i) ? i
                       : least([&](int k) { return can_send(k); }, [&](int k) { return f_[k]; });
  }

  void raise(std::vector<Q>& tag, int i, bool among_lagging) {
    const int k =
        least([&](int m) { return m != i && can_send(m) && (lag_[m] > 0) == among_lagging; },
              [&](int m) { return tag[m]; });
    if (k >= 0) tag[i] = std::max(tag[i], tag[k]);
  }

  void join(int i) {
    if (active_[i]) return;
    const int k = least([&](int m) { return active_[m]; }, [&](int m) { return v_[m]; });
    v_[i] = k < 0 ? std::ranges::max(v_) : std::max(v_[i], v_[k]);
    active_[i] = true;
    raise(f_, i, false);
  }

  void move(int j, int i, const Q& size, bool sent) {
    const Q old_i = std::exchange(lag_[i], lag_[i] + size);
    const Q old_j = std::exchange(lag_[j], lag_[j] - size);
    if (sent && lag_[j] > 0) c_[j] += size / rate(j);
    if (sent && old_j <= 0) f_[j] += size / rate(j);
    if (old_j > 0 && lag_[j] <= 0) raise(f_, j, false);
    if (old_j >= 0 && lag_[j] < 0) s_[j] = rules.alpha * v_[j];
    if (old_i <= 0 && lag_[i] > 0) raise(c_, i, true);
  }

  void leave() {
    const std::vector<Q> before = lag_;
    const int owed =
        least([&](int k) { return can_send(k) && lag_[k] > 0; }, [&](int k) { return c_[k]; });
    for (int i = 0;
         (i = first([&](int k) { return active_[k] && !waiting(k) && lag_[k] >= 0; })) >= 0;) {
      active_[i] = false;
      Q rates = 0;
      for (int k = 0; k < n; ++k) rates += active_[k] ? rate(k) : 0;
      for (int k = 0; k < n; ++k) lag_[k] += active_[k] ? lag_[i] * rate(k) / rates : 0;
      lag_[i] = 0;
    }
    for (int k = 0; k < n && owed >= 0; ++k) {
      if (before[k] <= 0 && lag_[k] > 0) c_[k] = std::max(c_[k], c_[owed]);
    }
  }

  std::vector<bool> active_ = std::vector<bool>(n);
  std::vector<Q> v_ = std::vector<Q>(n);
  std::vector<Q> lag_ = v_;
  std::vector<Q> s_ = v_;
  std::vector<Q> c_ = v_;
  std::vector<Q> f_ = v_;
};

}  // namespace

std::unique_ptr<Scheduler> make_wireless(const Rules& rules, const std::vector<Flow>& flows) {
  if (rules.type == "wps") return std::make_unique<Wps>(flows, rules);
  if (rules.type == "sbfa") return std::make_unique<Sbfa>(flows, rules);
  if (rules.type == "cif-q") return std::make_unique<CifQ>(flows, rules);
  return nullptr;
}

}  // namespace naive
