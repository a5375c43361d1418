// Runs the files of scenarios/papers against their models and their printed values.
#include "support/support.hpp"

namespace fairq::test {
namespace {

using enum Metric;
using enum TheoryValue::Kind;

Scenario paper(const std::string& name) {
  return Scenario::load(source_path("scenarios/papers/" + name + ".json"));
}

Scenario unswept(const std::string& name) {
  return paper(name).set("sweep", {});
}

std::vector<double> theory_of(const Result& result, FlowId flow, Metric metric) {
  std::vector<double> values;
  for (const TheoryValue& theory : result.theory(flow)) {
    if (theory.metric == metric) values.push_back(theory.value);
  }
  return values;
}

// Returns how many values it held the simulation against.
int expect_theory_holds(const Results& results) {
  int checked = 0;
  for (const Result& result : results.entries) {
    for (FlowId flow = 0; flow < result.link().flow_count(); ++flow) {
      for (const TheoryValue& theory : result.theory(flow)) {
        const Measured measured = measure(result, flow, theory.metric);
        // A loss too rare to be seen a hundred times has no usable standard error.
        if (theory.metric == loss &&
            theory.value * *result.estimate(flow, packets_offered).mean < 100)
          continue;
        const double low = theory.kind == upper ? 0 : theory.value;
        const double high = theory.kind == lower ? never : theory.value;
        EXPECT_TRUE(in_range(measured, low, high)) << theory.model << ' ' << name_of(theory.metric)
                                                   << ' ' << result.scheduler() << ' ' << flow;
        ++checked;
      }
    }
  }
  return checked;
}

MATCHER(to_six_digits, "") {
  return std::abs(std::get<0>(arg) / std::get<1>(arg) - 1) < 5e-6;
}

TEST(HawaPetr, TabulatedBounds) {
  EXPECT_THAT(theory_of(theory(unswept("hawa-petr-5.1")).entries[0], 0, wait_mean),
              testing::Pointwise(to_six_digits(), {0.64323e-3, 20.5729e-3, 32.5729e-3}));
  const Scenario exponential =
      unswept("hawa-petr-5.3")
          .set("flows.*.source.size", Object{{"type", "exponential"}, {"mean", 125}});
  EXPECT_THAT(theory_of(theory(exponential).entries[0], 0, wait_mean),
              testing::Pointwise(to_six_digits(), {1.28571e-3, 9.1e-3, 13.6e-3}));
}

class Bounds : public testing::TestWithParam<std::string> {};

TEST_P(Bounds, HoldAtEveryPoint) {
  Scenario scenario = paper(GetParam());
  // More, shorter replications give a steadier standard error for the same work.
  scenario.set("run.duration", GetParam() == "dekeris-load" ? 150 : 40)
      .set("run.warmup", 5)
      .set("run.replications", 30);
  EXPECT_GE(expect_theory_holds(run(scenario, {.keep_values = true})), 200);
}

INSTANTIATE_TEST_SUITE_P(Papers, Bounds,
                         testing::Values("hawa-petr-5.1", "hawa-petr-5.2", "hawa-petr-5.3",
                                         "dekeris-load", "dekeris-size"),
                         [](const auto& p) { return test_name(p.param); });

TEST(Dekeris, WfqKeepsTheClassesCloserAtHighLoad) {
  const Results results = run(unswept("dekeris-load").set("flows.*.source.rate", 330e3));
  const auto ratio = [&](const char* name) {
    return mean(entry(results, name), "low", delay_mean) /
           mean(entry(results, name), "high", delay_mean);
  };
  // Cobham at load 0.9, in service times: (1 + 0.45 / (0.4 * 0.1)) / (1 + 0.45 / 0.7).
  EXPECT_NEAR(theory_of(entry(results, "priority"), 2, delay_mean)[0] /
                  theory_of(entry(results, "priority"), 0, delay_mean)[0],
              12.25 / (1 + 4.5 / 7), 1e-9);
  EXPECT_LT(ratio("wfq"), ratio("priority"));
}

TEST(AlSawaai, TabulatedValuesAndTheirSimulation) {
  struct Row {
    const char* file;
    double rate0, rate1;
    std::array<double, 5> values;  // L0, L1, P(full), S0, S1.
  };
  for (const Row& row :
       {Row{"al-sawaai-3", 1, 1, {24.5, 24.5, 0.5, 49, 49}},
        Row{"al-sawaai-4-6", 0.5, 0.5, {0.591278, 2.204359, 0, 1.182556, 4.408719}},
        Row{"al-sawaai-5-7-8", 1.5, 0.2, {14.830727, 0.917849, 0.006255, 9.949386, 4.618130}},
        Row{"al-sawaai-5-7-8", 3, 0.2, {48.146177, 0.380655, 0.411765, 27.282834, 3.235563}}}) {
    Scenario scenario = unswept(row.file);
    scenario.set("flows[0].source.packet_rate", row.rate0)
        .set("flows[1].source.packet_rate", row.rate1)
        .set("run.replications", 100);
    const Results results = run(scenario, {.keep_values = true});
    const auto value = [&](FlowId flow, Metric metric) {
      return theory_of(results.entries[0], flow, metric).at(0);
    };
    EXPECT_THAT((std::array{value(0, queue_mean), value(1, queue_mean), value(0, loss),
                            value(0, delay_mean), value(1, delay_mean)}),
                testing::Pointwise(testing::DoubleNear(5e-7), row.values));
    EXPECT_GE(expect_theory_holds(results), 6);
  }
}

TEST(Iftikhar, BurstinessHurtsAndPollingSparesTheLastClass) {
  const Results results =
      run(paper("iftikhar-polling")
              .set("sweep", List{Object{{"flows.*.source.hurst", List{0.55, 0.75, 0.9}}}}));
  for (const Metric metric : {wait_mean, queue_mean, loss}) {
    const auto at = [&](std::size_t point) {
      return entry(results, "polling", point).estimate(2, metric);
    };
    EXPECT_GT(at(2).low, at(1).high) << name_of(metric);
    // Below H = 0.8 hardly a packet is lost, so there is no interval to tell apart.
    EXPECT_TRUE(metric == loss || at(1).low > at(0).high) << name_of(metric);
  }
  EXPECT_GT(entry(results, "priority", 2).difference(2, wait_mean).low, 0);
  EXPECT_THAT(results.entries[0].estimate(2, wait_mean).caution, testing::HasSubstr("heavy tails"));
}

}  // namespace
}  // namespace fairq::test
