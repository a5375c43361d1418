#pragma once

#include <array>
#include <vector>

#include "engine/driver.hpp"

namespace fairq {

/// A flow's mean backlog, in packets, in each quarter of the measured time.
using Quarters = std::array<double, 4>;

struct Measurement {
  std::vector<double> cells;       ///< See cell_of().
  std::vector<Quarters> backlogs;  ///< For each flow; zeros in a run without a duration.
};

/// Runs a new driver to the end, and turns its tallies into metrics.
Measurement measure(Driver& driver, const Setup& setup, double warmup);

}  // namespace fairq
