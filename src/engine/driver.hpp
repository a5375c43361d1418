#pragma once

#include <memory>

#include "engine/backlog.hpp"
#include "engine/lanes.hpp"

namespace fairq {

/// Moves one replication under one scheduler through time.
class Driver {
 public:
  explicit Driver(const Setup& setup) : setup_(setup) {}
  virtual ~Driver() = default;

  /// Takes the departures up to and at `time`, and all else before it. `never` runs until the last
  /// packet has left.
  void run_until(double time);

  double now() const { return now_; }
  std::uint64_t held() { return backlog().held(); }
  Ledger& ledger() { return backlog().ledger(); }
  /// Since time 0, up to now().
  virtual double busy_time() const = 0;
  /// The flow's bytes delivered since the last reset, with the part of a packet now under way.
  virtual double service(FlowId flow) = 0;
  /// For each group of flows.
  virtual const std::vector<ShaperLog>& shaper_logs() const = 0;

 protected:
  /// As run_until(); returns the time reached.
  virtual double advance(double time) = 0;
  virtual Backlog& backlog() = 0;
  /// Brings the ledger up to date.
  virtual void settle() = 0;

 private:
  [[noreturn]] void explain_overflow(double time);

  const Setup& setup_;
  double now_ = 0;
};

std::unique_ptr<Driver> make_single_link(const Setup& setup, const SchedulerSetup& scheduler,
                                         std::uint64_t replication, Watch watch);
std::unique_ptr<Driver> make_fluid_link(const Setup& setup, std::uint64_t replication, Watch watch);

/// The one that the scenario and the scheduler call for.
std::unique_ptr<Driver> make_driver(const Setup& setup, const SchedulerSetup& scheduler,
                                    std::uint64_t replication, Watch watch);

}  // namespace fairq
