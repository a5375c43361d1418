#pragma once

#include <optional>
#include <string>
#include <vector>

#include <fairq/registry.hpp>

namespace fairq {

struct ImportRequest {
  Object source;  ///< Keys of the `trace` source, `file` among them.
  std::size_t most_flows = 10;
  std::optional<double> link_rate{};
  double load = 0.8;  ///< Sets the link's rate, unless that is given.
};

struct Imported {
  Value scenario;
  std::vector<std::string> warnings;
};

/// A scenario with one flow for each of the trace's largest, and one for all its other packets.
Imported import_trace(const ImportRequest& request, const Registry& registry);

}  // namespace fairq
