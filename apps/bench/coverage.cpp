// How often a nominal 95% interval covers the true mean delay of M/M/1 at load 0.9.
#include <cmath>

#include <fmt/format.h>

#include "bench/bench.hpp"

namespace bench {
namespace {

constexpr int experiments = 1000;
constexpr double true_delay = 0.01;

void cover(const std::string& what, const fairq::Value& warmup, const fairq::Value& precision) {
  fairq::Scenario scenario = poisson_flows("fcfs", 1, 45'000);
  scenario.set("run.replications", {}).set("run.warmup", warmup).set("run.precision", precision);
  double covered = 0;
  double replications = 0;
  double cut = 0;
  double warned = 0;
  for (int seed = 1; seed <= experiments; ++seed) {
    const fairq::Results results = fairq::run(scenario.set("run.seed", seed));
    const fairq::Estimate delay = results.entries[0].estimate(0, fairq::Metric::delay_mean);
    covered += delay.low <= true_delay && delay.high >= true_delay ? 1 : 0;
    replications += static_cast<double>(delay.replications);
    cut += results.entries[0].warmup();
    warned += results.warnings.empty() ? 0 : 1;
  }
  const double part = covered / experiments;
  fmt::print("| {} | {:.1f}% ± {:.1f} | {:.0f} | {:.0f} | {:.1f}% |\n", what, 100 * part,
             100 * std::sqrt(part * (1 - part) / experiments), replications / experiments,
             1000 * cut / experiments, 100 * warned / experiments);
}

}  // namespace

void measure_coverage() {
  fmt::print(
      "\n| method | coverage ± standard error | mean replications | mean warm-up (service times) | "
      "warned |\n|---|--:|--:|--:|--:|\n");
  cover("fixed warm-up", 5, {});
  cover("automatic warm-up", "auto", {});
  cover("precision 2%", 5, fairq::Object{{"relative", 0.02}});
  cover("precision 4%", 5, fairq::Object{{"relative", 0.04}});
  cover("precision 2%, automatic warm-up", "auto", fairq::Object{{"relative", 0.02}});
}

}  // namespace bench
