// How often an estimate misleads, on queues with known answers. No run of the matrix has a warm-up.
#include <array>

#include <fmt/format.h>

#include "bench/bench.hpp"
#include "bench/known_answers.hpp"

namespace bench {
namespace {

struct Length {
  double packets;  // In each replication.
  int replications;
  int seeds;
};

// The second is many replications that are each too short, where a start-up's bias does most harm.
constexpr std::array lengths{Length{1e3, 10, 1000}, Length{3e3, 100, 400}, Length{3e4, 10, 400},
                             Length{1e6, 10, 100}};

struct Score {
  int honest = 0;  // It covered the truth, or had a caution.
  int cautioned = 0;

  void add(const fairq::Estimate& estimate, double truth) {
    const bool covers = estimate.low && *estimate.low <= truth && estimate.high >= truth;
    cautioned += estimate.caution.empty() ? 0 : 1;
    honest += covers || !estimate.caution.empty() ? 1 : 0;
  }

  std::string shown(int seeds) const {
    return fmt::format(" {:.0f} ({:.0f}) |", 100.0 * honest / seeds, 100.0 * cautioned / seeds);
  }
};

std::map<fairq::Metric, Score> score(const KnownAnswer& known, fairq::Scenario scenario,
                                     int seeds) {
  std::map<fairq::Metric, Score> scores;
  for (int seed = 1; seed <= seeds; ++seed) {
    const fairq::Results results = fairq::run(scenario.set("run.seed", seed));
    for (const auto& [metric, truth] : known.truths)
      scores[metric].add(results.entries[0].estimate(0, metric), truth);
  }
  return scores;
}

void cover_matrix(const std::vector<KnownAnswer>& models) {
  fmt::print(
      "\nPercent of seeds in which the 95% interval covers the truth or has a caution (and has a "
      "caution)\n\n| model | metric |");
  for (const Length& length : lengths)
    fmt::print(" {} × {:.0f} packets, {} seeds |", length.replications, length.packets,
               length.seeds);
  fmt::print("\n|---|---|--:|--:|--:|--:|\n");
  for (const KnownAnswer& known : models) {
    std::map<fairq::Metric, std::string> rows;
    for (const Length& length : lengths) {
      fairq::Scenario scenario = known.scenario;
      scenario.set("run.duration", length.packets / known.packet_rate)
          .set("run.replications", length.replications);
      for (const auto& [metric, own] : score(known, scenario, length.seeds))
        rows[metric] += own.shown(length.seeds);
    }
    for (const auto& [metric, cells] : rows)
      fmt::print("| {} | {} |{}\n", known.name, fairq::name_of(metric), cells);
  }
}

void cover_methods(const KnownAnswer& known) {
  constexpr int seeds = 200;
  fmt::print(
      "\nThe same for {}, with 1 ms packets and {} seeds\n\n| method | delay_mean | delay_p99 "
      "|\n|---|--:|--:|\n",
      known.name, seeds);
  const auto cover = [&](const char* what, const fairq::Object& run) {
    fairq::Scenario scenario = known.scenario;
    auto scores = score(known, scenario.set("run", run), seeds);
    fmt::print("| {} |{}{}\n", what, scores[fairq::Metric::delay_mean].shown(seeds),
               scores[fairq::Metric::delay_p99].shown(seeds));
  };
  const auto until = [](const char* metric, double relative) {
    return fairq::Object{{"duration", 50},
                         {"warmup", 5},
                         {"precision", fairq::Object{{"metric", metric}, {"relative", relative}}}};
  };
  cover("50 s with a warm-up of 5 s", {{"duration", 50}, {"warmup", 5}});
  cover("50 s with an automatic warm-up", {{"duration", 50}, {"warmup", "auto"}});
  cover("precision of 3% on delay_mean", until("delay_mean", 0.03));
  cover("precision of 8% on delay_p99", until("delay_p99", 0.08));
  cover("400 replications of 1 s with a warm-up of 0.2 s",
        {{"duration", 1}, {"warmup", 0.2}, {"replications", 400}});
}

}  // namespace

void measure_coverage() {
  const std::vector<KnownAnswer> models = known_answers();
  cover_matrix(models);
  cover_methods(models[1]);
}

}  // namespace bench
