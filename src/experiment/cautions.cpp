#include "experiment/cautions.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "experiment/result_data.hpp"
#include "scenario/plan.hpp"

namespace fairq {
namespace {

// The first few flows for which `applies` holds, and how many more; empty if there are none.
template <class Predicate>
std::string list_flows(const Setup& setup, Predicate applies) {
  constexpr std::size_t most_named = 4;
  std::vector<std::string> names;
  std::size_t count = 0;
  for (FlowId flow = 0; flow < setup.link.flow_count(); ++flow) {
    if (applies(flow) && ++count <= most_named) names.push_back(quote(setup.flow_name(flow)));
  }
  if (count == 0) return "";
  return fmt::format("{} {}{}", count == 1 ? "flow" : "flows", fmt::join(names, ", "),
                     count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

// Wide enough for a backlog that grows as the root of time, as it does at a load of exactly 1.
bool keeps_growing(const Quarters& sums, std::size_t replications) {
  constexpr double least_growth = 5;  // Packets.
  const auto [first, second, third, fourth] = sums;
  return first <= second && second < third && fourth > 1.1 * third && fourth > 1.3 * second &&
         fourth - second >= least_growth * static_cast<double>(replications);
}

}  // namespace

void Cautions::add(const std::string& topic, const Setup& setup, const std::string& message) {
  const auto known = std::ranges::find(cautions_, topic, &Caution::topic);
  if (known != cautions_.end()) {
    ++known->other_points;
  } else {
    cautions_.push_back({topic, message, describe_point(setup)});
  }
}

void Cautions::review(std::span<const Result> results, bool warmup_settled) {
  const Setup& setup = *results[0].data().setup;
  review_growth(results);
  if (!warmup_settled) {
    add("warm-up", setup,
        "the backlog had not settled by half of run.duration, where the warm-up was cut: the run "
        "is too short, or never settles");
  }
  const std::string heavy =
      list_flows(setup, [&](FlowId flow) { return setup.group_of(flow).source.heavy_tailed; });
  if (!heavy.empty())
    add("tails", setup,
        "the heavy tails of " + heavy +
            " make means converge slowly, so the intervals are optimistic");
  review_counts(results);
}

void Cautions::review_growth(std::span<const Result> results) {
  const Setup& setup = *results[0].data().setup;
  std::vector<std::pair<std::string, std::string>> schedulers_by_flows;
  for (const Result& result : results) {
    const std::string flows = list_flows(setup, [&](FlowId flow) {
      return keeps_growing(result.data().backlog_sums[flow], result.replications());
    });
    Quarters all{};
    for (const Quarters& sums : result.data().backlog_sums)
      std::ranges::transform(all, sums, all.begin(), std::plus());
    // Among very many flows, the whole may grow while no single one stands out.
    const std::string who =
        flows.empty() && keeps_growing(all, result.replications()) ? "the link" : flows;
    if (who.empty()) continue;
    const auto known =
        std::ranges::find(schedulers_by_flows, who, &std::pair<std::string, std::string>::first);
    if (known == schedulers_by_flows.end()) {
      schedulers_by_flows.emplace_back(who, printable(result.scheduler()));
    } else {
      known->second += ", " + printable(result.scheduler());
    }
  }
  for (const auto& [who, schedulers] : schedulers_by_flows) {
    const std::string message = fmt::format(
        "under {}, the backlog of {} keeps growing, so the delays depend on the run's length",
        schedulers, who);
    add(message, setup, message);
  }
}

void Cautions::review_counts(std::span<const Result> results) {
  const Setup& setup = *results[0].data().setup;
  const auto mean = [](const Result& result, FlowId flow, Metric metric) {
    return result.estimate(flow, metric).mean.value_or(0);
  };
  if (std::ranges::all_of(results, [&](const Result& r) {
        return mean(r, whole_link, Metric::packets_sent) == 0;
      })) {
    add("nothing sent", setup, "no packet was sent in the measured time");
    return;
  }
  const double packet_time = 8 * mean(results[0], whole_link, Metric::bytes_sent) /
                             mean(results[0], whole_link, Metric::packets_sent) / setup.link.rate();
  const double span = 8 * mean(results[0], whole_link, Metric::bytes_sent) /
                      mean(results[0], whole_link, Metric::throughput);
  if (const double resolution = (span + results[0].warmup()) * instant_width;
      packet_time < 100 * resolution) {
    add("clock", setup,
        fmt::format(
            "the run is so long beside a packet's time that delays are only good to about {}",
            format_quantity(resolution, Kind::time, 1)));
  }
  if (!setup.random()) return;
  // A quantile needs about ten packets beyond it.
  for (const auto& [needed, quantiles] :
       {std::pair(1e3, "delay_p99 and delay_p999"), std::pair(1e4, "delay_p999")}) {
    const std::string few = list_flows(setup, [&, least = needed](FlowId flow) {
      return !setup.link.flows()[flow].greedy &&
             std::ranges::any_of(results, [&](const Result& result) {
               const double sent = mean(result, flow, Metric::packets_sent);
               return sent > 0 && sent < least && (least == 1e3 || sent >= 1e3);
             });
    });
    if (!few.empty())
      add(quantiles, setup,
          fmt::format("{} sent under {} packets a replication, too few to trust {}", few, needed,
                      quantiles));
  }
}

std::vector<std::string> Cautions::messages() const {
  std::vector<std::string> messages;
  for (const Caution& caution : cautions_) {
    std::string& message = messages.emplace_back(caution.message);
    if (caution.first_point.empty()) continue;
    message +=
        fmt::format(" (at {}{})", caution.first_point,
                    caution.other_points == 0
                        ? ""
                        : ", and likewise at " + count_of(caution.other_points, "other point"));
  }
  return messages;
}

}  // namespace fairq
