#include "engine/event_queue.hpp"

#include <algorithm>
#include <bit>
#include <tuple>

#include <fmt/format.h>

#include <fairq/error.hpp>
#include <fairq/scheduler.hpp>

#include "engine/instant.hpp"

namespace fairq {
namespace {

constexpr std::size_t batch_size = 256;
constexpr std::size_t max_events_at_one_instant = 1U << 26U;

std::uint64_t key_of(double time) {
  return std::bit_cast<std::uint64_t>(time);
}

// Deep enough to spread the cost of a call, and shallow enough for all lanes to stay in cache.
std::uint32_t depth_for(std::size_t lanes) {
  return static_cast<std::uint32_t>(
      std::bit_floor(std::clamp<std::size_t>(32768 / lanes, lanes > 100000 ? 4 : 8, 64)));
}

}  // namespace

EventQueue::EventQueue(std::vector<std::unique_ptr<Source>> lanes,
                       std::function<std::string(std::uint32_t)> describe)
    : lanes_(lanes.size()),
      describe_(std::move(describe)),
      depth_(depth_for(lanes.size())),
      drawn_(lanes.size() * depth_),
      cursors_(lanes.size()),
      keys_(std::bit_ceil(lanes.size())),
      owners_(keys_.size()),
      batch_(batch_size + lookahead) {
  const std::size_t leaves = keys_.size();
  std::vector<std::pair<std::uint64_t, std::uint32_t>> winners(2 * leaves, {key_of(never), 0});
  for (std::uint32_t lane = 0; lane < lanes.size(); ++lane) {
    lanes_[lane].source = std::move(lanes[lane]);
    load(lane);
    winners[leaves + lane] = {key_of(drawn_[cursors_[lane]].time), lane};
  }
  for (std::size_t node = leaves - 1; node > 0; --node) {
    const auto [winner, loser] = std::minmax(winners[2 * node], winners[2 * node + 1]);
    winners[node] = winner;
    std::tie(keys_[node], owners_[node]) = loser;
  }
  std::tie(keys_[0], owners_[0]) = winners[1];
  refill();
}

void EventQueue::load(std::uint32_t id) {
  Lane& lane = lanes_[id];
  cursors_[id] = id * depth_;
  const std::span<Arrival> arrivals(&drawn_[cursors_[id]], depth_);
  const std::size_t count = lane.source ? lane.source->generate(arrivals) : 0;
  if (count > depth_) throw Error(describe_(id) + " returned more arrivals than were asked for");
  double last = lane.last_time;
  for (Arrival& arrival : arrivals.first(count)) {
    // As bit patterns, so that a negative zero or a NaN cannot pass and disorder the tree.
    if (key_of(arrival.time) < key_of(last) || key_of(arrival.time) > key_of(never)) [[unlikely]] {
      throw Error(fmt::format("{} gave the time {} after {}", describe_(id), arrival.time, last));
    }
    if (key_of(arrival.size) >= key_of(never)) [[unlikely]] {
      throw Error(fmt::format("{} gave the size {}", describe_(id), arrival.size));
    }
    last = arrival.time;
  }
  lane.last_time = last;
  if (count < depth_) {
    lane.source.reset();
    std::ranges::fill(arrivals.subspan(count), Arrival{never, 0});
  }
}

void EventQueue::take(Event* const begin, Event* const end) {
  std::uint64_t* const keys = keys_.data();
  std::uint32_t* const owners = owners_.data();
  const std::size_t leaves = keys_.size();
  const std::uint32_t last_slot = depth_ - 1;
  std::uint64_t key = keys[0];
  std::uint32_t lane = owners[0];
  for (Event* event = begin; event != end; ++event) {
    const std::uint32_t slot = cursors_[lane]++;
    *event = {std::bit_cast<double>(key), drawn_[slot].size, lane};
    if ((slot & last_slot) == last_slot) load(lane);
    key = key_of(drawn_[cursors_[lane]].time);
    for (std::size_t node = (leaves + lane) / 2; node > 0; node /= 2) {
      // Swaps by mask: which of the two wins is a coin toss.
      const std::uint64_t swap = keys[node] < key ? ~std::uint64_t{0} : 0;
      const std::uint64_t key_change = (keys[node] ^ key) & swap;
      const auto lane_change = static_cast<std::uint32_t>((owners[node] ^ lane) & swap);
      keys[node] ^= key_change;
      owners[node] ^= lane_change;
      key ^= key_change;
      lane ^= lane_change;
    }
  }
  keys[0] = key;
  owners[0] = lane;
}

void EventQueue::refill() {
  std::size_t count = batch_size;
  take(batch_.data(), batch_.data() + count);
  // A batch ends with a whole instant.
  const double last = batch_[count - 1].time;
  while (last != never && keys_[0] <= key_of(instant_end(last))) {
    if (count > max_events_at_one_instant) {
      throw Error(fmt::format("{} makes no progress at {} s", describe_(owners_[0]), last));
    }
    if (batch_.size() == count + lookahead) batch_.emplace_back();
    take(&batch_[count], &batch_[count + 1]);
    ++count;
  }
  if (lanes_.size() > 1) sort_instants(count);
  next_ = batch_.data();
  end_ = next_ + count;
}

void EventQueue::sort_instants(std::size_t count) {
  for (std::size_t begin = 0, end = 1; end < count; begin = end++) {
    const double limit = instant_end(batch_[begin].time);
    if (batch_[end].time > limit) continue;
    while (end < count && batch_[end].time <= limit) ++end;
    const std::span<Event> instant(&batch_[begin], end - begin);
    if (std::ranges::is_sorted(instant, {}, &Event::lane)) continue;
    for (std::uint32_t order = 0; Event & event : instant) event.order = order++;
    std::ranges::sort(instant, {}, [](const Event& e) { return std::pair(e.lane, e.order); });
  }
}

std::vector<bool> EventQueue::unfinished_lanes() const {
  std::vector<bool> unfinished(lanes_.size());
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    unfinished[lane] = drawn_[cursors_[lane]].time != never;
  }
  for (const Event& event : std::span(next_, end_)) {
    if (event.time != never) unfinished[event.lane] = true;
  }
  return unfinished;
}

}  // namespace fairq
