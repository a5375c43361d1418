#include <algorithm>

#include <fairq/error.hpp>

#include "base/rounding.hpp"
#include "base/text.hpp"
#include "experiment/result_data.hpp"
#include "metrics/metrics.hpp"
#include "scenario/components.hpp"

namespace fairq {
namespace {

// Groups count down from the link's id, so that the first id past the flows is still an error.
FlowId row_of(const Setup& setup, FlowId id) {
  if (id == whole_link || id < setup.link.flow_count()) return id;
  const FlowId group = whole_link - 1 - id;
  if (group >= setup.counted_groups.size())
    throw InputError("", "there is no flow " + std::to_string(id));
  return setup.link.flow_count() + group;
}

// Empty for a metric that only the link has.
std::optional<std::size_t> find_cell(const Setup& setup, FlowId id, Metric metric) {
  const FlowId row = row_of(setup, id);
  if (static_cast<std::size_t>(metric) >= metrics_of(row).size()) return std::nullopt;
  return cell_of(row, metric);
}

std::optional<double> if_defined(double value) {
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

Estimate estimate_in(const std::vector<Cell>& cells, const Setup& setup, FlowId id, Metric metric) {
  const std::optional<std::size_t> index = find_cell(setup, id, metric);
  if (!index || cells.empty()) return {};
  const Cell& cell = cells[*index];
  return {if_defined(cell.mean), if_defined(cell.low), if_defined(cell.high), cell.replications,
          std::string(sentence_for(cell.caution))};
}

}  // namespace

std::string_view name_of(Metric metric) {
  return info_of(metric).name;
}

std::string_view version() {
  return FAIRQ_VERSION;
}

FlowId id_of(const Setup& setup, const FlowGroup& group) {
  return group.counted() ? whole_link - 1 - (group.row - setup.link.flow_count()) : group.first;
}

FlowId worst_copy(const Result& result, const FlowGroup& group, Metric metric) {
  const std::vector<Cell>& cells = result.data().cells;
  const bool more_is_better = metric == Metric::throughput || metric == Metric::packets_sent ||
                              metric == Metric::bytes_sent;
  const auto badness = [&](FlowId flow) {
    const Cell& cell = cells[cell_of(flow, metric)];
    // A copy that sent nothing has no delay, and is worse off than any that has.
    if (std::isnan(cell.mean)) return cell.caution == Caution::none ? -unlimited : unlimited;
    return more_is_better ? -cell.mean : cell.mean;
  };
  FlowId worst = group.first;
  for (FlowId flow = group.first; flow < group.first + group.count && !cells.empty(); ++flow) {
    if (badness(flow) > badness(worst)) worst = flow;
  }
  return worst;
}

std::optional<double> chance_of_difference(const Result& result, FlowId flow, Metric metric) {
  const detail::ResultData& data = result.data();
  const std::optional<std::size_t> index = find_cell(*data.setup, flow, metric);
  if (!index || data.differences.empty()) return std::nullopt;
  const Cell& cell = data.differences[*index];
  if (cell.degrees == 0 || std::abs(cell.mean) <= negligible * std::abs(data.cells[*index].mean))
    return std::nullopt;
  const double towards_zero = cell.mean > 0 ? cell.mean - cell.low : cell.high - cell.mean;
  return two_sided_chance(cell.mean / towards_zero * data.intervals.factor(cell.degrees),
                          cell.degrees);
}

bool contradicts(const TheoryValue& theory, const Estimate& estimate) {
  using enum TheoryValue::Kind;
  if (theory.kind == upper && estimate.worst)
    return *estimate.worst > theory.value * (1 + negligible);
  // An interval of no width is no evidence.
  if (theory.kind == approximate || !(estimate.low < estimate.high)) return false;
  const double margin =
      2 * std::max(*estimate.high - *estimate.mean, *estimate.mean - *estimate.low);
  return (theory.kind != lower && *estimate.mean > theory.value + margin) ||
         (theory.kind != upper && *estimate.mean < theory.value - margin);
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
  if (found != flows.end()) return static_cast<FlowId>(found - flows.begin());
  for (const Group& group : groups()) {
    if (group.name == name) return group.id;
  }
  throw InputError("", "no flow is named " + quote(name) + suggest(name, names_of(flows)));
}

std::vector<Group> Result::groups() const {
  const Setup& setup = *data_->setup;
  std::vector<Group> found;
  for (const std::uint32_t index : setup.counted_groups) {
    const FlowGroup& group = setup.groups[index];
    found.push_back({group.name, group.first, group.count, id_of(setup, group)});
  }
  return found;
}

Estimate Result::estimate(FlowId flow, Metric metric) const {
  const Setup& setup = *data_->setup;
  Estimate estimate = estimate_in(data_->cells, setup, flow, metric);
  if (metric == Metric::delay_max && estimate.mean)
    estimate.worst = data_->longest_delays[row_place(row_of(setup, flow), setup.row_count())];
  return estimate;
}

Estimate Result::difference(FlowId flow, Metric metric) const {
  return estimate_in(data_->differences, *data_->setup, flow, metric);
}

std::vector<std::optional<double>> Result::values(FlowId flow, Metric metric) const {
  std::vector<std::optional<double>> found(data_->values.size());
  const std::optional<std::size_t> index = find_cell(*data_->setup, flow, metric);
  for (std::size_t i = 0; index && i < found.size(); ++i)
    found[i] = if_defined(data_->values[i][*index]);
  return found;
}

const std::vector<TheoryValue>& Result::theory(FlowId flow) const {
  static const std::vector<TheoryValue> none;
  if (flow == whole_link) return data_->theory.link;
  if (row_of(*data_->setup, flow) >= link().flow_count() || data_->theory.groups.empty())
    return none;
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
