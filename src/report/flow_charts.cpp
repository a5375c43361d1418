#include <algorithm>

#include "base/text.hpp"
#include "experiment/result_data.hpp"
#include "report/charts.hpp"
#include "report/grids.hpp"

namespace fairq {
namespace {

using Look = Series::Look;

// All flows if they are few; else the first of each group, if those are few.
std::vector<FlowId> flows_to_name(const Setup& setup) {
  std::vector<FlowId> flows;
  if (setup.groups.size() > max_listed_flows) return flows;
  for (const FlowGroup& group : setup.groups) {
    const FlowId copies = setup.link.flow_count() <= max_listed_flows ? group.count : 1;
    for (FlowId copy = 0; copy < copies; ++copy) flows.push_back(group.first + copy);
  }
  return flows;
}

Chart by_flow(PointResults results, Metric metric, const std::vector<FlowId>& flows) {
  const LinkInfo& link = results[0].link();
  Chart chart{std::string(name_of(metric)) + " by flow", {"flow"}, {}};
  Series guaranteed{"guaranteed rate", Series::black, Look::level};
  for (const FlowId flow : flows) {
    guaranteed.dots.push_back(
        {static_cast<double>(guaranteed.dots.size()), link.guaranteed_rate(flow)});
    chart.x.categories.push_back(link.flows()[flow].name);
  }
  if (metric == Metric::throughput) chart.series.push_back(std::move(guaranteed));
  for (std::size_t index = 0; index < results.size(); ++index) {
    Series& series =
        chart.series.emplace_back(Series{results[index].scheduler(), index, Look::dots});
    double x =
        0.7 * ((static_cast<double>(index) + 0.5) / static_cast<double>(results.size()) - 0.5);
    for (const FlowId flow : flows) {
      if (const Estimate estimate = results[index].estimate(flow, metric); estimate.mean)
        series.dots.push_back(dot_at(x, estimate));
      ++x;
    }
  }
  return chart;
}

// Sorts the dots, and keeps a few hundred at most, a tenth of them with their error bars.
std::vector<Dot> ranked(std::vector<Dot> dots) {
  std::ranges::sort(dots, {}, &Dot::y);
  const std::size_t kept = std::min<std::size_t>(dots.size(), 201);
  std::vector<Dot> curve;
  for (std::size_t k = 0; k < kept; ++k) {
    const std::size_t last = std::max<std::size_t>(kept - 1, 1);
    Dot& dot = curve.emplace_back(dots[k * (dots.size() - 1) / last]);
    dot.x = 100 * static_cast<double>(k) / static_cast<double>(last);
    if (k % 20 != 10) dot.low = dot.high = undefined;
  }
  return curve;
}

Chart by_rank(PointResults results, Metric metric) {
  const LinkInfo& link = results[0].link();
  Chart chart{std::string(name_of(metric)) + " across " + count_of(link.flow_count(), "flow"),
              {"flows, from the lowest to the highest (%)"},
              {}};
  for (const Result& result : results) {
    std::vector<Dot> dots;
    for (FlowId flow = 0; flow < link.flow_count(); ++flow) {
      if (const Estimate estimate = result.estimate(flow, metric); estimate.mean)
        dots.push_back(dot_at(0, estimate));
    }
    chart.series.push_back(
        {result.scheduler(), chart.series.size(), Look::line, ranked(std::move(dots))});
  }
  if (metric == Metric::throughput) {
    std::vector<Dot> rates(link.flow_count());
    for (FlowId flow = 0; flow < link.flow_count(); ++flow)
      rates[flow].y = link.guaranteed_rate(flow);
    chart.series.push_back(
        {"guaranteed rate", Series::black, Look::dashed, ranked(std::move(rates))});
  }
  return chart;
}

}  // namespace

Axis metric_axis(Metric metric, const std::vector<Series>& series) {
  double least = never;
  double most = 0;
  for (const Series& one : series) {
    for (const Dot& dot : one.dots) {
      least = std::min(least, dot.y);
      most = std::max(most, dot.y);
    }
  }
  std::string title(name_of(metric));
  if (metric == Metric::queue_mean) title += " (packets)";
  if (metric == Metric::loss) title += " (fraction of packets)";
  // A loss that theory puts at 1e-30 would squeeze all that matters into one decade.
  const bool log = least > 0 && most > 30 * least && most < 1e7 * least;
  return {title, info_of(metric).kind, log, true};
}

std::vector<Chart> flow_charts(PointResults results) {
  const std::vector<FlowId> named = flows_to_name(*results[0].data().setup);
  std::vector<Chart> charts;
  for (const Metric metric : telling_metrics(results)) {
    const auto add = [&](Chart chart) {
      chart.y = metric_axis(metric, chart.series);
      charts.push_back(std::move(chart));
    };
    if (!named.empty()) add(by_flow(results, metric, named));
    if (named.size() < results[0].link().flow_count()) add(by_rank(results, metric));
  }
  return charts;
}

}  // namespace fairq
