// Results as tables of text, for the terminal and for the page.
#pragma once

#include <string>
#include <vector>

#include "report/wording.hpp"

namespace fairq {

/// The first row holds the headings, and the first column each row's label.
struct Grid {
  std::vector<std::vector<std::string>> rows;
  std::size_t label_columns = 1;  ///< Repeated if the table must be split.
};

/// With more flows than this, the tables and charts summarise.
inline constexpr FlowId max_listed_flows = 24;

/// Throughput, delay and jitter; loss and errors if there are any; and what theory speaks of.
std::vector<Metric> telling_metrics(PointResults results);

/// Flows down and schedulers across, with theory beneath each flow. Empty if nothing is defined.
Grid metric_grid(PointResults results, Metric metric);

/// The metrics that only the whole link has.
Grid link_grid(PointResults results);

/// For each scheduler and guarantee, the flow that came closest to its bound.
Grid audit_grid(PointResults results);

/// What belongs beneath one point's grids: the audit's notes, and why models do not apply.
std::vector<std::string> remarks_on(PointResults results);

/// What the marks in these grids mean.
std::vector<std::string> legend(const std::vector<Grid>& grids, PointResults results);

}  // namespace fairq
