#include "audit/spread_audit.hpp"

#include <algorithm>

#include "base/rounding.hpp"

namespace fairq {

SpreadAudit::SpreadAudit(const LinkInfo& link, const std::vector<Guarantee>& guarantees,
                         AuditReport& report)
    : report_(report),
      link_rate_(link.rate() / 8),
      waiting_only_(std::ranges::any_of(
          guarantees, [](const Guarantee& g) { return g.spread && g.spread->waiting_only; })),
      index_of_(link.flow_count(), unfollowed) {
  const std::size_t count = std::min<std::size_t>(link.flow_count(), max_paired_flows);
  for (std::uint32_t index = 0; index < count; ++index) {
    const auto id = static_cast<FlowId>(
        count == 1 ? 0 : std::size_t{index} * (link.flow_count() - 1) / (count - 1));
    index_of_[id] = index;
    flows_.push_back({id, link.guaranteed_rate(id) / 8,
                      guarantees[id].spread ? guarantees[id].spread->share : undefined});
  }
  intervals_.resize(count * count);
}

double SpreadAudit::normalised_service(std::uint32_t index, double now) const {
  return (flows_[index].served + (index == sending_ ? (now - start_) * link_rate_ : 0)) /
         flows_[index].rate;
}

void SpreadAudit::add_backlog(std::uint32_t index, double now) {
  if (flows_[index].backlog++ > 0) return;
  for (std::uint32_t other = 0; other < flows_.size(); ++other) {
    const double difference = normalised_service(index, now) - normalised_service(other, now);
    interval(index, other) = {difference, difference};
    interval(other, index) = {-difference, -difference};
  }
}

void SpreadAudit::arrived(FlowId flow, double now) {
  if (index_of_[flow] != unfollowed) add_backlog(index_of_[flow], now);
}

void SpreadAudit::started(FlowId flow, double now) {
  sending_ = index_of_[flow];
  start_ = now;
  if (sending_ != unfollowed && waiting_only_) --flows_[sending_].backlog;
}

void SpreadAudit::finished(const Packet& packet, Outcome outcome, double now) {
  const std::uint32_t index = std::exchange(sending_, unfollowed);
  if (index == unfollowed) return;
  Flow& flow = flows_[index];
  if (outcome == Outcome::sent) flow.served += packet.size;
  const double own = normalised_service(index, now);
  for (std::uint32_t other = 0; other < flows_.size() && flow.backlog > 0; ++other) {
    const Flow& rival = flows_[other];
    if (other == index || rival.backlog == 0) continue;
    Interval& range = interval(index, other);
    range.high = std::max(range.high, own - normalised_service(other, now));
    interval(other, index).low = -range.high;
    const double rounding = sum_rounding * now * link_rate_ / std::min(flow.rate, rival.rate);
    report_.note(flow.id, Check::spread,
                 {range.high - range.low, flow.share + rival.share, now, rival.id}, rounding);
  }
  if (!waiting_only_ && outcome != Outcome::failed) --flow.backlog;
  if (waiting_only_ && outcome == Outcome::failed) add_backlog(index, now);
}

}  // namespace fairq
