#include "metrics/cells.hpp"

#include <cmath>
#include <numeric>

#include "base/rounding.hpp"
#include "metrics/metrics.hpp"
#include "metrics/packed_histograms.hpp"

namespace fairq {
namespace {

double ratio(double top, double bottom) {
  return bottom > 0 ? top / bottom : undefined;
}

// What a flow, or all of them together, did in the measured time.
struct Totals {
  double offered = 0;
  double offered_bytes = 0;
  double sent = 0;
  double sent_bytes = 0;
  double left = 0;
  double by_buffer = 0;
  double by_channel = 0;
  double offered_earlier = 0;
  double failed_attempts = 0;

  // The rest leave out greedy flows, whose queues are only their sources' way of being ready.
  bool queues = false;
  double area = 0;
  double delays = 0;
  double delay_mean = 0;
  double delay_squares = 0;  // About the mean.
  double delay_min = never;
  double delay_max = 0;
  double waits = 0;

  void add(const Ledger& ledger, FlowId flow, double now) {
    const Tally& tally = ledger.tally(flow);
    const auto count = static_cast<double>(tally.sent);
    offered += static_cast<double>(tally.offered);
    offered_bytes += tally.offered_bytes;
    sent += count;
    sent_bytes += tally.sent_bytes;
    left += static_cast<double>(ledger.held(flow));
    by_buffer += static_cast<double>(ledger.losses(flow).by_buffer);
    by_channel += static_cast<double>(ledger.losses(flow).by_channel);
    offered_earlier += static_cast<double>(ledger.losses(flow).offered_earlier);
    failed_attempts += static_cast<double>(ledger.losses(flow).failed_attempts);
    if (ledger.greedy(flow)) return;
    queues = true;
    area += ledger.area(flow, now);
    if (count > 0) add_delays(tally.delays, count);
  }

  // Chan, Golub and LeVeque's rule for joining two variances.
  void add_delays(const DelaySums& sums, double count) {
    const double step = sums.first + sums.deviations / count - delay_mean;
    const double part = count / (delays + count);
    delay_squares += std::max(0.0, sums.squares - sums.deviations * sums.deviations / count) +
                     step * step * delays * part;
    delay_mean += step * part;
    delays += count;
    delay_min = std::min(delay_min, sums.min);
    delay_max = std::max(delay_max, sums.max);
    waits += sums.waits;
  }
};

void write_cells(std::vector<double>& cells, FlowId flow, const Totals& totals,
                 const Histogram& histogram, double span) {
  const auto set = [&](Metric metric, double value) { cells[cell_of(flow, metric)] = value; };
  const double dropped = totals.by_buffer + totals.by_channel;
  set(Metric::packets_offered, totals.offered);
  set(Metric::packets_sent, totals.sent);
  set(Metric::packets_dropped, dropped);
  set(Metric::bytes_sent, totals.sent_bytes);
  set(Metric::offered_rate, ratio(8 * totals.offered_bytes, span));
  set(Metric::throughput, ratio(8 * totals.sent_bytes, span));
  // A packet of the warm-up that is lost in the measured time counts on both sides.
  set(Metric::loss, ratio(dropped, totals.offered + totals.offered_earlier));
  set(Metric::packets_left, totals.left);
  set(Metric::failed_attempts, totals.failed_attempts);
  set(Metric::dropped_by_buffer, totals.by_buffer);
  set(Metric::dropped_by_channel, totals.by_channel);
  if (totals.queues) set(Metric::queue_mean, ratio(totals.area, span));
  if (totals.delays == 0) return;

  set(Metric::wait_mean, totals.waits / totals.delays);
  set(Metric::delay_mean, totals.delay_mean);
  set(Metric::delay_max, totals.delay_max);
  // Delays that differ by the clock's rounding alone do not vary.
  const bool constant = totals.delay_max - totals.delay_min <= instant_width * span;
  set(Metric::jitter, std::sqrt(ratio(constant ? 0 : totals.delay_squares, totals.delays - 1)));
  std::array quantiles = quantile_fractions;
  histogram.quantiles(quantiles, static_cast<std::uint64_t>(totals.delays));
  for (std::size_t i = 0; i < quantiles.size(); ++i)
    set(quantile_metrics[i], std::clamp(quantiles[i], totals.delay_min, totals.delay_max));
}

double jain_index(const std::vector<double>& cells, const LinkInfo& link,
                  const MeasuredTime& time) {
  if (!(time.end > time.begin)) return undefined;
  std::vector<double> offered(link.flow_count());
  for (FlowId flow = 0; flow < offered.size(); ++flow)
    offered[flow] = cells[cell_of(flow, Metric::offered_rate)];
  const std::vector<double> shares = fair_shares(link, offered, time.greedy, time.end - time.begin);
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (FlowId flow = 0; flow < shares.size(); ++flow) {
    if (!(shares[flow] > 0)) continue;
    const double got = cells[cell_of(flow, Metric::throughput)] / shares[flow];
    ++count;
    sum += got;
    squares += got * got;
  }
  return std::min(ratio(sum * sum, count * squares), 1.0);
}

}  // namespace

Outcomes outcomes_from(const Ledger& ledger, const LinkInfo& link,
                       const std::vector<FlowRange>& groups, const MeasuredTime& time,
                       bool with_histograms) {
  const double span = time.end - time.begin;
  const std::size_t rows = link.flow_count() + groups.size();
  Outcomes outcomes{std::vector(cell_count(rows), undefined), std::vector<double>(rows + 1)};
  std::vector<double>& cells = outcomes.cells;
  std::string later_histograms;
  const auto write = [&](FlowId row, const Totals& totals, const Histogram& histogram) {
    write_cells(cells, row, totals, histogram, span);
    outcomes.least_delays[row_place(row, rows)] = totals.delay_min;
    if (with_histograms)
      pack(histogram, row < link.flow_count() ? outcomes.histograms : later_histograms);
  };

  Totals all;
  Histogram all_delays;
  Totals copies;
  Histogram copies_delays;
  double deviation = 0;
  FlowId group = 0;
  for (FlowId flow = 0; flow < link.flow_count(); ++flow) {
    Totals own;
    own.add(ledger, flow, time.end);
    write(flow, own, ledger.histogram(flow));
    all.add(ledger, flow, time.end);
    deviation += std::abs(cells[cell_of(flow, Metric::throughput)] - link.guaranteed_rate(flow));
    if (group == groups.size() || flow < groups[group].first) {
      all_delays.merge(ledger.histogram(flow));
      continue;
    }
    copies.add(ledger, flow, time.end);
    copies_delays.merge(ledger.histogram(flow));
    if (flow + 1 < groups[group].first + groups[group].count) continue;
    write(link.flow_count() + group++, std::exchange(copies, {}), copies_delays);
    all_delays.merge(std::exchange(copies_delays, {}));
  }
  write(whole_link, all, all_delays);
  outcomes.histograms += later_histograms;
  cells[cell_of(whole_link, Metric::utilization)] = std::min(ratio(time.busy, span), 1.0);
  cells[cell_of(whole_link, Metric::fairness_deviation)] = deviation;
  cells[cell_of(whole_link, Metric::jain_index)] = jain_index(cells, link, time);
  return outcomes;
}

}  // namespace fairq
