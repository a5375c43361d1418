#include "experiment/corrections.hpp"

#include <algorithm>
#include <cmath>

#include "journal/header.hpp"

namespace fairq {
namespace {

bool names_type(const Value& options, std::initializer_list<const char*> types) {
  const auto within = [&](const Value& value) { return names_type(value, types); };
  if (options.is_list()) return std::ranges::any_of(options.list(), within);
  return options.is_object() &&
         (std::ranges::count(types, options["type"]) > 0 ||
          std::ranges::any_of(options.object(), within, &Object::value_type::second));
}

std::optional<std::string> corrected_in_revision_2(const Setup& setup,
                                                   const SchedulerSetup& scheduler, bool audited) {
  const auto any_group = [&](auto holds) { return std::ranges::any_of(setup.groups, holds); };
  if (names_type(scheduler.options, {"wps"}) && setup.has_channels() && setup.link.flow_count() > 2)
    return "wps now lends slots to equal flows in turn";
  if (scheduler.follows_fluid && any_group([](const FlowGroup& group) { return group.greedy(); }))
    return "greedy flows of small packets now get their share under wf2q";
  if (audited && names_type(scheduler.options, {"drr", "drrwc", "cif-q"}))
    return "the bounds of drr, drrwc and cif-q have been corrected";
  if (setup.has_channels() && setup.run.warmup != 0.0)
    return "loss now allows for packets of the warm-up that a channel drops after it";
  const auto greedy_for_a_part = [&](const FlowGroup& group) {
    return group.greedy() &&
           (group.start > setup.run.warmup.value_or(0) || group.stop < setup.run.duration);
  };
  if (any_group(greedy_for_a_part))
    return "jain_index now allows for greedy flows that start late or stop early";
  const auto fractional_size = [](const FlowGroup& group) {
    return group.source.min_size == group.source.max_size &&
           group.source.min_size != std::round(group.source.min_size);
  };
  if (any_group(fractional_size))
    return "rounding no longer builds up with packets of a fractional size";
  return std::nullopt;
}

}  // namespace

std::optional<std::string> correction_since(int revision, const Setup& setup,
                                            const SchedulerSetup& scheduler, bool audited) {
  if (revision == simulation_revision) return std::nullopt;
  if (revision == 1) return corrected_in_revision_2(setup, scheduler, audited);
  return "that version's seeded results differ from this one's";
}

}  // namespace fairq
