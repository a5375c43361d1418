#include "experiment/collector.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "base/quantity.hpp"
#include "base/text.hpp"

namespace fairq {
namespace {

struct Loosest {
  double relative = 0;  // Half-width over mean.
  FlowId flow = 0;
  bool seen = false;  // Some flow has had a value other than 0.
};

// A flow that never had the metric, as a greedy one has no delay, cannot hold the run up.
Loosest loosest_interval(const detail::ResultData& data, Metric metric) {
  Loosest loosest;
  const auto consider = [&](FlowId flow) {
    const Moments& moments = data.cells[cell_of(flow, metric)];
    loosest.seen = loosest.seen || moments.mean != 0;
    if (moments.count == 0 || (moments.count > 1 && moments.squares == 0)) return;
    const double relative =
        moments.count < 2 ? never : data.intervals.half_width(moments) / std::abs(moments.mean);
    if (relative > loosest.relative) loosest = {relative, flow, true};
  };
  if (static_cast<std::size_t>(metric) >= flow_metric_count) {
    consider(whole_link);
  } else {
    for (FlowId flow = 0; flow < data.setup->link.flow_count(); ++flow) consider(flow);
  }
  return loosest;
}

std::vector<AuditFinding> findings_of(const AuditReport& report,
                                      const std::vector<std::size_t>& replications) {
  std::vector<AuditFinding> findings;
  for (std::size_t i = 0; i < report.worst.size(); ++i) {
    const Worst& worst = report.worst[i];
    if (std::isnan(worst.observed)) continue;
    AuditFinding& finding = findings.emplace_back(
        AuditFinding{.guarantee = std::string(all_checks[i % all_checks.size()].name),
                     .flow = static_cast<FlowId>(i / all_checks.size()),
                     .observed = worst.observed,
                     .time = worst.time,
                     .replication = replications[i]});
    if (worst.other != nobody) finding.other_flow = worst.other;
    if (std::isnan(worst.bound)) continue;
    finding.bound = worst.bound;
    finding.holds = !worst.breached;
  }
  return findings;
}

std::vector<std::string> audit_notes(const detail::ResultData& data, std::uint64_t drops,
                                     std::size_t with_errors) {
  if (const auto reason = reason_not_to_audit(data.scheduler())) return {*reason};
  std::vector<std::string> notes;
  if (with_errors > 0) {
    notes.push_back(fmt::format(
        "channel errors void the guarantees in {} of {}; a value without a bound is only measured",
        with_errors, count_of(data.replications, "replication")));
  }
  if (drops > 0) {
    notes.push_back(fmt::format(
        "the guarantees are void for the {} that buffers dropped, and were checked on the others",
        count_of(drops, "packet")));
  }
  if (const FlowId flows = data.setup->link.flow_count(); flows > max_paired_flows) {
    notes.push_back(fmt::format(
        "the spread was followed between {} of the {} flows, taken evenly from first to last",
        max_paired_flows, flows));
  }
  return notes;
}

}  // namespace

std::pair<std::size_t, std::size_t> replication_range(const Setup& setup,
                                                      const RunOptions& options) {
  if (options.replication) return {*options.replication, *options.replication + 1};
  return {0, setup.run.precision && setup.random() ? setup.run.precision->max_replications
                                                   : setup.run.replications};
}

Collector::Collector(const Plan& plan, const RunOptions& options) : plan_(plan), options_(options) {
  begin_point();
}

void Collector::begin_point() {
  entries_.clear();
  if (done()) return;
  next_.replication = replication_range(setup(), options_).first;
  expected_replications_ = options_.replication ? 1 : static_cast<double>(setup().run.replications);
  for (std::size_t index = 0; index < setup().schedulers.size(); ++index) {
    entries_.push_back({std::make_shared<detail::ResultData>(plan_.points[next_.point], index)});
    entries_.back().data->first_replication = next_.replication;
  }
}

void Collector::add(Sample sample) {
  Entry& entry = entries_[next_.scheduler];
  detail::ResultData& data = *entry.data;
  std::vector<double>& cells = sample.measurement.cells;
  journal_warnings_.insert(sample.warnings.begin(), sample.warnings.end());
  ++data.replications;
  data.cells.resize(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) data.cells[i].add(cells[i]);
  data.backlog_sums.resize(sample.measurement.backlogs.size());
  for (std::size_t flow = 0; flow < data.backlog_sums.size(); ++flow) {
    Quarters& sums = data.backlog_sums[flow];
    std::ranges::transform(sums, sample.measurement.backlogs[flow], sums.begin(), std::plus());
  }
  if (options_.keep_values) data.values.push_back(cells);
  if (options_.audit) add_audit(entry, *sample.audit);
  if (next_.scheduler > 0) {
    data.differences.resize(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i)
      data.differences[i].add(cells[i] - first_cells_[i]);
  } else if (entries_.size() > 1) {
    first_cells_ = std::move(cells);
  }

  if (++next_.scheduler < entries_.size()) return;
  next_.scheduler = 0;
  ++next_.replication;
  if (enough_replications()) end_point(sample.warmup);
}

void Collector::add_audit(Entry& entry, const AuditReport& report) const {
  entry.audit.worst.resize(report.worst.size());
  entry.worst_replications.resize(report.worst.size());
  for (std::size_t i = 0; i < report.worst.size(); ++i) {
    if (!report.worst[i].worse_than(entry.audit.worst[i])) continue;
    entry.audit.worst[i] = report.worst[i];
    entry.worst_replications[i] = next_.replication;
  }
  entry.audit.buffer_drops += report.buffer_drops;
  entry.with_errors += report.channel_errors ? 1 : 0;
}

bool Collector::enough_replications() {
  const bool at_most = next_.replication == replication_range(setup(), options_).second;
  const auto& precision = setup().run.precision;
  if (!precision || options_.replication || !setup().random()) return at_most;
  if (next_.replication < setup().run.replications) return false;

  Loosest loosest;
  std::string scheduler;
  bool seen = false;
  for (const Entry& entry : entries_) {
    const Loosest own = loosest_interval(*entry.data, precision->metric);
    seen = seen || own.seen;
    if (own.relative > loosest.relative)
      std::tie(loosest, scheduler) = std::pair(own, entry.data->scheduler().name);
  }
  if (!seen) {
    cautions_.add(
        "no precision", setup(),
        fmt::format("{} was 0 or undefined in all {}, so the precision says nothing of it",
                    name_of(precision->metric), count_of(next_.replication, "replication")));
  }
  if (loosest.relative <= precision->relative) return true;
  const double needed =
      static_cast<double>(next_.replication) * std::pow(loosest.relative / precision->relative, 2);
  expected_replications_ = std::min(needed + 1, static_cast<double>(precision->max_replications));
  if (at_most) {
    cautions_.add(
        "precision", setup(),
        fmt::format("the precision of {}% was not reached in the maximum of {}: {} of {} under {} "
                    "is known to {}%",
                    format_number(100 * precision->relative),
                    count_of(next_.replication, "replication"), name_of(precision->metric),
                    loosest.flow == whole_link ? "the link"
                                               : "flow " + quote(setup().flow_name(loosest.flow)),
                    printable(scheduler), format_number(100 * loosest.relative, 3)));
  }
  return at_most;
}

void Collector::end_point(const Warmup& warmup) {
  for (Entry& entry : entries_) {
    detail::ResultData& data = *entry.data;
    data.warmup = warmup.time;
    data.theory = apply_theory(setup(), data.scheduler(), Effort::cheap_models);
    data.audited = options_.audit;
    if (data.audited) {
      data.audit = findings_of(entry.audit, entry.worst_replications);
      data.audit_notes = audit_notes(data, entry.audit.buffer_drops, entry.with_errors);
    }
    results_.emplace_back(entry.data);
  }
  cautions_.review(std::span(results_).last(entries_.size()), warmup.settled);
  ++next_.point;
  begin_point();
}

double Collector::fraction_done(double jobs_under_way) const {
  if (done()) return 1;
  const auto schedulers = static_cast<double>(entries_.size());
  const double jobs = static_cast<double>(entries_.back().data->replications) * schedulers +
                      static_cast<double>(next_.scheduler) + jobs_under_way;
  const double part = std::min(1.0, jobs / (expected_replications_ * schedulers));
  return (static_cast<double>(next_.point) + part) / static_cast<double>(plan_.points.size());
}

Results Collector::take_results() {
  Results results{plan_.document, plan_.warnings, std::move(results_)};
  results.warnings.insert(results.warnings.end(), journal_warnings_.begin(),
                          journal_warnings_.end());
  for (std::string& caution : cautions_.messages()) results.warnings.push_back(std::move(caution));
  return results;
}

}  // namespace fairq
