#include "report/grids.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include "audit/audit.hpp"
#include "base/quantity.hpp"
#include "base/rounding.hpp"
#include "base/text.hpp"
#include "experiment/result_data.hpp"

namespace fairq {
namespace {

// A row of estimates: for each scheduler, the flow to show.
struct Line {
  std::string label;
  std::vector<FlowId> flows;
  bool one_flow = true;  // The same under each scheduler, so differences are paired.
  bool with_theory = true;
};

DisplayUnit unit_for(std::vector<double> values, Metric metric) {
  if (metric == Metric::loss || metric == Metric::utilization) return {"%", 0.01};
  std::erase(values, 0);
  std::ranges::sort(values);
  if (values.empty()) return display_unit(0, info_of(metric).kind);
  // The median's unit, unless the largest would need five digits in it.
  return display_unit(std::max(values[(values.size() - 1) / 2], values.back() / 10),
                      info_of(metric).kind);
}

// The mean gets the digits that its interval supports, and at most four.
std::string show(const Estimate& estimate, double unit) {
  if (!estimate.mean) return "-";
  const double mean = *estimate.mean / unit;
  const double half = estimate.high ? (*estimate.high - *estimate.mean) / unit : 0;
  if (half <= negligible * std::abs(mean)) return format_number(mean);
  const auto magnitude = [](double x) {
    return static_cast<int>(std::floor(std::log10(std::abs(x))));
  };
  const int decimals =
      std::max(0, std::min(1 - magnitude(half), 3 - magnitude(std::max(std::abs(mean), half))));
  if (decimals > 6 || std::abs(mean) >= 1e10) return fmt::format("{:.2e} ± {:.0e}", mean, half);
  return fmt::format("{:.{}f} ± {:.{}f}", mean, decimals, std::max(half, std::pow(10, -decimals)),
                     decimals);
}

std::string_view difference_mark(const Result& result, FlowId flow, Metric metric) {
  const Estimate difference = result.difference(flow, metric);
  const double rounding = negligible * std::abs(result.estimate(flow, metric).mean.value_or(0));
  if (difference.low > rounding) return " ↑";
  return difference.high && *difference.high < -rounding ? " ↓" : "";
}

std::string show(const TheoryValue& theory, const Estimate& estimate, double unit, int digits) {
  constexpr std::array<std::string_view, 4> signs{"=", "≥", "≤", "≈"};
  return fmt::format("{} {}{}", signs[static_cast<std::size_t>(theory.kind)],
                     format_number(theory.value / unit, digits),
                     contradicts(theory, estimate) ? " !" : "");
}

void add_summary(std::vector<Line>& lines, PointResults results, Metric metric,
                 const std::string& name, FlowId first, FlowId count) {
  std::array<Line, 3> summary{Line{name + " lowest", {}, false, false},
                              Line{name + " median", {}, false, false},
                              Line{name + " highest", {}, false, true}};
  for (const Result& result : results) {
    std::vector<std::pair<double, FlowId>> means;
    for (FlowId flow = first; flow < first + count; ++flow) {
      const Moments& moments = result.data().cells[cell_of(flow, metric)];
      if (moments.count > 0) means.emplace_back(moments.mean, flow);
    }
    if (means.empty()) means.emplace_back(0, first);
    std::ranges::sort(means);
    for (std::size_t k = 0; k < summary.size(); ++k)
      summary[k].flows.push_back(means[k * (means.size() - 1) / 2].second);
  }
  lines.insert(lines.end(), summary.begin(), summary.end());
}

std::vector<Line> lines_for(PointResults results, Metric metric) {
  const Setup& setup = *results[0].data().setup;
  const bool simulated = results[0].replications() > 0;
  std::vector<Line> lines;
  const auto add = [&](const std::string& label, FlowId flow) {
    lines.push_back({label, std::vector<FlowId>(results.size(), flow)});
  };
  if (static_cast<std::size_t>(metric) >= flow_metric_count) {
    add("link", whole_link);
    return lines;
  }
  if (simulated && setup.groups.size() > max_listed_flows) {
    add_summary(lines, results, metric, "flows:", 0, setup.link.flow_count());
    lines.back().with_theory = false;
  } else {
    for (const FlowGroup& group :
         std::span(setup.groups)
             .first(std::min<std::size_t>(setup.groups.size(), max_listed_flows))) {
      if (group.count == 1 || (simulated && setup.link.flow_count() <= max_listed_flows)) {
        for (FlowId flow = group.first; flow < group.first + group.count; ++flow)
          add(printable(setup.flow_name(flow)), flow);
      } else if (simulated) {
        add_summary(lines, results, metric, printable(group.name) + "[*]", group.first,
                    group.count);
      } else {
        add(printable(group.name) + "[*]", group.first);
      }
    }
  }
  if (setup.link.flow_count() > 1) add("all flows", whole_link);
  return lines;
}

// One row for each model and kind.
void add_theory_rows(Grid& grid, PointResults results, const Line& line, Metric metric,
                     DisplayUnit unit) {
  const bool simulated = results[0].replications() > 0;
  std::vector<std::pair<std::string, TheoryValue::Kind>> keys;
  const std::size_t first_row = grid.rows.size();
  for (std::size_t column = 0; column < results.size(); ++column) {
    for (const TheoryValue& theory : results[column].theory(line.flows[column])) {
      if (theory.metric != metric) continue;
      const std::size_t row =
          std::ranges::find(keys, std::pair(theory.model, theory.kind)) - keys.begin();
      if (row == keys.size()) {
        keys.emplace_back(theory.model, theory.kind);
        grid.rows.push_back({(simulated ? "  " : line.label + ": ") + theory.model,
                             std::string(simulated ? "" : unit.name)});
        grid.rows.back().resize(results.size() + 2);
      }
      // The lowest or highest of many flows is bound to stray, so it is not held against theory.
      const Estimate estimate =
          line.one_flow ? results[column].estimate(line.flows[column], metric) : Estimate{};
      grid.rows[first_row + row][column + 2] =
          show(theory, estimate, unit.factor, simulated ? 5 : 7);
    }
  }
}

void add_rows(Grid& grid, PointResults results, const Line& line, Metric metric) {
  std::vector<Estimate> estimates;
  std::vector<double> magnitudes;
  for (std::size_t column = 0; column < results.size(); ++column) {
    const Estimate& estimate =
        estimates.emplace_back(results[column].estimate(line.flows[column], metric));
    if (estimate.mean) magnitudes.push_back(*estimate.mean);
    for (const TheoryValue& theory : results[column].theory(line.flows[column])) {
      if (!estimate.mean && theory.metric == metric) magnitudes.push_back(theory.value);
    }
  }
  if (magnitudes.empty()) return;
  const DisplayUnit unit = unit_for(magnitudes, metric);
  if (results[0].replications() > 0) {
    auto& row =
        grid.rows.emplace_back(std::vector<std::string>{line.label, std::string(unit.name)});
    for (std::size_t column = 0; column < results.size(); ++column) {
      row.push_back(show(estimates[column], unit.factor));
      if (line.one_flow) row.back() += difference_mark(results[column], line.flows[column], metric);
    }
  }
  if (line.with_theory) add_theory_rows(grid, results, line, metric, unit);
}

Grid headed(std::string_view title, PointResults results) {
  Grid grid{{{std::string(title), ""}}, 2};
  for (const Result& result : results) grid.rows[0].push_back(printable(result.scheduler()));
  return grid;
}

const AuditFinding* closest_finding(const Result& result, std::string_view guarantee) {
  const auto as_worst = [](const AuditFinding& f) {
    return Worst{
        .observed = f.observed, .bound = f.bound.value_or(undefined), .breached = f.holds == false};
  };
  const AuditFinding* closest = nullptr;
  for (const AuditFinding& finding : result.audit()) {
    if (finding.guarantee == guarantee &&
        (closest == nullptr || as_worst(finding).worse_than(as_worst(*closest))))
      closest = &finding;
  }
  return closest;
}

}  // namespace

std::vector<Metric> telling_metrics(PointResults results) {
  std::set<Metric> metrics;
  for (const Result& result : results) {
    const detail::ResultData& data = result.data();
    const bool simulated = result.replications() > 0;
    if (simulated)
      metrics.insert({Metric::throughput, Metric::delay_mean, Metric::delay_p99, Metric::jitter});
    for (const Metric metric : {Metric::loss, Metric::failed_attempts}) {
      if (result.estimate(whole_link, metric).mean > 0) metrics.insert(metric);
    }
    if (simulated && data.setup->run.precision) metrics.insert(data.setup->run.precision->metric);
    for (const auto& values : data.theory.groups) {
      // Beside a simulation, the wait and the queue would only repeat what the delay says.
      for (const TheoryValue& theory : values) {
        if (!simulated ||
            (theory.metric != Metric::wait_mean && theory.metric != Metric::queue_mean))
          metrics.insert(theory.metric);
      }
    }
  }
  std::erase_if(
      metrics, [](Metric metric) { return static_cast<std::size_t>(metric) >= flow_metric_count; });
  return {metrics.begin(), metrics.end()};
}

Grid metric_grid(PointResults results, Metric metric) {
  Grid grid = headed(name_of(metric), results);
  for (const Line& line : lines_for(results, metric)) add_rows(grid, results, line, metric);
  return grid.rows.size() > 1 ? grid : Grid{};
}

Grid link_grid(PointResults results) {
  Grid grid = headed("link", results);
  const bool one_flow = results[0].link().flow_count() == 1;
  for (const MetricInfo& info :
       std::span(all_metrics).subspan(flow_metric_count, one_flow ? 1 : std::dynamic_extent)) {
    if (info.metric == Metric::fairness_deviation)
      continue;  // It means little unless all flows are backlogged.
    add_rows(grid, results,
             {std::string(info.name), std::vector<FlowId>(results.size(), whole_link)},
             info.metric);
  }
  return grid.rows.size() > 1 ? grid : Grid{};
}

Grid audit_grid(PointResults results) {
  Grid grid{{{"audit", "guarantee", "worst flow", "observed", "bound", "verdict"}}, 3};
  for (const Result& result : results) {
    for (const CheckInfo& check : all_checks) {
      const AuditFinding* finding = closest_finding(result, check.name);
      if (finding == nullptr) continue;
      const char* verdict = finding->holds == true ? "holds" : "BROKEN";
      grid.rows.push_back({printable(result.scheduler()), finding->guarantee,
                           printable(result.link().flows()[finding->flow].name),
                           format_quantity(finding->observed, check.kind, 6),
                           finding->bound ? format_quantity(*finding->bound, check.kind, 6) : "-",
                           finding->bound ? verdict : "measured"});
    }
  }
  return grid.rows.size() > 1 ? grid : Grid{};
}

std::vector<std::string> remarks_on(PointResults results) {
  const bool simulated = results[0].replications() > 0;
  std::vector<std::string> remarks =
      simulated ? std::vector<std::string>() : theory_remarks(results);
  for (const Result& result : results) {
    for (const std::string& note : result.audit_notes())
      remarks.push_back(fmt::format("{}: {}", printable(result.scheduler()), note));
  }
  const Setup& setup = *results[0].data().setup;
  if ((simulated ? setup.link.flow_count() : setup.groups.size()) > max_listed_flows)
    remarks.emplace_back("JSON and CSV output list every flow.");
  return remarks;
}

std::vector<std::string> legend(const std::vector<Grid>& grids, PointResults results) {
  const auto used = [&](std::string_view mark) {
    return std::ranges::any_of(grids, [&](const Grid& grid) {
      return std::ranges::any_of(grid.rows, [&](const auto& row) {
        return std::any_of(row.begin() + 1, row.end(), [&](const std::string& cell) {
          return cell.find(mark) != std::string::npos;
        });
      });
    });
  };
  std::vector<std::string> lines;
  if (used("±"))
    lines.push_back(fmt::format("± is the half-width of a {}% confidence interval.",
                                format_number(100 * results[0].data().setup->run.confidence, 6)));
  if (used("↑") || used("↓"))
    lines.push_back(
        fmt::format("↑ ↓ mark a real difference from {}: its paired interval leaves out 0.",
                    printable(results[0].scheduler())));
  if (used(" !"))
    lines.emplace_back(
        "! marks an exact value well outside its interval; a longer run or warm-up may be needed.");
  return lines;
}

}  // namespace fairq
