#pragma once

#include <span>
#include <string>
#include <vector>

#include <fairq/results.hpp>

#include "engine/setup.hpp"

namespace fairq {

/// Warnings about results that are not to be trusted. A topic is said once for a whole sweep.
class Cautions {
 public:
  void add(const std::string& topic, const Setup& setup, const std::string& message);
  /// Looks over the results of all schedulers at one point.
  void review(std::span<const Result> results, bool warmup_settled);

  std::vector<std::string> messages() const;

 private:
  struct Caution {
    std::string topic;
    std::string message;
    std::string first_point;
    std::size_t other_points = 0;
  };

  void review_growth(std::span<const Result> results);
  void review_counts(std::span<const Result> results);

  std::vector<Caution> cautions_;
};

}  // namespace fairq
