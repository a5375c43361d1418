#include "kit/flow_names.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace fairq {

FlowNames::FlowNames(const LinkInfo& link) {
  for (FlowId flow = 0; flow < link.flow_count(); ++flow) {
    const std::string& name = link.flows()[flow].name;
    flows_[name].push_back(flow);
    if (name.ends_with(']') && name.find('[') != std::string::npos) {
      flows_[name.substr(0, name.rfind('['))].push_back(flow);
    }
  }
}

const std::vector<FlowId>& FlowNames::find(std::string_view name, const Options& options,
                                           std::string_view option) const {
  if (const auto exact = flows_.find(std::string(name)); exact != flows_.end())
    return exact->second;
  std::vector<std::string> names;
  std::vector<std::string> alike;
  for (const auto& [known, flows] : flows_) {
    names.push_back(known);
    if (lower(known) == lower(trim(name))) alike.push_back(known);
  }
  if (alike.size() == 1) return flows_.at(alike[0]);
  std::ranges::sort(names);
  options.fail(option, "no flow is named " + quote(name) + suggest(name, names));
}

}  // namespace fairq
