#include "base/rounding.hpp"
#include "base/sentinels.hpp"
#include "traffic/sources.hpp"
#include "traffic/timed_source.hpp"

namespace fairq {
namespace {

// Packet k comes after k intervals of on-time, so what an on period leaves unused carries over.
struct OnOffClock {
  std::shared_ptr<const Distribution> on;
  std::shared_ptr<const Distribution> off;
  double interval = 0;
  double sent = 0;
  long double on_total = 0;  // Wide, so that constant periods do not drift.
  long double off_total = 0;

  double next(Random& random) {
    if (sent == 0) on_total = on->draw(random);
    const double due = sent++ * interval;
    while (on_total <= instant_end(due)) {
      off_total += off->draw(random);
      on_total += on->draw(random);
    }
    return static_cast<double>(due + off_total);
  }
};

SourceModel make_on_off(const Options& options) {
  const auto sizes = options.distribution("size");
  const OnOffClock clock{options.distribution("on"), options.distribution("off"),
                         mean_interval(options, sizes->facts().mean)};
  const Distribution::Facts on = clock.on->facts();
  const Distribution::Facts off = clock.off->facts();
  limit_steps_per_packet(options, clock.interval / on.mean);
  SourceModel model = timed_model(clock, sizes, 1 / (1 + off.mean / on.mean) / clock.interval,
                                  on.min != on.max || off.min != off.max);
  if (on.mean == unlimited && off.mean == unlimited) model.mean_rate.reset();
  model.heavy_tailed = model.heavy_tailed || on.tail_index <= 3 || off.tail_index <= 2;
  return model;
}

}  // namespace

SourceType on_off_type() {
  return {"on_off",
          "evenly spaced packets at the given pace while on; it starts on",
          pace_and({varying("on", Kind::time, "the length of an on period"),
                    varying("off", Kind::time, "the length of an off period"), size_option()}),
          make_on_off,
          {},
          needing_a_pace()};
}

}  // namespace fairq
