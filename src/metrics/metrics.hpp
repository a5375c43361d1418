#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include <fairq/options.hpp>
#include <fairq/results.hpp>

#include "base/sentinels.hpp"

namespace fairq {

struct MetricInfo {
  Metric metric;
  std::string_view name;
  Kind kind;
  std::string_view help;
};

/// In the order of the enumeration.
inline constexpr auto all_metrics = std::to_array<MetricInfo>({
    {Metric::packets_offered, "packets_offered", Kind::number, "packets that arrived"},
    {Metric::packets_sent, "packets_sent", Kind::number, "packets delivered"},
    {Metric::packets_dropped, "packets_dropped", Kind::number, "packets lost, by any cause"},
    {Metric::bytes_sent, "bytes_sent", Kind::size, "bytes delivered"},
    {Metric::offered_rate, "offered_rate", Kind::rate, "bits that arrived, per second"},
    {Metric::throughput, "throughput", Kind::rate, "bits delivered, per second"},
    {Metric::loss, "loss", Kind::number, "packets dropped / packets offered"},
    {Metric::wait_mean, "wait_mean", Kind::time, "arrival to first bit of the successful attempt"},
    {Metric::delay_mean, "delay_mean", Kind::time, "arrival to last bit sent"},
    {Metric::delay_max, "delay_max", Kind::time,
     "the longest delay of a replication; `worst` is the longest of all"},
    {Metric::delay_p50, "delay_p50", Kind::time, "the median delay, within 1%"},
    {Metric::delay_p95, "delay_p95", Kind::time, "the 95th percentile of the delay, within 1%"},
    {Metric::delay_p99, "delay_p99", Kind::time, "the 99th percentile"},
    {Metric::delay_p999, "delay_p999", Kind::time, "the 99.9th percentile"},
    {Metric::jitter, "jitter", Kind::time, "standard deviation of the delay"},
    {Metric::queue_mean, "queue_mean", Kind::number,
     "mean packets held, the one being sent included"},
    {Metric::packets_left, "packets_left", Kind::number, "packets still held at the end"},
    {Metric::failed_attempts, "failed_attempts", Kind::number, "transmissions into a bad channel"},
    {Metric::dropped_by_buffer, "dropped_by_buffer", Kind::number,
     "packets that met a full buffer"},
    {Metric::dropped_by_channel, "dropped_by_channel", Kind::number,
     "packets that ran out of retries"},
    {Metric::utilization, "utilization", Kind::number, "link only: the fraction of time busy"},
    {Metric::fairness_deviation, "fairness_deviation", Kind::rate,
     "link only: sum of abs(throughput - guaranteed rate)"},
    {Metric::jain_index, "jain_index", Kind::number,
     "link only: Jain's index of throughput / max-min share"},
});

inline constexpr std::size_t flow_metric_count = static_cast<std::size_t>(Metric::utilization);

constexpr const MetricInfo& info_of(Metric metric) {
  return all_metrics[static_cast<std::size_t>(metric)];
}

/// Those that exist for a flow, or for `whole_link`.
constexpr std::span<const MetricInfo> metrics_of(FlowId flow) {
  return {all_metrics.data(), flow == whole_link ? all_metrics.size() : flow_metric_count};
}

/// All the metrics of a replication lie in one array: first the link's, then each row's. The rows
/// are the flows, and then the groups of copies.
constexpr std::size_t cell_count(std::size_t rows) {
  return all_metrics.size() + rows * flow_metric_count;
}

constexpr std::size_t cell_of(FlowId flow, Metric metric) {
  return (flow == whole_link ? 0 : cell_count(flow)) + static_cast<std::size_t>(metric);
}

/// Other arrays have one item for each row, and then one for the link.
constexpr std::size_t row_place(FlowId row, std::size_t rows) {
  return row == whole_link ? rows : row;
}

inline constexpr std::array quantile_metrics{Metric::delay_p50, Metric::delay_p95,
                                             Metric::delay_p99, Metric::delay_p999};
inline constexpr std::array quantile_fractions{0.5, 0.95, 0.99, 0.999};

/// Whether the value for several flows together is the sum of theirs.
constexpr bool adds_up(Metric metric) {
  return metric != Metric::loss && info_of(metric).kind != Kind::time &&
         static_cast<std::size_t>(metric) < flow_metric_count;
}

/// Stands for the whole link in a column of flow names, so no flow may have it.
inline constexpr std::string_view link_row_name = "(link)";

}  // namespace fairq
