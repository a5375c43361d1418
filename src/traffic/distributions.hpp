#pragma once

#include <memory>
#include <vector>

#include <fairq/registry.hpp>

namespace fairq {

using DistributionType = ComponentType<std::shared_ptr<const Distribution>(const Options&)>;

/// Their options are times or sizes, as `kind` says.
const std::vector<DistributionType>& distribution_types(Kind kind);

std::shared_ptr<const Distribution> constant_distribution(double value);
std::shared_ptr<const Distribution> exponential_distribution(double mean);

/// Draws in batches from a class that has `double sample(Random&) const`.
template <class Law>
class Sampled : public Distribution {
 public:
  Facts facts() const final { return facts_; }
  double draw(Random& random) const final { return law().sample(random); }

  [[gnu::flatten]] void fill(Random& random, std::span<double> values) const final {
    Random local = random;
    for (double& value : values) value = law().sample(local);
    random = local;
  }

 private:
  friend Law;
  explicit Sampled(Facts facts) : facts_(std::move(facts)) {}
  const Law& law() const { return static_cast<const Law&>(*this); }

  Facts facts_;
};

DistributionType empirical_type(Kind kind);

}  // namespace fairq
