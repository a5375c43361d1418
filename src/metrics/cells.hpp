#pragma once

#include <vector>

#include "metrics/ledger.hpp"

namespace fairq {

/// What the ledger does not know about the measured time.
struct MeasuredTime {
  double begin = 0;
  double end = 0;
  double busy = 0;            ///< Seconds.
  std::vector<bool> endless;  ///< For each flow, whether it was greedy throughout.
};

/// Turns a settled ledger into the metrics of one replication; see cell_of().
std::vector<double> cells_from(const Ledger& ledger, const LinkInfo& link,
                               const MeasuredTime& time);

}  // namespace fairq
