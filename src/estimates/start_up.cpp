#include "estimates/start_up.hpp"

#include <algorithm>
#include <cmath>

#include "base/rounding.hpp"
#include "stats/student.hpp"

namespace fairq {
namespace {

bool is_steady(const Setup& setup, double warmup) {
  const double shortest_beginning = (setup.run.duration - warmup) / 128;
  return setup.run.duration != never &&
         std::ranges::all_of(setup.groups, [&](const FlowGroup& group) {
           return group.latest_start() <= warmup + shortest_beginning &&
                  group.stop >= setup.run.duration && !group.source.finite;
         });
}

// The largest move of top / bottom, as a beginning is left out, that chance does not explain.
double largest_move(const std::vector<Beginnings>& blocks, const Jackknife& jackknife,
                    double least_t, double Progress::* top, double Progress::* bottom) {
  const auto ratio = [&](const Progress& progress) { return progress.*top / progress.*bottom; };
  const auto move = [&](const Progress& all, const Progress& beginning) {
    Progress rest = all;
    rest.add(beginning, -1);
    return ratio(rest) - ratio(all);
  };
  Progress all;
  for (const Beginnings& block : blocks) all.add(block.back());
  double largest = 0;
  for (std::size_t part = 0; part + 1 < Beginnings().size() && all.*top > 0; ++part) {
    Progress beginning;
    for (const Beginnings& block : blocks) beginning.add(block[part]);
    // A beginning in which hardly anything was to be expected tells nothing.
    constexpr double least_expected = 10;
    if (top == &Progress::dropped && ratio(all) * beginning.offered < least_expected) continue;
    Jackknifed moves{move(all, beginning)};
    for (std::size_t left_out = 0; left_out < blocks.size(); ++left_out) {
      Progress others = all;
      Progress their_beginning = beginning;
      others.add(blocks[left_out].back(), -1);
      their_beginning.add(blocks[left_out][part], -1);
      moves.without[left_out] = move(others, their_beginning);
    }
    if (std::abs(moves.value) > least_t * jackknife.standard_error(moves))
      largest = std::max(largest, std::abs(moves.value) / ratio(all));
  }
  return largest > negligible ? largest : 0;
}

}  // namespace

std::vector<StartUpBias> start_up_biases(const Pool& pool, const Jackknife& jackknife,
                                         double warmup) {
  const Setup& setup = pool.setup();
  std::vector<StartUpBias> biases(setup.groups.size() + 1);
  const std::size_t count = pool.blocks().size();
  if (count < 2 || !pool.has_beginnings() || !setup.random() || !is_steady(setup, warmup))
    return biases;
  // Strict, because seven beginnings are each given the chance to stand out.
  static const StudentIntervals strict(0.998);
  const double least_t = strict.factor(static_cast<double>(count - 1));
  const auto bias_of = [&](const std::vector<Beginnings>& blocks) {
    return StartUpBias{
        largest_move(blocks, jackknife, least_t, &Progress::delay_sum, &Progress::delays),
        largest_move(blocks, jackknife, least_t, &Progress::dropped, &Progress::offered)};
  };
  std::vector<Beginnings> own(count);
  std::vector<Beginnings> link(count);
  for (std::size_t group = 0; group < setup.groups.size(); ++group) {
    for (std::size_t block = 0; block < count; ++block) {
      own[block] = pool.blocks()[block].beginnings[group];
      for (std::size_t part = 0; part < own[block].size(); ++part)
        link[block][part].add(own[block][part]);
    }
    biases[group] = bias_of(own);
  }
  biases.back() = bias_of(link);
  return biases;
}

}  // namespace fairq
