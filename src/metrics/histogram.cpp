#include "metrics/histogram.hpp"

#include <cmath>

namespace fairq {
namespace {

constexpr std::uint32_t octave = 128;

template <class Count>
void widen(std::vector<Count>& counts, std::size_t added_in_front, std::size_t size) {
  std::vector<Count> wider(size);
  std::ranges::copy(counts, wider.begin() + static_cast<std::ptrdiff_t>(added_in_front));
  counts = std::move(wider);
}

}  // namespace

void Histogram::cover(std::uint32_t begin, std::uint32_t end) {
  begin = begin / octave * octave;
  end = (end + octave - 1) / octave * octave;
  if (counts_.empty()) first_ = begin;
  begin = std::min(begin, first_);
  end = std::max(end, first_ + static_cast<std::uint32_t>(counts_.size()));
  if (end - begin == counts_.size()) return;
  widen(counts_, first_ - begin, end - begin);
  if (!carries_.empty()) widen(carries_, first_ - begin, end - begin);
  first_ = begin;
}

void Histogram::carry(std::size_t index, std::uint64_t amount) {
  carries_.resize(counts_.size());
  carries_[index] += amount;
}

void Histogram::merge(const Histogram& other) {
  if (other.counts_.empty()) return;
  cover(other.first_, other.first_ + static_cast<std::uint32_t>(other.counts_.size()));
  const std::size_t offset = other.first_ - first_;
  for (std::size_t i = 0; i < other.counts_.size(); ++i) {
    const std::uint64_t sum = counts_[offset + i] + other.count(i);
    counts_[offset + i] = static_cast<std::uint8_t>(sum);
    if (sum > 0xff) carry(offset + i, sum >> 8U);
  }
}

void Histogram::quantiles(std::span<double> fractions, std::uint64_t total) const {
  const auto edge = [this](std::size_t index) {
    return std::bit_cast<double>(std::uint64_t{first_ + index} << shift);
  };
  std::size_t index = 0;
  std::uint64_t below = 0;
  for (double& fraction : fractions) {
    // The nearest rank; the factor keeps 0.95 * 100 from rounding up to 96.
    const double rank = std::ceil(fraction * static_cast<double>(total) * (1 - 0x1p-50));
    const auto wanted = std::max<std::uint64_t>(1, static_cast<std::uint64_t>(rank));
    while (below + count(index) < wanted) below += count(index++);
    const double within =
        (static_cast<double>(wanted - below) - 0.5) / static_cast<double>(count(index));
    fraction = edge(index) + within * (edge(index + 1) - edge(index));
  }
}

}  // namespace fairq
