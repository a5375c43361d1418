#include "report/chart.hpp"
#include "support/support.hpp"

namespace fairq::test {
namespace {

using testing::HasSubstr;

Scenario limit_case(const std::string& name) {
  return Scenario::load(source_path("tests/scenario/limits/" + name + ".json"));
}

TEST(Workload, WhatCouldNotEndOrFitIsRefusedAtItsKey) {
  for (const auto& [name, message] : std::vector<std::pair<const char*, const char*>>{
           {"hang-gilbert", "flows[0].channel: would change state"},
           {"hang-tiny-shaper", "flows[0].channel: would change state"},
           {"hang-infinite-mean", "flows[0].source: would send more"},
           {"hang-onoff-peak", "flows[0].source: would send more"},
           {"mem-sessions", "flows[0].count: brings the sessions"},
           {"mem-rows-growing", "sweep: flows times schedulers"}}) {
    EXPECT_THAT(input_error(limit_case(name)), HasSubstr(message));
  }
  const Value tiny = Object{{"type", "lognormal"}, {"mean", 1}, {"sd", 1e30}};
  const auto with_source = [](const Object& source) {
    return limit_case("hang-onoff").set("flows.a.source", source);
  };
  EXPECT_THAT(input_error(with_source({{"type", "renewal"}, {"interval", tiny}, {"size", 1}})),
              HasSubstr("would send more"));
  EXPECT_THAT(input_error(with_source({{"type", "greedy"}, {"size", tiny}})),
              HasSubstr("would send more"));
  EXPECT_THAT(input_error(limit_case("hang-onoff").set("flows.a.source.off", tiny)),
              HasSubstr("flows[0].source: would change state"));
  EXPECT_THAT(input_error(limit_case("hang-gilbert")
                              .set("flows.a.channel",
                                   Object{{"type", "periodic"}, {"bad", 1e-11}, {"good", 1e-11}})),
              HasSubstr("would change state"));
  const Value polling = Object{{"type", "polling"}, {"table", List(2000, List{"a", 1})}};
  EXPECT_THAT(
      input_error(
          limit_case("late-start").set("flows.a.count", 100'000).set("schedulers", polling)),
      HasSubstr("schedulers[0].table: has 200000000 visits"));
}

TEST(Workload, ASourceLooksNoFurtherThanTheRunGoes) {
  for (const char* name : {"hang-onoff", "hang-onoff-nosignal"})
    EXPECT_EQ(run(limit_case(name)).entries[0].estimate(0, Metric::packets_sent).mean, 1) << name;
  const Scenario idle_sessions = limit_case("mem-sessions")
                                     .set("flows.a.count", 1)
                                     .set("flows.a.source.session_rate", 1e4)
                                     .set("run.duration", 1);
  EXPECT_LT(run(idle_sessions).entries[0].estimate(0, Metric::packets_sent).mean, 5);
}

TEST(Workload, ALateStartCostsNothing) {
  EXPECT_EQ(mean(run(limit_case("late-start")).entries[0], "a", Metric::packets_sent), 10'000);
}

TEST(Names, ThatXmlCannotHoldAreWrittenOut) {
  EXPECT_EQ(escape_markup("a\uffff\ufffe"), "a\\xef\\xbf\\xbf\\xef\\xbf\\xbe");
}

}  // namespace
}  // namespace fairq::test
