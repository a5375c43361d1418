#include "experiment/job.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "base/text.hpp"
#include "stats/mser.hpp"

namespace fairq {
namespace {

class PacketReporter final : public Probe {
 public:
  PacketReporter(const Setup& setup, const Job& job, const RunOptions& options)
      : setup_(setup), job_(job), options_(options) {}

  void arrived(const Packet& packet, bool admitted, double) override {
    if (!admitted) report(packet, std::nullopt, packet.arrival, false);
  }

  void finished(const Packet& packet, Outcome outcome, double start, double now) override {
    if (outcome != Outcome::failed) report(packet, start, now, outcome == Outcome::sent);
  }

 private:
  void report(const Packet& packet, std::optional<double> start, double end, bool sent) const {
    options_.on_packet({setup_.schedulers[job_.scheduler].name, job_.point, job_.replication,
                        setup_.flow_name(packet.flow), packet, start, end, sent});
  }

  const Setup& setup_;
  const Job& job_;
  const RunOptions& options_;
};

// MSER-5 on the link's backlog, averaged over pilot runs. The pilots have streams of their own: a
// cut chosen on the measured runs would tend to drop their peaks, and bias the means low.
// All schedulers take the latest cut of any, so that their differences stay paired.
Warmup choose_warmup(const Setup& setup, const Heartbeat& heartbeat) {
  constexpr std::size_t observations = 5000;
  constexpr std::uint64_t first_pilot = std::uint64_t{1} << 62U;
  const std::uint64_t pilots = setup.random() ? 5 : 1;
  const double step = setup.run.duration / observations;
  Warmup chosen;
  for (const SchedulerSetup& scheduler : setup.schedulers) {
    std::vector<double> backlog(observations);
    for (std::uint64_t pilot = 0; pilot < pilots; ++pilot) {
      const auto driver = make_driver(setup, scheduler, first_pilot + pilot,
                                      {.heartbeat = [&](double) { heartbeat(0); }});
      for (std::size_t i = 0; i < observations; ++i) {
        driver->run_until(step * static_cast<double>(i + 1));
        backlog[i] += static_cast<double>(driver->held());
      }
    }
    const Truncation cut = mser5(backlog);
    chosen = {std::max(chosen.time, step * static_cast<double>(cut.observations)),
              chosen.settled && cut.settled};
  }
  return chosen;
}

}  // namespace

Simulator::Simulator(const Plan& plan, const RunOptions& options)
    : plan_(plan), options_(options), warmups_(plan.points.size()) {}

Warmup Simulator::warmup_at(std::size_t point, const Heartbeat& heartbeat) {
  const Setup& setup = *plan_.points[point];
  if (setup.run.warmup) return {*setup.run.warmup};
  ChosenWarmup& chosen = warmups_[point];
  const std::scoped_lock lock(chosen.mutex);
  if (!chosen.warmup) chosen.warmup = choose_warmup(setup, heartbeat);
  return *chosen.warmup;
}

Sample Simulator::simulate(const Job& job, const Heartbeat& heartbeat) try {
  const Setup& setup = *plan_.points[job.point];
  const SchedulerSetup& scheduler = setup.schedulers[job.scheduler];
  Sample sample;
  sample.warmup = warmup_at(job.point, heartbeat);

  Watch watch{.heartbeat = heartbeat};
  PacketReporter reporter(setup, job, options_);
  if (options_.on_packet) watch.probes.push_back(&reporter);
  std::unique_ptr<Audit> audit;
  if (options_.audit && !reason_not_to_audit(scheduler)) {
    audit = make_audit(setup, scheduler, job.replication, heartbeat);
    watch.probes.push_back(audit.get());
  }
  const auto driver = make_driver(setup, scheduler, job.replication, std::move(watch));
  // A lone replication's quantiles need no pooling, unless a journal keeps it for a later run.
  const auto [first, end] = replication_range(setup, options_);
  sample.measurement =
      measure(*driver, setup,
              {job.replication, sample.warmup.time, end - first > 1 || !options_.journal.empty()});
  if (options_.audit) sample.audit = audit ? audit->finish(driver->now()) : AuditReport{};
  return sample;
} catch (const Error& error) {
  if (typeid(error) != typeid(Error)) throw;
  throw Error(describe(plan_, job) + ": " + error.what());
}

std::pair<std::size_t, std::size_t> replication_range(const Setup& setup,
                                                      const RunOptions& options) {
  if (options.replication) return {*options.replication, *options.replication + 1};
  return {0, setup.run.precision && setup.random() ? setup.run.precision->max_replications
                                                   : setup.run.replications};
}

std::string describe(const Plan& plan, const Job& job) {
  const Setup& setup = *plan.points[job.point];
  return fmt::format("{}, replication {}{}{}", printable(setup.schedulers[job.scheduler].name),
                     job.replication, setup.point.empty() ? "" : ", ", describe_point(setup));
}

}  // namespace fairq
