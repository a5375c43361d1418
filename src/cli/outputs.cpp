#include "cli/outputs.hpp"

#include <algorithm>
#include <csignal>
#include <iostream>
#include <set>

#include <fmt/format.h>

#include "base/text.hpp"
#include "engine/metrics.hpp"
#include "experiment/closeup.hpp"
#include "report/csv.hpp"
#include "report/wording.hpp"
#include "report/writers.hpp"
#include "scenario/plan.hpp"

namespace fairq {
namespace {

namespace fs = std::filesystem;

Format format_of(const Invocation& invocation) {
  const std::string extension = lower(fs::path(invocation.text("output")).extension().string());
  std::string name = lower(invocation.text("format"));
  const std::set<std::string_view> foreign{".htm",  ".html", ".svg",  ".png", ".pdf",
                                           ".tsv",  ".xls",  ".xlsx", ".ods", ".xml",
                                           ".yaml", ".yml",  ".gz"};
  if (name.empty() && foreign.contains(extension)) {
    throw InputError("--output",
                     "writes .json, .csv or a text table; give --format to choose one, or use "
                     "--report for a page with charts");
  }
  if (name.empty())
    name = extension == ".json" || extension == ".csv" ? extension.substr(1) : "table";
  if (name == "json") return Format::json;
  if (name == "csv") return Format::csv;
  if (name != "table")
    throw InputError("--format",
                     "unknown format " + quote(name) + suggest(name, {"table", "json", "csv"}));
  return Format::table;
}

std::vector<Metric> metrics_named(const std::string& list) {
  std::vector<std::string> names;
  names.reserve(all_metrics.size());
  for (const MetricInfo& info : all_metrics) names.emplace_back(info.name);
  std::vector<Metric> metrics;
  for (std::size_t begin = 0, end = 0; begin < list.size(); begin = end + 1) {
    end = std::min(list.find(',', begin), list.size());
    const std::string name = list.substr(begin, end - begin);
    const auto found = std::ranges::find(names, fold_name(name), fold_name);
    if (found == names.end())
      throw InputError("--metrics", "unknown metric " + quote(name) + suggest(name, names));
    metrics.push_back(all_metrics[found - names.begin()].metric);
  }
  return metrics;
}

ExitStatus report_breaches(const Results& results) {
  constexpr std::size_t most_named = 10;
  std::size_t count = 0;
  for (const Result& result : results.entries) {
    for (const AuditFinding& finding : result.audit()) {
      if (finding.holds != false || ++count > most_named) continue;
      std::cerr << "fairq: " << describe_breach(result, finding)
                << (result.point().empty() ? ""
                                           : " (at " + describe_point(result.point(), {}) + ')')
                << '\n';
    }
  }
  if (count > most_named)
    std::cerr << "fairq: and " << count - most_named << " more; the JSON output lists them all\n";
  return count > 0 ? exit_breach : exit_done;
}

}  // namespace

std::vector<Flag> output_flags(bool simulated) {
  std::vector<Flag> flags{
      {"format", "FORMAT", "table (the default), json or csv", 'f'},
      {"output", "FILE", "write the results there, in the format of its extension", 'o'},
      {"metrics", "A,B", "the metrics that the table shows"},
      {"report", "FILE", "also write one self-contained HTML page with charts"}};
  if (simulated) {
    flags.insert(
        flags.end(),
        {{"values", "", "add each replication's numbers to the JSON"},
         {"series", "FILE",
          "write each flow's service, backlog and lag over the first replication, as CSV"},
         {"series-step", "TIME", "the time between its rows; by default a thousandth of the run"}});
  }
  flags.push_back(quiet_flag());
  return flags;
}

void claim_file(const Invocation& invocation, const std::string& flag,
                std::vector<fs::path>& taken) {
  if (!invocation.has(flag)) return;
  const fs::path file = invocation.text(flag);
  std::error_code ignored;
  const auto resolved = [&](const fs::path& path) {
    return fs::weakly_canonical(fs::absolute(path), ignored);
  };
  if (!fs::is_character_file(file, ignored) &&
      std::ranges::count(taken, resolved(file), resolved) > 0) {
    throw InputError("--" + flag, quote(file.string()) + " is also an input or another output");
  }
  taken.push_back(file);
}

Outputs::Outputs(const Invocation& invocation, std::vector<fs::path> inputs)
    : invocation_(invocation),
      format_(format_of(invocation)),
      metrics_(metrics_named(invocation.text("metrics"))),
      series_step_(invocation.number("series-step", Kind::time)) {
  if (invocation.has("metrics") && format_ != Format::table)
    throw InputError("--metrics", "is for the table; JSON and CSV hold all metrics");
  if (invocation.has("values") && format_ != Format::json)
    throw InputError("--values", "needs --format json");
  if (series_step_ && !invocation.has("series"))
    throw InputError("--series-step", "needs --series");
  if (invocation.operand != "-") inputs.emplace_back(invocation.operand);
  for (const char* flag : {"packets", "series", "report"}) {
    if (invocation.text(flag) != "-") continue;
    if (!invocation.has("output"))
      throw InputError(std::string("--") + flag,
                       "would share standard output with the results; add -o FILE");
    std::signal(SIGPIPE,
                SIG_IGN);  // A reader that leaves early must not leave our files half made.
  }
  for (const auto& [flag, file] : {std::pair("output", &results_),
                                   {"packets", &packets_},
                                   {"series", &series_},
                                   {"report", &report_}}) {
    claim_file(invocation, flag, inputs);
    if (invocation.has(flag)) file->emplace(invocation.text(flag));
  }
  if (!results_) results_.emplace("-");
}

void Outputs::prepare(RunOptions& options) {
  options.keep_values = invocation_.has("values");
  if (!packets_) return;
  write_packet_header(packets_->stream());
  options.on_packet = [this](const PacketRecord& record) {
    write_packet(packets_->stream(), record);
  };
}

ExitStatus Outputs::write(const Results& results, const std::stop_token& stop) {
  if (series_) write_series(series_->stream(), results, series_step_, stop);
  if (report_) write_html(report_->stream(), results, stop);
  if (stop.stop_requested()) throw Cancelled();
  const auto commit_all = [](std::initializer_list<std::optional<OutputFile>*> files) {
    for (auto* file : files) {
      if (*file) (*file)->stream().flush();
    }
    for (auto* file : files) {
      if (*file) (*file)->commit();
    }
  };
  // A reader such as `head` may close standard output early, which must not cost the files.
  const bool piped = !invocation_.has("output");
  if (piped) commit_all({&packets_, &series_, &report_});
  format_ == Format::table ? write_table(results_->stream(), results, metrics_)
                           : fairq::write(results_->stream(), results, format_);
  piped ? commit_all({&results_}) : commit_all({&packets_, &series_, &report_, &results_});
  invocation_.warn(results.warnings);
  return report_breaches(results);
}

}  // namespace fairq
