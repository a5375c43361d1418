#include <algorithm>

#include <fairq/error.hpp>

#include "base/text.hpp"
#include "experiment/result_data.hpp"
#include "metrics/metrics.hpp"
#include "scenario/components.hpp"

namespace fairq {
namespace {

// Whether the flow has that metric; throws if there is no such flow.
bool has_cell(const LinkInfo& link, FlowId flow, Metric metric) {
  if (flow != whole_link && flow >= link.flow_count())
    throw InputError("", "there is no flow " + std::to_string(flow));
  return static_cast<std::size_t>(metric) < metrics_of(flow).size();
}

Estimate estimate_in(const std::vector<Moments>& cells, const detail::ResultData& data, FlowId flow,
                     Metric metric) {
  if (!has_cell(data.setup->link, flow, metric) || cells.empty()) return {};
  const Moments& moments = cells[cell_of(flow, metric)];
  Estimate estimate{.replications = static_cast<std::size_t>(moments.count)};
  if (moments.count >= 1) estimate.mean = moments.mean;
  if (moments.count >= 2) {
    const double half_width = data.intervals.half_width(moments);
    estimate.low = moments.mean - half_width;
    estimate.high = moments.mean + half_width;
  }
  return estimate;
}

}  // namespace

std::string_view name_of(Metric metric) {
  return info_of(metric).name;
}

std::string_view version() {
  return FAIRQ_VERSION;
}

bool contradicts(const TheoryValue& theory, const Estimate& estimate) {
  // An interval of no width, as of a loss too rare to be seen, is no evidence.
  return theory.kind == TheoryValue::Kind::exact && estimate.low < estimate.high &&
         std::abs(theory.value - *estimate.mean) > *estimate.high - *estimate.low;
}

Result::Result(std::shared_ptr<const detail::ResultData> data) : data_(std::move(data)) {}

const std::string& Result::scheduler() const {
  return data_->scheduler().name;
}

const Object& Result::point() const {
  return data_->setup->point;
}

std::size_t Result::replications() const {
  return data_->replications;
}

double Result::warmup() const {
  return data_->warmup;
}

const LinkInfo& Result::link() const {
  return data_->setup->link;
}

FlowId Result::flow(std::string_view name) const {
  const std::vector<FlowInfo>& flows = link().flows();
  const auto found = std::ranges::find(flows, name, &FlowInfo::name);
  if (found == flows.end())
    throw InputError("", "no flow is named " + quote(name) + suggest(name, names_of(flows)));
  return static_cast<FlowId>(found - flows.begin());
}

Estimate Result::estimate(FlowId flow, Metric metric) const {
  return estimate_in(data_->cells, *data_, flow, metric);
}

Estimate Result::difference(FlowId flow, Metric metric) const {
  return estimate_in(data_->differences, *data_, flow, metric);
}

std::vector<std::optional<double>> Result::values(FlowId flow, Metric metric) const {
  std::vector<std::optional<double>> found(data_->values.size());
  if (!has_cell(link(), flow, metric)) return found;
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (const double value = data_->values[i][cell_of(flow, metric)]; !std::isnan(value))
      found[i] = value;
  }
  return found;
}

const std::vector<TheoryValue>& Result::theory(FlowId flow) const {
  static const std::vector<TheoryValue> none;
  if (flow == whole_link) return data_->theory.link;
  if (!has_cell(link(), flow, {}) || data_->theory.groups.empty()) return none;
  return data_->theory.groups[data_->setup->group_index[flow]];
}

const std::vector<TheoryNote>& Result::theory_notes() const {
  return data_->theory.notes;
}

const std::vector<AuditFinding>& Result::audit() const {
  return data_->audit;
}

const std::vector<std::string>& Result::audit_notes() const {
  return data_->audit_notes;
}

}  // namespace fairq
