#pragma once

#include <memory>
#include <vector>

#include <fairq/results.hpp>

#include "engine/measure.hpp"
#include "engine/setup.hpp"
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
  std::vector<Moments> cells;               ///< See cell_of(); empty if this is theory alone.
  std::vector<Moments> differences;         ///< Empty for the first scheduler.
  std::vector<std::vector<double>> values;  ///< Each replication's cells, if they are kept.
  std::vector<Quarters> backlog_sums;       ///< For each flow, over the replications.

  Theory theory;
  bool audited = false;
  std::vector<AuditFinding> audit;
  std::vector<std::string> audit_notes;
};

/// Whether an exact value lies more than two half-widths from the estimate's mean.
bool contradicts(const TheoryValue& theory, const Estimate& estimate);

}  // namespace fairq
