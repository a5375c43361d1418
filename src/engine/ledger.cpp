#include "engine/ledger.hpp"

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/quantity.hpp"
#include "base/text.hpp"

namespace fairq {

Ledger::Ledger(const Setup& setup)
    : setup_(setup),
      accounts_(setup.link.flow_count()),
      buffers_(accounts_.size()),
      shared_{setup.buffer},
      losses_(accounts_.size()),
      histograms_(accounts_.size()),
      max_backlog_(setup.run.max_backlog) {
  for (FlowId flow = 0; flow < accounts_.size(); ++flow) {
    const FlowGroup& group = setup.group_of(flow);
    buffers_[flow].limit = group.buffer;
    accounts_[flow].greedy = group.greedy();
    // A greedy source keeps its packets until they are sent, so they take no room.
    accounts_[flow].buffered =
        !group.greedy() && !(group.buffer.unlimited() && setup.buffer.unlimited());
  }
}

bool Ledger::take_room(const Packet& packet) {
  Buffer& own = buffers_[packet.flow];
  if (!own.fits(packet.size) || !shared_.fits(packet.size)) {
    ++losses_[packet.flow].by_buffer;
    return false;
  }
  own.add(packet.size);
  shared_.add(packet.size);
  return true;
}

void Ledger::give_up(const Packet& packet, double now) {
  release(packet, now);
  ++losses_[packet.flow].by_channel;
}

void Ledger::count_delays() {
  for (const auto& [flow, bucket] : std::span(uncounted_.data(), uncounted_size_)) {
    histograms_[flow].add(bucket);
  }
  uncounted_size_ = 0;
}

void Ledger::settle(double now) {
  count_delays();
  for (FlowId flow = 0; flow < accounts_.size(); ++flow) {
    Account& account = accounts_[flow];
    account.accrue(now);
    if (account.held == 0 && account.checksum != 0) {
      throw Error(fmt::format("the scheduler sent a packet of flow {} twice, and lost another",
                              quote(setup_.flow_name(flow))));
    }
  }
}

void Ledger::reset(double now) {
  settle(now);
  for (Account& account : accounts_) account.tally = {};
  std::ranges::fill(losses_, Losses{});
  std::ranges::fill(histograms_, Histogram{});
}

void Ledger::overflow(double now) const {
  const auto fullest = std::ranges::max_element(accounts_, {}, &Account::held);
  throw Error(fmt::format(
      "the backlog passed run.max_backlog ({} packets) at {}, with {} held by flow {}. Lower the "
      "load, give the flows or the link a `buffer`, shorten run.duration, or raise the limit",
      max_backlog_, format_quantity(now, Kind::time), fullest->held,
      quote(setup_.flow_name(static_cast<FlowId>(fullest - accounts_.begin())))));
}

}  // namespace fairq
