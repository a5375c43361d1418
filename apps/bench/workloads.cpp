#include <sstream>

#include "bench/bench.hpp"

namespace bench {

// A packet has 1000 bytes on average, and takes 1 ms.
fairq::Scenario poisson_flows(const std::string& scheduler, int flows, double packets,
                              double offered_load) {
  fairq::Scenario scenario;
  scenario.set("link.rate", 8e6)
      .set("run.duration", packets / offered_load / 1000)
      .set("run.replications", 1)
      .add_scheduler(scheduler);
  return scenario.add_flow(
      "f", {{"type", "vbr"}, {"packet_rate", 1000 * offered_load / flows}, {"mean_size", 1000}},
      {{"count", flows}});
}

// All that `fairq run` does: checking, simulating with every metric, and the default table.
Task run_task(const fairq::Scenario& scenario, unsigned jobs) {
  return [scenario, jobs] {
    const fairq::Results results = fairq::run(scenario, {.jobs = jobs});
    std::ostringstream table;
    fairq::write(table, results, fairq::Format::table);
    Work work;
    for (const fairq::Result& result : results.entries) {
      work.packets += *result.estimate(fairq::whole_link, fairq::Metric::packets_sent).mean *
                      static_cast<double>(result.replications());
    }
    return work;
  };
}

}  // namespace bench
