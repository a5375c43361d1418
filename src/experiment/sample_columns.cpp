#include "experiment/sample_columns.hpp"

#include <fmt/format.h>

namespace fairq {
namespace {

constexpr std::size_t numbers_of_a_case = 5;

std::string audit_column(std::size_t check) {
  return "audit." + std::string(all_checks[check].name);
}

// The link's comes first, and is the only one of some metrics.
std::vector<std::size_t> cells_of(Metric metric, std::size_t cell_total) {
  std::vector<std::size_t> cells{cell_of(whole_link, metric)};
  if (static_cast<std::size_t>(metric) >= flow_metric_count) return cells;
  for (std::size_t cell = cell_of(0, metric); cell < cell_total; cell += flow_metric_count)
    cells.push_back(cell);
  return cells;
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

}  // namespace

Record to_record(const Job& job, const Sample& sample) {
  Record record{.job = job, .warmup = sample.warmup.time, .audited = sample.audit.has_value()};
  record.columns.set_numbers("warmup_settled", std::array{sample.warmup.settled ? 1.0 : 0.0});
  const std::vector<double>& cells = sample.measurement.cells;
  for (const MetricInfo& info : all_metrics) {
    std::vector<double> numbers;
    for (const std::size_t cell : cells_of(info.metric, cells.size()))
      numbers.push_back(cells[cell]);
    record.columns.set_numbers(std::string(info.name), numbers);
  }
  std::vector<double> backlogs;
  for (const Quarters& quarters : sample.measurement.backlogs)
    backlogs.insert(backlogs.end(), quarters.begin(), quarters.end());
  record.columns.set_numbers("backlog_quarters", backlogs);
  if (sample.audit) write_audit_columns(*sample.audit, record.columns);
  return record;
}

Sample to_sample(const Record& record, const Setup& setup, std::set<std::string>& lacking) {
  const FlowId flows = setup.link.flow_count();
  Sample sample{{std::vector(cell_count(flows), undefined), std::vector<Quarters>(flows)},
                {record.warmup, single(record, "warmup_settled") != 0},
                {}};
  for (const MetricInfo& info : all_metrics) {
    const std::vector<std::size_t> cells = cells_of(info.metric, cell_count(flows));
    const std::vector<double> numbers = column(record, std::string(info.name), cells.size());
    if (numbers.empty()) lacking.emplace(info.name);
    for (std::size_t i = 0; i < numbers.size(); ++i)
      sample.measurement.cells[cells[i]] = numbers[i];
  }
  const std::vector<double> backlogs = column(record, "backlog_quarters", std::size_t{4} * flows);
  for (std::size_t i = 0; i < backlogs.size(); ++i)
    sample.measurement.backlogs[i / 4][i % 4] = backlogs[i];
  if (record.audited) sample.audit = read_audit_columns(record, flows);
  return sample;
}

}  // namespace fairq
