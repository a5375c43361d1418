#include "experiment/experiment.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "base/text.hpp"
#include "experiment/collector.hpp"
#include "experiment/journal.hpp"
#include "experiment/workers.hpp"

namespace fairq {
namespace {

// Goes through all the jobs that may be needed, in the Collector's order.
class JobCursor {
 public:
  JobCursor(const Plan& plan, const RunOptions& options) : plan_(plan), options_(options) {
    skip_to(0);
  }

  /// Passes over the points before `point`.
  std::optional<Job> next(std::size_t point = 0) {
    if (point > next_.point) skip_to(point);
    if (next_.point == plan_.points.size()) return std::nullopt;
    const Job job = next_;
    const Setup& setup = *plan_.points[job.point];
    if (++next_.scheduler == setup.schedulers.size()) {
      next_.scheduler = 0;
      if (++next_.replication == replication_range(setup, options_).second) skip_to(job.point + 1);
    }
    return job;
  }

 private:
  void skip_to(std::size_t point) { next_ = {point, options_.replication.value_or(0), 0}; }

  const Plan& plan_;
  const RunOptions& options_;
  Job next_;
};

std::vector<Job> jobs_of(const Plan& plan, const RunOptions& options, Shard shard) {
  std::vector<Job> jobs;
  std::size_t counter = 0;
  // Replications change fastest, so that no shard gets all the jobs of one slow scheduler.
  for (std::size_t point = 0; point < plan.points.size(); ++point) {
    const auto [first, end] = replication_range(*plan.points[point], options);
    for (std::size_t scheduler = 0; scheduler < plan.points[point]->schedulers.size();
         ++scheduler) {
      for (std::size_t replication = first; replication < end; ++replication) {
        if (counter++ % shard.count == shard.index) jobs.push_back({point, replication, scheduler});
      }
    }
  }
  std::ranges::sort(jobs);
  return jobs;
}

[[noreturn]] void report_missing(const JournalRequest& request, const Journal& journal,
                                 std::size_t from_point) {
  constexpr std::size_t most_named = 20;
  std::string names;
  std::size_t count = 0;
  JobCursor cursor(request.plan, request.options);
  while (const auto job = cursor.next(from_point)) {
    if (!journal.has(*job) && ++count <= most_named) names += "\n  " + describe(request.plan, *job);
  }
  if (count > most_named) names += fmt::format("\n  and {} more", count - most_named);
  throw Error(fmt::format(
      "{}: {} missing; run the shards again, or run the scenario with this --journal to finish:{}",
      request.options.journal.string(), count_of(count, "job") + (count == 1 ? " is" : " are"),
      names));
}

}  // namespace

Results run_plan(const Plan& plan, const RunOptions& options) {
  std::optional<Journal> journal;
  if (!options.journal.empty())
    journal.emplace(options.journal, plan, claim_journal(plan, options), options.audit);
  Simulator simulator(plan, options);
  Collector collector(plan, options);
  JobCursor cursor(plan, options);
  double reported = 0;

  const auto compute = [&](const Job& job, const Pulse& pulse) {
    const bool recorded = journal && journal->has(job);
    if (recorded && !options.on_packet) return journal->load(job);
    Sample sample = simulator.simulate(job, pulse);
    if (journal && !recorded) journal->append(job, sample);
    return sample;
  };
  work_through(
      {.next_job = [&] { return cursor.next(collector.point()); },
       .compute = compute,
       .wanted = [&](const Job& job) { return job.point >= collector.point(); },
       .hand_in = [&](Sample sample) { collector.add(std::move(sample)); },
       .progress =
           [&](double jobs) {
             options.on_progress(reported = std::max(reported, collector.fraction_done(jobs)));
           }},
      plan, options);
  return collector.take_results();
}

ShardSummary run_shard(const Plan& plan, const RunOptions& options, Shard shard) {
  Journal journal(options.journal, plan, claim_journal(plan, options), options.audit);
  std::vector<Job> jobs = jobs_of(plan, options, shard);
  ShardSummary summary{.already_there =
                           std::erase_if(jobs, [&](const Job& job) { return journal.has(job); })};
  Simulator simulator(plan, options);
  std::size_t taken = 0;

  const auto compute = [&](const Job& job, const Pulse& pulse) {
    journal.append(job, simulator.simulate(job, pulse));
    return Sample{};
  };
  const auto progress = [&](double under_way) {
    options.on_progress((static_cast<double>(summary.simulated) + under_way) /
                        static_cast<double>(jobs.size()));
  };
  work_through(
      {.next_job =
           [&] { return taken < jobs.size() ? std::optional(jobs[taken++]) : std::nullopt; },
       .compute = compute,
       .wanted = [](const Job&) { return true; },
       .hand_in = [&](const Sample&) { ++summary.simulated; },
       .progress = progress},
      plan, options);
  return summary;
}

Results merge_journal(const JournalRequest& request) {
  const Journal journal(request.options.journal, request.plan, request.fingerprint,
                        request.options.audit);
  Collector collector(request.plan, request.options);
  while (!collector.done()) {
    if (!journal.has(collector.wanted())) report_missing(request, journal, collector.point());
    collector.add(journal.load(collector.wanted()));
  }
  return collector.take_results();
}

Results run(const Scenario& scenario, const RunOptions& options, const Registry& registry) {
  return run_plan(make_plan(scenario, registry), options);
}

Results theory(const Scenario& scenario, const Registry& registry) {
  return theory_of(make_plan(scenario, registry));
}

Results theory_of(const Plan& plan) {
  Results results{plan.document, plan.warnings, {}};
  for (const auto& setup : plan.points) {
    for (std::size_t index = 0; index < setup->schedulers.size(); ++index) {
      auto data = std::make_shared<detail::ResultData>(setup, index);
      data->theory = apply_theory(*setup, data->scheduler(), Effort::all_models);
      results.entries.emplace_back(std::move(data));
    }
  }
  return results;
}

}  // namespace fairq
