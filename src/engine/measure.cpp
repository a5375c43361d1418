#include "engine/measure.hpp"

#include <numeric>

#include "metrics/cells.hpp"

namespace fairq {
namespace {

std::vector<Quarters> run_in_quarters(Driver& driver, const Setup& setup, double warmup) {
  std::vector<Quarters> backlogs(setup.link.flow_count());
  if (setup.run.duration == never) {
    driver.run_until(never);
    return backlogs;
  }
  const double quarter = (setup.run.duration - warmup) / 4;
  for (int k = 0; k < 4; ++k) {
    driver.run_until(setup.run.duration - (3 - k) * quarter);
    for (FlowId flow = 0; flow < backlogs.size(); ++flow) {
      Quarters& means = backlogs[flow];
      means[k] = driver.ledger().area(flow, driver.now()) / quarter -
                 std::reduce(means.begin(), means.end());
    }
  }
  return backlogs;
}

}  // namespace

Measurement measure(Driver& driver, const Setup& setup, double warmup) {
  double busy_before = 0;
  if (warmup > 0) {
    driver.run_until(warmup);
    driver.ledger().reset(warmup);
    busy_before = driver.busy_time();
  }
  std::vector<Quarters> backlogs = run_in_quarters(driver, setup, warmup);
  driver.ledger().check();
  MeasuredTime time{warmup, driver.now(), driver.busy_time() - busy_before, {}};
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    const FlowGroup& group = setup.group_of(flow);
    time.endless.push_back(group.greedy() && group.start <= warmup &&
                           group.stop >= setup.run.duration);
  }
  return {cells_from(driver.ledger(), setup.link, time), std::move(backlogs)};
}

}  // namespace fairq
