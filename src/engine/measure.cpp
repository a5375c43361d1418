#include "engine/measure.hpp"

#include <numeric>

namespace fairq {
namespace {

void note_progress(const Ledger& ledger, const Setup& setup, std::size_t part,
                   Measurement& measurement) {
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    const Tally& tally = ledger.tally(flow);
    const Losses& losses = ledger.losses(flow);
    const double has_delays = ledger.greedy(flow) ? 0 : 1;
    measurement.beginnings[setup.group_index[flow]][part].add(
        {has_delays * static_cast<double>(tally.sent), has_delays * tally.delay_sum(),
         static_cast<double>(tally.offered),
         static_cast<double>(losses.by_buffer + losses.by_channel)});
  }
}

void run_in_parts(Driver& driver, const Setup& setup, double warmup, Measurement& measurement) {
  const double quarter = (setup.run.duration - warmup) / 4;
  std::size_t part = 0;
  for (const double fraction : {32, 16, 8, 4, 2}) {
    driver.run_until(warmup + quarter / fraction);
    note_progress(driver.ledger(), setup, part++, measurement);
  }
  for (int k = 0; k < 4; ++k) {
    driver.run_until(setup.run.duration - (3 - k) * quarter);
    if (k != 2) note_progress(driver.ledger(), setup, part++, measurement);
    for (FlowId flow = 0; flow < measurement.backlogs.size(); ++flow) {
      Quarters& means = measurement.backlogs[flow];
      means[k] = driver.ledger().area(flow, driver.now()) / quarter -
                 std::reduce(means.begin(), means.end());
    }
  }
}

}  // namespace

Measurement measure(Driver& driver, const Setup& setup, const MeasureRequest& request) {
  const double warmup = request.warmup;
  double busy_before = 0;
  if (warmup > 0) {
    driver.run_until(warmup);
    driver.ledger().reset(warmup);
    busy_before = driver.busy_time();
  }
  Measurement measurement{.outcomes = {},
                          .backlogs = std::vector<Quarters>(setup.link.flow_count()),
                          .beginnings = std::vector<Beginnings>(setup.groups.size())};
  setup.run.duration == never ? driver.run_until(never)
                              : run_in_parts(driver, setup, warmup, measurement);
  const Ledger& ledger = driver.ledger();
  ledger.check();

  MeasuredTime time{warmup, driver.now(), driver.busy_time() - busy_before};
  measurement.held_ages.resize(setup.link.flow_count());
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    if (ledger.greedy(flow)) {
      time.greedy.push_back({flow, std::max(warmup, start_time(setup, flow, request.replication)),
                             std::min(time.end, setup.group_of(flow).stop)});
    } else {
      measurement.held_ages[flow] = ledger.mean_age(flow, time.end);
    }
  }
  std::vector<FlowRange> groups;
  groups.reserve(setup.counted_groups.size());
  for (const std::uint32_t index : setup.counted_groups)
    groups.push_back({setup.groups[index].first, setup.groups[index].count});
  measurement.outcomes = outcomes_from(ledger, setup.link, groups, time, request.with_histograms);
  measurement.shapers = driver.shaper_logs();
  return measurement;
}

}  // namespace fairq
