#include "scenario/schema.hpp"

#include "base/json.hpp"
#include "cli/command.hpp"

namespace fairq {

Command schema_command() {
  return {"schema",
          "",
          "Print the JSON Schema of scenarios, for editors and validators.",
          {},
          {"fairq schema > fairq.schema.json"},
          [](const Invocation& invocation) {
            print(to_pretty_json(scenario_schema(invocation.registry)) + '\n');
            return exit_done;
          }};
}

}  // namespace fairq
