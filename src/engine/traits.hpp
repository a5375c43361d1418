#pragma once

#include <memory>
#include <string>
#include <vector>

#include <fairq/registry.hpp>

namespace fairq {

/// The kinds of scheduler that queueing theory tells apart.
enum class Family {
  unknown,
  first_come,
  last_come,
  strict_priority,
  fluid,
  smallest_finish_tag,  ///< With no test of eligibility, and on a virtual time that follows the
                        ///< work.
  polling,
  other_wired,  ///< It never idles while a packet waits, and keeps each flow's order.
};

/// What fairq knows of a built-in component, beyond its public type. A user's component has none.
struct detail::Traits {
  Family family = Family::unknown;
  /// Sets of options of which a scenario must give exactly one.
  std::vector<std::vector<std::string>> alternatives{};
  /// It holds a flow back to where GPS has got, so a greedy flow must never run empty in GPS.
  bool follows_fluid = false;
};

inline std::shared_ptr<const detail::Traits> of_family(Family family) {
  return std::make_shared<const detail::Traits>(detail::Traits{family});
}

inline std::shared_ptr<const detail::Traits> needing_one_of(
    std::vector<std::vector<std::string>> sets) {
  return std::make_shared<const detail::Traits>(detail::Traits{.alternatives = std::move(sets)});
}

}  // namespace fairq
