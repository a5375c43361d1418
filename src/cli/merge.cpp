#include "cli/interrupts.hpp"
#include "cli/outputs.hpp"
#include "experiment/experiment.hpp"

namespace fairq {
namespace {

ExitStatus merge(const Invocation& invocation) {
  JournalRequest request = read_journal_request(invocation.operand, invocation.registry);
  const Interrupts interrupts;
  Outputs outputs(invocation, request.plan.files);
  outputs.prepare(request.options);
  return outputs.write(merge_journal(request), interrupts.token());
}

}  // namespace

Command merge_command() {
  return {"merge",
          "DIR",
          "Print a journal's results as `run` would, or name the missing jobs.",
          output_flags(true),
          {"fairq merge work -o results.json"},
          merge};
}

}  // namespace fairq
