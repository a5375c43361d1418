#pragma once

#include <memory>
#include <set>
#include <vector>

#include "experiment/cautions.hpp"
#include "experiment/job.hpp"
#include "experiment/result_data.hpp"

namespace fairq {

/// Folds samples into results. It takes them in one order only (by point, replication and
/// scheduler), so the results do not depend on who computed them, or when.
class Collector {
 public:
  Collector(const Plan& plan, const RunOptions& options);

  /// The point whose samples it wants; past the last when it is done.
  std::size_t point() const { return next_.point; }
  bool done() const { return next_.point == plan_.points.size(); }
  const Job& wanted() const { return next_; }
  void add(Sample sample);

  /// A guess, as a precision may need any number of replications.
  double fraction_done(double jobs_under_way) const;

  Results take_results();

 private:
  struct Entry {
    std::shared_ptr<detail::ResultData> data;
    AuditReport audit{};
    std::vector<std::size_t> worst_replications{};
    std::size_t with_errors = 0;
  };

  const Setup& setup() const { return *plan_.points[next_.point]; }
  void begin_point();
  void add_audit(Entry& entry, const AuditReport& report) const;
  bool enough_replications();
  void end_point(const Warmup& warmup);

  const Plan& plan_;
  const RunOptions& options_;
  Job next_;
  double expected_replications_ = 0;
  std::vector<Entry> entries_;       // Of the current point.
  std::vector<double> first_cells_;  // The first scheduler's, in the current replication.
  std::vector<Result> results_;
  Cautions cautions_;
  std::set<std::string> journal_warnings_;
};

/// The replications that may be needed at a point: from `first` to just before `second`.
std::pair<std::size_t, std::size_t> replication_range(const Setup& setup,
                                                      const RunOptions& options);

}  // namespace fairq
