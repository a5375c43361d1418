#include "experiment/sample_columns.hpp"

#include <cstring>

#include <fmt/format.h>

#include "estimates/pool.hpp"

namespace fairq {
namespace {

constexpr std::size_t numbers_of_a_case = 5;

std::string audit_column(std::size_t check) {
  return "audit." + std::string(all_checks[check].name);
}

// One metric's column, and the cells that go into it.
struct MetricColumn {
  std::string name;
  std::vector<std::size_t> cells;
};

// The link's value comes first, and is the only one of some metrics.
MetricColumn flow_column(const MetricInfo& info, const Setup& setup) {
  MetricColumn found{std::string(info.name), {cell_of(whole_link, info.metric)}};
  if (static_cast<std::size_t>(info.metric) >= flow_metric_count) return found;
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow)
    found.cells.push_back(cell_of(flow, info.metric));
  return found;
}

MetricColumn group_column(const MetricInfo& info, const Setup& setup) {
  MetricColumn found{"groups." + std::string(info.name), {}};
  for (FlowId row = setup.link.flow_count(); row < setup.row_count(); ++row)
    found.cells.push_back(cell_of(row, info.metric));
  return found;
}

// Empty if the record lacks it.
std::vector<double> column(const Record& record, const std::string& name, std::size_t size) {
  std::vector<double> numbers = record.columns.numbers(name);
  if (!numbers.empty() && numbers.size() != size)
    throw Error(fmt::format("a record of the journal has {} numbers for {}, not {}", numbers.size(),
                            name, size));
  return numbers;
}

double single(const Record& record, const std::string& name) {
  const std::vector<double> numbers = column(record, name, 1);
  return numbers.empty() ? 0 : numbers[0];
}

void write_audit_columns(const AuditReport& audit, Columns& columns) {
  columns.set_numbers("audit.buffer_drops", std::array{static_cast<double>(audit.buffer_drops)});
  columns.set_numbers("audit.channel_errors", std::array{audit.channel_errors ? 1.0 : 0.0});
  for (std::size_t check = 0; check < all_checks.size(); ++check) {
    std::vector<double> numbers;
    for (std::size_t i = check; i < audit.worst.size(); i += all_checks.size()) {
      const Worst& worst = audit.worst[i];
      numbers.insert(numbers.end(), {worst.observed, worst.bound, worst.time,
                                     static_cast<double>(worst.other), worst.breached ? 1.0 : 0.0});
    }
    columns.set_numbers(audit_column(check), numbers);
  }
}

AuditReport read_audit_columns(const Record& record, FlowId flows) {
  AuditReport audit{{},
                    static_cast<std::uint64_t>(single(record, "audit.buffer_drops")),
                    single(record, "audit.channel_errors") != 0};
  for (std::size_t check = 0; check < all_checks.size(); ++check) {
    const std::vector<double> numbers =
        column(record, audit_column(check), numbers_of_a_case * flows);
    if (!numbers.empty()) audit.worst.resize(flows * all_checks.size());
    for (FlowId flow = 0; flow < numbers.size() / numbers_of_a_case; ++flow) {
      const double* const own = &numbers[numbers_of_a_case * flow];
      audit.at(flow, static_cast<Check>(check)) = {
          own[0], own[1], own[2],
          own[3] >= 0 && own[3] < flows ? static_cast<FlowId>(own[3]) : nobody, own[4] != 0};
    }
  }
  return audit;
}

// For things that consist of doubles alone.
template <class Item>
void write_items(Columns& columns, const std::string& name, const std::vector<Item>& items) {
  std::vector<double> numbers(items.size() * sizeof(Item) / sizeof(double));
  if (!items.empty()) std::memcpy(numbers.data(), items.data(), items.size() * sizeof(Item));
  columns.set_numbers(name, numbers);
}

template <class Item>
std::vector<Item> read_items(const Record& record, const std::string& name, std::size_t count) {
  const std::vector<double> numbers = column(record, name, count * sizeof(Item) / sizeof(double));
  std::vector<Item> items(numbers.empty() ? 0 : count);
  if (!items.empty())
    std::memcpy(static_cast<void*>(items.data()), numbers.data(), count * sizeof(Item));
  return items;
}

// All of a group's metrics but its quantiles follow from its copies'.
void derive_group_cells(std::vector<double>& cells, const FlowGroup& group) {
  PacketSums sums;
  double& longest = cells[cell_of(group.row, Metric::delay_max)];
  for (FlowId flow = group.first; flow < group.first + group.count; ++flow) {
    sums.add(PacketSums::of(cells, flow));
    longest = std::fmax(longest, cells[cell_of(flow, Metric::delay_max)]);
    for (const MetricInfo& info : metrics_of(flow)) {
      double& total = cells[cell_of(group.row, info.metric)];
      if (adds_up(info.metric))
        total = (flow == group.first ? 0 : total) + cells[cell_of(flow, info.metric)];
    }
  }
  for (const Metric metric : {Metric::loss, Metric::wait_mean, Metric::delay_mean, Metric::jitter})
    cells[cell_of(group.row, metric)] = sums.value_of(metric);
}

std::vector<double> read_cells(const Record& record, const Setup& setup,
                               std::set<std::string>& lacking) {
  std::vector cells(cell_count(setup.row_count()), undefined);
  const auto read = [&](const MetricColumn& wanted) {
    const std::vector<double> numbers = column(record, wanted.name, wanted.cells.size());
    for (std::size_t i = 0; i < numbers.size(); ++i) cells[wanted.cells[i]] = numbers[i];
    return !numbers.empty();
  };
  for (const MetricInfo& info : all_metrics) {
    if (!read(flow_column(info, setup))) lacking.emplace(info.name);
  }
  // Format 1 could count more packets lost than offered, just after a warm-up.
  for (const std::size_t cell : flow_column(info_of(Metric::loss), setup).cells)
    cells[cell] = std::min(cells[cell], 1.0);
  bool has_groups = false;
  for (const MetricInfo& info : metrics_of(0))
    has_groups = read(group_column(info, setup)) || has_groups;
  if (has_groups) return cells;
  for (const std::uint32_t index : setup.counted_groups)
    derive_group_cells(cells, setup.groups[index]);
  return cells;
}

}  // namespace

