#pragma once

#include <string>
#include <vector>

#include "metrics/fair_shares.hpp"
#include "metrics/ledger.hpp"

namespace fairq {

struct FlowRange {
  FlowId first = 0;
  FlowId count = 0;
};

/// What the ledger does not know about the measured time.
struct MeasuredTime {
  double begin = 0;
  double end = 0;
  double busy = 0;  ///< Seconds.
  std::vector<GreedySpell> greedy{};
};

/// What one replication came to.
struct Outcomes {
  std::vector<double> cells;           ///< See cell_of().
  std::vector<double> least_delays{};  ///< See row_place().
  std::string histograms{};            ///< A pack in that order too; empty if not asked for.
};

/// From a settled ledger. Each of the `groups`, which are in order, gets a row after the flows'.
Outcomes outcomes_from(const Ledger& ledger, const LinkInfo& link,
                       const std::vector<FlowRange>& groups, const MeasuredTime& time,
                       bool with_histograms);

}  // namespace fairq
