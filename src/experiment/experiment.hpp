// The ways to carry out a plan.
#pragma once

#include <cstddef>

#include <fairq/run.hpp>

#include "experiment/journal_header.hpp"
#include "scenario/plan.hpp"

namespace fairq {

Results run_plan(const Plan& plan, const RunOptions& options);

Results theory_of(const Plan& plan);

struct Shard {
  std::size_t index = 0;
  std::size_t count = 1;
};

struct ShardSummary {
  std::size_t simulated = 0;
  std::size_t already_there = 0;
};

/// Puts every count-th job into the options' journal. No shard can know where a `precision` will
/// stop, so each does its share of the maximum.
ShardSummary run_shard(const Plan& plan, const RunOptions& options, Shard shard);

/// The results of a journal, without simulating. Throws an Error that names the missing jobs.
Results merge_journal(const JournalRequest& request);

}  // namespace fairq
