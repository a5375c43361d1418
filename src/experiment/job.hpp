// The unit of work: one replication of one scheduler at one sweep point.
#pragma once

#include <cstddef>
#include <functional>
#include <mutex>
#include <optional>

#include <fairq/run.hpp>

#include "engine/measure.hpp"
#include "experiment/audit.hpp"
#include "scenario/plan.hpp"

namespace fairq {

struct Job {
  std::size_t point = 0;
  std::size_t replication = 0;
  std::size_t scheduler = 0;

  auto operator<=>(const Job&) const = default;
};

struct Warmup {
  double time = 0;
  bool settled = true;
};

struct Sample {
  Measurement measurement;
  Warmup warmup;
  std::optional<AuditReport> audit;
};

/// Told a job's simulated time now and then. It may throw to stop the job.
using Pulse = std::function<void(double)>;

/// Runs jobs from any number of threads. A sample depends on its job alone.
class Simulator {
 public:
  Simulator(const Plan& plan, const RunOptions& options);

  /// An Error from the simulation comes with the job's name before it.
  Sample simulate(const Job& job, const Pulse& pulse);

 private:
  struct ChosenWarmup {
    std::mutex mutex;
    std::optional<Warmup> warmup;
  };

  Warmup warmup_at(std::size_t point, const Pulse& pulse);

  const Plan& plan_;
  const RunOptions& options_;
  std::vector<ChosenWarmup> warmups_;
};

/// Such as "wfq, replication 3, link.rate = 1 Mbit/s".
std::string describe(const Plan& plan, const Job& job);

}  // namespace fairq
