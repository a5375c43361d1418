#pragma once

#include <memory>

#include <fairq/results.hpp>

#include "engine/setup.hpp"
#include "estimates/caution.hpp"
#include "stats/student.hpp"
#include "theory/theory.hpp"

namespace fairq {

struct detail::ResultData {
  ResultData(std::shared_ptr<const Setup> point, std::size_t index)
      : setup(std::move(point)), scheduler_index(index), intervals(setup->run.confidence) {}

  const SchedulerSetup& scheduler() const { return setup->schedulers[scheduler_index]; }

  std::shared_ptr<const Setup> setup;
  std::size_t scheduler_index;
  StudentIntervals intervals;
  std::size_t first_replication = 0;
  std::size_t replications = 0;
  double warmup = 0;
  std::vector<Cell> cells;                  ///< See cell_of(); empty if this is theory alone.
  std::vector<Cell> differences;            ///< Empty for the first scheduler.
  std::vector<double> longest_delays;       ///< See row_place().
  std::vector<std::vector<double>> values;  ///< Each replication's cells, if they are kept.
  Theory theory;
  bool audited = false;
  std::vector<AuditFinding> audit;
  std::vector<std::string> audit_notes;
};

/// What stands for the group's copies together: a Group's `id`, or the one flow.
FlowId id_of(const Setup& setup, const FlowGroup& group);

/// The flow in the range with the highest value, or the lowest if more is better.
FlowId worst_copy(const Result& result, const FlowGroup& group, Metric metric);

/// The chance of a difference from the first scheduler as large as the one seen, if there is truly
/// none. Empty where there is no interval, or no difference but rounding.
std::optional<double> chance_of_difference(const Result& result, FlowId flow, Metric metric);

/// Whether the estimate lies over two half-widths on the wrong side of an exact value or a bound,
/// or a single delay exceeds a bound on them all.
bool contradicts(const TheoryValue& theory, const Estimate& estimate);

}  // namespace fairq
