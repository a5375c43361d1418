#include "estimates/row_fit.hpp"

#include <algorithm>

namespace fairq {
namespace {

constexpr std::size_t first_quantile = pooled_metrics.size() - quantile_metrics.size();

std::vector<double> block_sizes(const Pool& pool) {
  std::vector<double> sizes(pool.blocks().size());
  std::ranges::transform(pool.blocks(), sizes.begin(), &Pool::Block::replications);
  return sizes;
}

}  // namespace

RowFitter::RowFitter(const Pool& pool, bool with_quantiles)
    : pool_(pool), jackknife_(block_sizes(pool)), blocks_(pool.blocks().size()) {
  if (!with_quantiles || !pool.has_histograms() || pool.replications() < 2) return;
  for (const Pool::Block& block : pool.blocks()) readers_.emplace_back(block.histograms[0]);
}

void RowFitter::fit(FlowId row, RowFit& fit) {
  fit_sums(row_place(row, pool_.setup().row_count()), fit);
  if (!has_quantiles()) return;
  Histogram sum;
  for (std::size_t block = 0; block < blocks_.size(); ++block)
    readers_[block].add_next_to(sum, &blocks_[block]);
  all_.clear();
  sum.for_each([this](std::uint32_t bucket, std::uint64_t count) { all_.add(bucket, count); });
  for (std::size_t i = 0; i < quantile_fractions.size(); ++i)
    fit_quantile(quantile_fractions[i], pool_.extremes(row), fit.statistics[first_quantile + i]);
}

void RowFitter::fit_sums(std::size_t place, RowFit& fit) const {
  const std::vector<Pool::Block>& blocks = pool_.blocks();
  // Joining those before a block with those after it never subtracts, and so loses no digits.
  std::vector<PacketSums> after(blocks.size());
  for (std::size_t block = blocks.size() - 1; block > 0; --block) {
    after[block - 1] = after[block];
    after[block - 1].add(blocks[block].sums[place]);
  }
  fit.sums = {};
  fit.blocks_with_delays = fit.blocks_with_packets = 0;
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    after[block].add(fit.sums);
    for (std::size_t i = 0; i < first_quantile; ++i)
      fit.statistics[i].jackknifed.without[block] = after[block].value_of(pooled_metrics[i]);
    const PacketSums& own = blocks[block].sums[place];
    fit.sums.add(own);
    fit.blocks_with_delays += own.delays > 0 ? 1 : 0;
    fit.blocks_with_packets += own.exposed > 0 ? 1 : 0;
  }
  for (std::size_t i = 0; i < first_quantile; ++i) {
    fit.statistics[i].jackknifed.value = fit.sums.value_of(pooled_metrics[i]);
    fit.statistics[i].error = jackknife_.standard_error(fit.statistics[i].jackknifed);
  }
}

void RowFitter::fit_quantile(double fraction, const Pool::Extremes& extremes,
                             RowFit::Statistic& statistic) const {
  statistic = {{undefined}};
  if (all_.total() == 0) return;
  const auto in_range = [&](double delay) {
    return std::max(std::min(delay, extremes.longest_delay), extremes.least_delay);
  };
  const double quantile = all_.quantile_without({}, fraction);
  statistic.jackknifed.value = in_range(quantile);

  const std::uint32_t bucket = Histogram::bucket_of(quantile);
  const double low = Histogram::edge(bucket);
  const double high = Histogram::edge(bucket + 1);
  const auto beyond = [&](const RunningCounts& counts) {
    return static_cast<double>(counts.total() - counts.below(bucket)) -
           static_cast<double>(counts.in(bucket)) * (quantile - low) / (high - low);
  };
  const auto total = static_cast<double>(all_.total());
  const double all_beyond = beyond(all_);
  Jackknifed share{all_beyond / total};
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    statistic.jackknifed.without[block] = in_range(all_.quantile_without(blocks_[block], fraction));
    share.without[block] = (all_beyond - beyond(blocks_[block])) /
                           (total - static_cast<double>(blocks_[block].total()));
  }
  statistic.error = jackknife_.standard_error(statistic.jackknifed);
  // As many independent episodes of one size would leave the share beyond as uncertain.
  const double certainty = share.value / jackknife_.standard_error(share);
  statistic.episodes = std::min(certainty * certainty, all_beyond);

  constexpr std::uint64_t steep = 4;
  if (all_.in(bucket) > steep * (steep + std::min(all_.in(bucket - 1), all_.in(bucket + 1)))) {
    statistic.bucket_low = in_range(low);
    statistic.bucket_high = in_range(high);
  }
}

}  // namespace fairq
