// These pin what a seed gives, so that no change to it goes unnoticed. They say nothing of whether
// it is right. If a change is meant, renew them and raise `simulation_revision`.
#include <zlib.h>

#include <fmt/format.h>

#include "support/support.hpp"

namespace fairq::test {
namespace {

// To nine digits, which leaves room for a compiler that fuses multiplications and additions.
std::string fingerprint(const Results& results) {
  std::string text;
  for (const Result& result : results.entries) {
    for (FlowId flow = 0; flow < result.link().flow_count(); ++flow) {
      for (const Metric metric : {Metric::packets_sent, Metric::bytes_sent, Metric::loss,
                                  Metric::delay_mean, Metric::delay_p99, Metric::queue_mean}) {
        text += fmt::format("{:.9g} ", result.estimate(flow, metric).mean.value_or(-1));
      }
    }
  }
  return fmt::format("{:08x}",
                     crc32_z(0, reinterpret_cast<const Bytef*>(text.data()), text.size()));
}

TEST(Fingerprint, OfShippedScenarios) {
  for (const auto& [name, expected] : {std::pair("example", "4c8d0529"),
                                       {"wireless", "094f9e0e"},
                                       {"thesis/scenario1-wired", "2b06b173"},
                                       {"thesis/table4.10-wps", "151cb36a"}}) {
    EXPECT_EQ(fingerprint(run(Scenario::load(source_path(fmt::format("scenarios/{}.json", name)))
                                  .set("run.replications", 2))),
              expected)
        << name;
  }
}

TEST(Fingerprint, OfEverySchedulerOnBurstyTraffic) {
  Scenario scenario = Scenario::parse(
      R"({"link": {"rate": 1e6, "buffer": {"packets": 200}}, "run": {"duration": 60, "replications": 2}, "flows": [
    {"weight": 3, "source": {"type": "pareto_sessions", "session_rate": 2, "packet_rate": 30, "hurst": 0.7, "min_duration": 0.4,
                             "size": {"type": "lognormal", "mean": 600, "sd": 300}}},
    {"priority": 1, "source": {"type": "on_off", "rate": 8e5, "on": {"type": "pareto", "shape": 2.5, "mean": 0.2}, "off": 0.3,
                               "size": {"type": "discrete", "values": [64, 576, 1500], "weights": [7, 4, 1]}}},
    {"weight": 2, "source": {"type": "renewal", "interval": {"type": "uniform", "min": 0, "max": 0.03}, "size": 500}}]})");
  for (const char* type : {"fcfs", "lcfs", "priority", "gps", "wfq", "wf2q", "wf2q+", "spfq",
                           "scfq", "sfq", "virtual-clock", "wrr", "drr", "polling"}) {
    scenario.add_scheduler(type);
  }
  EXPECT_EQ(fingerprint(run(scenario)), "0afb73af");
}

}  // namespace
}  // namespace fairq::test