Record to_record(const Job& job, const Sample& sample, const Setup& setup) {
  Record record{.job = job, .warmup = sample.warmup.time, .audited = sample.audit.has_value()};
  Columns& columns = record.columns;
  const Measurement& measurement = sample.measurement;
  const auto write = [&](const MetricColumn& wanted) {
    std::vector<double> numbers(wanted.cells.size());
    for (std::size_t i = 0; i < numbers.size(); ++i)
      numbers[i] = measurement.outcomes.cells[wanted.cells[i]];
    if (!numbers.empty()) columns.set_numbers(wanted.name, numbers);
  };
  for (const MetricInfo& info : all_metrics) write(flow_column(info, setup));
  for (const MetricInfo& info : metrics_of(0)) write(group_column(info, setup));
  columns.set_numbers("warmup_settled", std::array{sample.warmup.settled ? 1.0 : 0.0});
  columns.set_bytes("delay_histograms", measurement.outcomes.histograms);
  columns.set_numbers("least_delays", measurement.outcomes.least_delays);
  columns.set_numbers("held_ages", measurement.held_ages);
  write_items(columns, "backlog_quarters", measurement.backlogs);
  write_items(columns, "beginnings", measurement.beginnings);
  write_items(columns, "shapers", measurement.shapers);
  if (sample.audit) write_audit_columns(*sample.audit, columns);
  return record;
}

Sample to_sample(const Record& record, const Setup& setup, std::set<std::string>& lacking) {
  const FlowId flows = setup.link.flow_count();
  Sample sample{
      {{read_cells(record, setup, lacking), column(record, "least_delays", setup.row_count() + 1),
        std::string(record.columns.bytes("delay_histograms"))},
       read_items<Quarters>(record, "backlog_quarters", flows),
       column(record, "held_ages", flows),
       read_items<Beginnings>(record, "beginnings", setup.groups.size()),
       read_items<ShaperLog>(record, "shapers", setup.groups.size())},
      {record.warmup, single(record, "warmup_settled") != 0},
      {}};
  sample.measurement.backlogs.resize(flows);
  if (sample.measurement.outcomes.histograms.empty())
    lacking.emplace("the histograms that pool quantiles");
  if (sample.measurement.beginnings.empty())
    lacking.emplace("what shows a start-up, a starved flow or a full shaper");
  if (record.audited) sample.audit = read_audit_columns(record, flows);
  return sample;
}

}  // namespace fairq
