#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <span>
#include <string>

namespace fairq {

/// One stream of random numbers (xoshiro256++); a standard uniform random bit generator.
class Random {
 public:
  using result_type = std::uint64_t;

  explicit Random(std::uint64_t seed);

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }

  result_type operator()() {
    auto& [a, b, c, d] = state_;
    const result_type result = std::rotl(a + d, 23) + a;
    const result_type shifted = b << 17U;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }

  /// Uniform on (0, 1].
  double uniform() { return static_cast<double>(((*this)() >> 11U) + 1) * 0x1p-53; }
  double exponential(double mean);
  /// Another stream, independent of this one.
  Random fork() { return Random((*this)()); }

 private:
  std::array<std::uint64_t, 4> state_{};
};

/// The law of a size or a period. Shared between threads, so it holds no changing state.
class Distribution {
 public:
  /// A moment or a limit that does not exist is infinite.
  struct Facts {
    std::string type;  ///< As in a scenario, or "constant".
    double mean = 0;
    double mean_square = 0;
    double min = 0;
    double max = 0;
    /// Moments exist below this order only.
    double tail_index = std::numeric_limits<double>::infinity();
  };

  virtual ~Distribution() = default;
  virtual Facts facts() const = 0;
  virtual double draw(Random& random) const = 0;
  /// The same numbers as repeated draws.
  virtual void fill(Random& random, std::span<double> values) const {
    for (double& value : values) value = draw(random);
  }
};

}  // namespace fairq
