#include <sstream>

#include <fmt/format.h>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"
#include "report/terminal.hpp"
#include "scenario/plan.hpp"

namespace fairq {
namespace {

constexpr std::size_t max_rows = 50;

std::string percent(double fraction) {
  return format_number(100 * fraction) + '%';
}

// Such as "1.8 Mbit/s, 90% of the link".
std::string describe_load(const Setup& setup) {
  double total = 0;
  std::size_t others = 0;
  for (const FlowGroup& group : setup.groups) {
    total += group.count * group.offered_rate().value_or(0);
    if (!group.offered_rate()) others += group.count;
  }
  if (others == setup.link.flow_count()) return "no flow has a mean rate";
  return fmt::format(
      "{}, {} of the link{}", format_quantity(total, Kind::rate),
      percent(total / setup.link.rate()),
      others == 0 ? "" : ", beside " + count_of(others, "flow") + " without a mean rate");
}

Grid flow_grid(const Setup& setup) {
  Grid grid{{{"flow", "source", "offered", "guaranteed", "offered/guaranteed"}}};
  for (const FlowGroup& group :
       std::span(setup.groups).first(std::min(setup.groups.size(), max_rows))) {
    const double guaranteed = setup.link.guaranteed_rate(group.first);
    const std::optional<double> offered = group.offered_rate();
    grid.rows.push_back(
        {printable(group.name) + (group.count > 1 ? fmt::format(" (each of {})", group.count) : ""),
         group.source_options["type"].text(), offered ? format_quantity(*offered, Kind::rate) : "-",
         format_quantity(guaranteed, Kind::rate), offered ? percent(*offered / guaranteed) : "-"});
  }
  return grid;
}

ExitStatus check(const Invocation& invocation) {
  const Scenario scenario = invocation.scenario();
  const Plan plan = make_plan(scenario, invocation.registry);
  const Setup& setup = *plan.points[0];
  std::ostringstream out;
  out << screen().wrap(fmt::format("{} is valid: {} link, {}, {}", printable(scenario.origin()),
                                   format_quantity(setup.link.rate(), Kind::rate, 6),
                                   count_of(setup.link.flow_count(), "flow"),
                                   count_of(setup.schedulers.size(), "scheduler")))
      << '\n';
  if (!setup.point.empty())
    out << screen().wrap(fmt::format("The first of {} is {}",
                                     count_of(plan.points.size(), "sweep point"),
                                     describe_point(setup)))
        << '\n';
  screen().write_grid(out, flow_grid(setup));
  if (setup.groups.size() > max_rows) out << "and " << setup.groups.size() - max_rows << " more\n";
  out << '\n' << screen().wrap("Offered: " + describe_load(setup)) << '\n';
  for (std::size_t point = 1; point < std::min(plan.points.size(), max_rows); ++point) {
    out << "  "
        << screen().wrap(fmt::format("at {}: {}", describe_point(*plan.points[point]),
                                     describe_load(*plan.points[point])),
                         4)
        << '\n';
  }
  print(out.str());
  invocation.warn(plan.warnings);
  return exit_done;
}

}  // namespace

Command check_command() {
  return {"check",
          "SCENARIO",
          "Validate a scenario, and print each flow's offered and guaranteed rate.",
          scenario_flags_and({quiet_flag()}),
          {"fairq check voice.json"},
          check};
}

}  // namespace fairq
