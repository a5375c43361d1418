#include <algorithm>

#include "traffic/replay.hpp"
#include "traffic/sources.hpp"

namespace fairq {
namespace {

SourceModel make_packets(const Options& options) {
  auto packets = std::make_shared<std::vector<Arrival>>();
  for (const Value& row : options["packets"].list())
    packets->push_back({row.list()[0].number(), row.list()[1].number()});
  if (!std::ranges::is_sorted(*packets, {}, &Arrival::time)) {
    options.warn("packets", "were not in order of time, and have been sorted");
    std::ranges::stable_sort(*packets, {}, &Arrival::time);
  }
  return replay_model(std::move(packets), {});
}

}  // namespace

SourceType packets_type() {
  const Option time{
      .name = "time", .kind = Kind::time, .help = "after `start`", .range = Range::at_least(0)};
  return {"packets",
          "exactly these packets",
          {{.name = "packets",
            .kind = Kind::row,
            .help = "each packet's time and size",
            .required = true,
            .shape = Shape::list,
            .fields = {time, {"size", Kind::size, "of the packet"}}}},
          make_packets};
}

}  // namespace fairq
