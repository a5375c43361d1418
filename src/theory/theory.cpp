#include "theory/theory.hpp"

#include <algorithm>

#include <fairq/error.hpp>

#include "theory/fitting.hpp"

namespace fairq {

Theory apply_theory(const Setup& setup, const SchedulerSetup& scheduler, Effort effort) {
  Theory theory;
  const Case c{setup, scheduler, effort, theory};
  const auto attempt = [&](bool near, const char* model, void (*fit)(const Case&)) {
    try {
      if (near) fit(c);
    } catch (const InputError& error) {
      theory.notes.push_back({model, error.cause()});
    }
  };

  // A single flow is served in order, without idling, by every built-in wired scheduler but lcfs.
  const bool alone = setup.link.flow_count() == 1 &&
                     c.scheduler_is({"priority", "gps", "wfq", "wf2q", "wf2q+", "spfq", "scfq",
                                     "sfq", "virtual-clock", "wrr", "drr", "polling"});
  const bool one_queue = alone || c.scheduler_is({"fcfs", "lcfs"});
  const bool finite =
      !setup.buffer.unlimited() ||
      std::ranges::any_of(setup.groups, [](const FlowGroup& g) { return !g.buffer.unlimited(); });
  const bool shaped =
      std::ranges::any_of(setup.groups, [](const FlowGroup& g) { return g.shaper.has_value(); });
  const bool sessions_alone = alone && !setup.groups[0].source.poisson_rate;

  attempt(one_queue && !finite, "M/G/1", fit_mg1);
  attempt(one_queue && finite, "M/M/1/K", fit_mm1k);
  attempt(!alone && c.scheduler_is({"priority"}), "M/G/1 priority", fit_priority);
  attempt(!alone && c.scheduler_is({"wfq", "scfq", "spfq"}), "M/G/FQ", fit_mgfq);
  attempt(!alone && c.scheduler_is({"gps"}), "two-class GPS", fit_two_class_gps);
  attempt((!alone || sessions_alone) && c.scheduler_is({"polling"}), "SS/M/1", fit_limited_polling);
  attempt(shaped, "token bucket", fit_token_buckets);
  return theory;
}

}  // namespace fairq
