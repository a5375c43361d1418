#include "experiment/corrections.hpp"

#include "journal/header.hpp"

namespace fairq {

std::optional<std::string> correction_since(int revision, const Setup&, const SchedulerSetup&) {
  if (revision != simulation_revision)
    return "it was written by a version whose seeded results differ";
  return std::nullopt;
}

}  // namespace fairq
