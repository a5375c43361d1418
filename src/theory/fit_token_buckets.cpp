// The worst delay of each flow that is behind a token bucket.
#include <algorithm>
#include <map>
#include <ranges>

#include "base/rounding.hpp"
#include "theory/fitting.hpp"
#include "theory/require.hpp"

namespace fairq {
namespace {

constexpr const char* model = "token bucket";

// Under fcfs and priority, a flow is safe only if all that may go before it are shaped too. A level
// then gets what the more urgent ones leave, once their bursts and one lesser packet have gone.
class Levels {
 public:
  explicit Levels(const Case& c) : case_(c) {
    for (const FlowGroup& group : c.setup.groups) {
      Level& level = levels_[level_of(group)];
      level.largest = std::max(level.largest, group.source.max_size);
      if (group.shaper && group.source.max_size <= group.shaper->burst) {
        level.own.rate += group.count * group.shaper->rate;
        level.own.burst += group.count * group.shaper->burst;
      } else if (level.unshaped == nullptr) {
        level.unshaped = &group;
      }
    }
    Level ahead;
    for (auto& [priority, level] : levels_) {
      level.ahead = {ahead.ahead.rate + ahead.own.rate, ahead.ahead.burst + ahead.own.burst};
      if (ahead.unshaped != nullptr) level.unshaped = ahead.unshaped;
      ahead = level;
    }
    double blocking = 0;
    for (auto& [priority, level] : std::views::reverse(levels_)) {
      level.blocking = blocking;
      blocking = std::max(blocking, level.largest);
    }
  }

  double bound(const FlowGroup& group) const {
    const Level& level = levels_.at(level_of(group));
    if (level.unshaped != nullptr)
      require(false, flow_called(*level.unshaped) + " may go first, and no bucket holds it back");
    const double rate = case_.setup.link.rate() - level.ahead.rate;
    require(level.own.rate <= rate * (1 + formula_rounding),
            "the buckets together fill faster than the link sends");
    const Guarantee::Departure promise{rate, 8 * (level.ahead.burst + level.blocking) / rate};
    return queueing::token_bucket_delay(level.own.rate, level.own.burst, promise, 0, level.largest);
  }

 private:
  struct Level {
    TokenBucket own;
    TokenBucket ahead;
    double largest = 0;
    double blocking = 0;
    const FlowGroup* unshaped = nullptr;
  };

  std::uint32_t level_of(const FlowGroup& group) const {
    return case_.scheduler.family == Family::strict_priority
               ? case_.setup.link.flows()[group.first].priority
               : 0;
  }

  const Case& case_;
  std::map<std::uint32_t, Level> levels_;
};

std::vector<Guarantee> guarantees_of(const Case& c) {
  const LinkInfo& link = c.setup.link;
  if (!c.scheduler.fluid()) {
    std::vector<Guarantee> guarantees = c.scheduler.make(link)->guarantees(link);
    guarantees.resize(link.flow_count());
    return guarantees;
  }
  std::vector<Guarantee> ideal(link.flow_count());
  for (FlowId flow = 0; flow < ideal.size(); ++flow)
    ideal[flow].departure = {{link.guaranteed_rate(flow)}};
  return ideal;
}

}  // namespace

void fit_token_buckets(const Case& c) {
  const std::vector<Guarantee> guarantees = guarantees_of(c);
  const Levels levels(c);
  const bool errors = c.setup.has_channels() && !c.scheduler.fluid();
  const auto bound = [&](const FlowGroup& group) {
    double worst = 0;
    for (const Guarantee& own : std::span(guarantees).subspan(group.first, group.count)) {
      require(!errors || (own.despite_others_errors && !group.channel),
              "channel errors void the guarantee");
      if (c.scheduler.family == Family::first_come || c.scheduler.family == Family::strict_priority)
        return levels.bound(group);
      require(own.departure.has_value(),
              "the scheduler guarantees it no rate with these packet sizes");
      worst = std::max(worst, queueing::token_bucket_delay(group.shaper->rate, group.shaper->burst,
                                                           *own.departure, group.source.min_size,
                                                           group.source.max_size));
    }
    return worst;
  };
  for (const FlowGroup& group : c.setup.groups) {
    try {
      if (group.shaper)
        c.add(group, {model, Metric::delay_max, TheoryValue::Kind::upper, bound(group)});
    } catch (const InputError& error) {
      c.theory.notes.push_back({model, "for " + flow_called(group) + ", " + error.cause()});
    }
  }
}

}  // namespace fairq
