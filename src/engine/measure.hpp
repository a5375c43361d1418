#pragma once

#include <array>
#include <vector>

#include "engine/driver.hpp"
#include "metrics/cells.hpp"

namespace fairq {

/// A flow's mean backlog, in packets, in each quarter of the measured time.
using Quarters = std::array<double, 4>;

/// What a group of flows did in some part of the measured time.
struct Progress {
  double delays = 0;
  double delay_sum = 0;
  double offered = 0;
  double dropped = 0;

  void add(const Progress& other, double sign = 1) {
    delays += sign * other.delays;
    delay_sum += sign * other.delay_sum;
    offered += sign * other.offered;
    dropped += sign * other.dropped;
  }
};

/// Progress over the first 1/128 of the measured time, the first 1/64, and so on, and last over all
/// of it. A start-up of any length stands out in one of them.
using Beginnings = std::array<Progress, 8>;

struct Measurement {
  Outcomes outcomes;
  std::vector<Quarters> backlogs;   ///< For each flow; zeros in a run without a duration.
  std::vector<double> held_ages{};  ///< For each flow, of the packets that it holds at the end.
  std::vector<Beginnings> beginnings{};  ///< For each group; zeros in a run without a duration.
  std::vector<ShaperLog> shapers{};      ///< For each group.
};

struct MeasureRequest {
  std::uint64_t replication = 0;
  double warmup = 0;
  bool with_histograms = false;
};

/// Runs a new driver to the end, and turns its tallies into metrics.
Measurement measure(Driver& driver, const Setup& setup, const MeasureRequest& request);

}  // namespace fairq
