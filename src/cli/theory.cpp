#include "cli/outputs.hpp"
#include "experiment/experiment.hpp"

namespace fairq {
namespace {

ExitStatus compute(const Invocation& invocation) {
  const Plan plan = make_plan(invocation.scenario(), invocation.registry);
  // Bad flags show before the work. No file stays open during it, so an interrupt leaves none.
  static_cast<void>(Outputs(invocation, plan.files));
  const Results results = theory_of(plan);
  return Outputs(invocation, plan.files).write(results, {});
}

}  // namespace

Command theory_command() {
  return {"theory",
          "SCENARIO",
          "Compute every analytic result that applies, without simulating.",
          scenario_flags_and(output_flags(false)),
          {"fairq theory queue.json", "fairq theory sweep.json --report curves.html"},
          compute};
}

}  // namespace fairq
