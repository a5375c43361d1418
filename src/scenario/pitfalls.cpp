#include "scenario/pitfalls.hpp"

#include <map>
#include <set>

#include <fmt/format.h>

#include "base/quantity.hpp"
#include "base/rounding.hpp"
#include "base/text.hpp"

namespace fairq {
namespace {

std::string source_place(const Setup& setup, const FlowGroup& group) {
  return fmt::format("flows[{}].source", setup.group_index[group.first]);
}

void warn_of_aligned_sources(const Setup& setup, detail::OptionContext& context) {
  constexpr const char* harm =
      "so their packets come in bursts that independent users would not make, and a full buffer "
      "favours the first";
  constexpr const char* cure = R"(Set `phase` to "random", or to "aligned" if that is meant)";
  // By start and period: the first such flow, or null once it has been warned of.
  std::map<std::pair<double, double>, const FlowGroup*> firsts;
  for (const FlowGroup& group : setup.groups) {
    const detail::Behaviour& known = behaviour_of(group.source);
    if (group.start_law) continue;
    const bool has_phase = group.source_options["type"] != "renewal" && !group.source.finite;
    const bool replays = group.source.finite && group.source_options["type"] == "trace";
    if (group.count > 1 && (known.in_step || replays)) {
      context.warn(
          source_place(setup, group),
          fmt::format("the {} copies start in step, {}. {}", group.count, harm,
                      has_phase ? cure : "Give `start` a distribution if that is not meant"));
    } else if (known.in_step && known.period > 0) {
      const auto [first, added] = firsts.try_emplace({group.start, known.period}, &group);
      if (added || first->second == nullptr) continue;
      context.warn(source_place(setup, group), fmt::format("runs in step with flow {}, {}. {}",
                                                           quote(first->second->name), harm, cure));
      first->second = nullptr;
    }
  }
}

void warn_of_greedy_flows_in_one_queue(const Setup& setup, detail::OptionContext& context) {
  const auto priority_of = [&](const FlowGroup& group) {
    return setup.link.flows()[group.first].priority;
  };
  std::set<std::uint32_t> levels_with_delays;
  for (const FlowGroup& group : setup.groups) {
    if (!group.greedy()) levels_with_delays.insert(priority_of(group));
  }
  for (const SchedulerSetup& scheduler : setup.schedulers) {
    const auto shares_a_queue = [&](const FlowGroup& group) {
      if (!group.greedy()) return false;
      if (scheduler.family == Family::first_come) return !levels_with_delays.empty();
      return scheduler.family == Family::strict_priority &&
             levels_with_delays.contains(priority_of(group));
    };
    const auto greedy = std::ranges::find_if(setup.groups, shares_a_queue);
    if (greedy == setup.groups.end()) continue;
    const double buffered = std::min(
        {setup.buffer.bytes, greedy->buffer.bytes,
         std::min(setup.buffer.packets, greedy->buffer.packets) * greedy->source.mean_size});
    context.warn(
        source_place(setup, *greedy),
        fmt::format("a greedy source keeps only two packets waiting, so under {} the other flows' "
                    "delays are far too good: "
                    "a real transfer fills the buffer{}",
                    printable(scheduler.name),
                    std::isfinite(buffered)
                        ? ", which holds " +
                              format_quantity(8 * buffered / setup.link.rate(), Kind::time, 3)
                        : ""));
  }
}

void warn_of_shares_given_to_copies(const Setup& setup, bool percentages,
                                    detail::OptionContext& context) {
  double written = 0;
  for (const FlowGroup& group : setup.groups) written += setup.link.flows()[group.first].weight;
  const bool adds_up_to_a_whole =
      std::abs(written - 1) < negligible || std::abs(written - 100) < negligible;
  const FlowGroup& largest = *std::ranges::max_element(setup.groups, {}, &FlowGroup::count);
  const double meant = setup.link.flows()[largest.first].weight / written;
  const double got = largest.count * setup.link.guaranteed_rate(largest.first) / setup.link.rate();
  if ((!percentages && !adds_up_to_a_whole) || got < meant * (1 + negligible)) return;
  context.warn(
      fmt::format("flows[{}].weight", setup.group_index[largest.first]),
      fmt::format(
          "each of the {} copies has this weight, so together they are guaranteed {}% of the link, "
          "not {}%. "
          "For a share that a class of flows has in common, divide each weight by its `count`",
          largest.count, format_number(100 * got, 2), format_number(100 * meant, 2)));
}

}  // namespace

void warn_of_pitfalls(const Setup& setup, bool percentages, detail::OptionContext& context) {
  for (const FlowGroup& group : setup.groups) {
    if (group.start >= setup.run.duration)
      context.warn(source_place(setup, group) + ".start", "is not before the end of the run");
  }
  warn_of_aligned_sources(setup, context);
  warn_of_greedy_flows_in_one_queue(setup, context);
  warn_of_shares_given_to_copies(setup, percentages, context);
}

}  // namespace fairq
