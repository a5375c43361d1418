#include "estimates/stopping.hpp"

#include <tuple>

#include "estimates/estimator.hpp"

namespace fairq {

Loosest loosest_interval(Pool& pool, const SchedulerSetup& scheduler,
                         const StudentIntervals& intervals, double warmup, Metric metric) {
  const bool quantile = std::ranges::count(quantile_metrics, metric) > 0;
  if (quantile) pool.add_up_histograms();
  Estimator estimator(pool, scheduler, intervals, warmup, quantile);
  const bool of_link = static_cast<std::size_t>(metric) >= flow_metric_count;
  Loosest loosest;
  for (FlowId flow = 0; flow < (of_link ? 1 : pool.setup().link.flow_count()); ++flow) {
    const FlowId row = of_link ? whole_link : flow;
    estimator.move_to(row);
    const Cell cell = estimator.estimate(metric);
    // A flow that never had the metric, as a greedy one has no delay, cannot hold the run up.
    if (std::isnan(cell.mean)) continue;
    loosest.seen = loosest.seen || cell.mean != 0;
    if (cell.low == cell.high) continue;
    loosest.too_few = loosest.too_few || wants_replications(cell.caution);
    const double relative = cell.degrees == 0 ? unlimited : cell.half_width() / cell.mean;
    if (relative > loosest.relative)
      std::tie(loosest.relative, loosest.flow) = std::pair(relative, row);
  }
  return loosest;
}

}  // namespace fairq
