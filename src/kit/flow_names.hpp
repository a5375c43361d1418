#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <fairq/options.hpp>

namespace fairq {

/// Finds the flows that an option names. The name of a flow with a `count` stands for all copies.
class FlowNames {
 public:
  explicit FlowNames(const LinkInfo& link);

  /// Letter case counts only where it tells flows apart. Fails at `option` if there is none.
  const std::vector<FlowId>& find(std::string_view name, const Options& options,
                                  std::string_view option) const;

 private:
  std::unordered_map<std::string, std::vector<FlowId>> flows_;
};

}  // namespace fairq
