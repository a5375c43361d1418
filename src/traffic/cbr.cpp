#include "traffic/sources.hpp"
#include "traffic/timed_source.hpp"

namespace fairq {
namespace {

struct EvenClock {
  double interval = 0;
  double sent = 0;

  // A product, because a running sum would drift.
  double next(Random&) { return sent++ * interval; }
};

SourceModel make_cbr(const Options& options) {
  const auto sizes = options.distribution("size");
  const double interval = mean_interval(options, sizes->facts().mean);
  return timed_model(EvenClock{interval}, sizes, 1 / interval, false);
}

}  // namespace

SourceType cbr_type() {
  return {"cbr",
          "evenly spaced packets, the first at `start`",
          pace_and({size_option()}),
          make_cbr,
          {},
          needing_a_pace()};
}

}  // namespace fairq
