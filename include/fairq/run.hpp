#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stop_token>
#include <string_view>

#include <fairq/error.hpp>
#include <fairq/registry.hpp>
#include <fairq/results.hpp>
#include <fairq/scenario.hpp>

namespace fairq {

/// A packet that left or was dropped. The names are lent for the call only.
struct PacketRecord {
  std::string_view scheduler;
  std::size_t point = 0;  ///< The sweep point, from 0.
  std::size_t replication = 0;
  std::string_view flow_name;
  Packet packet;
  std::optional<double> start;  ///< Of its last transmission; empty if a buffer dropped it.
  double departure = 0;         ///< Or the time of the drop.
  bool sent = false;
};

/// None of these changes a simulated number.
struct RunOptions {
  unsigned jobs = 0;                         ///< Threads; 0 for one a core.
  std::optional<std::size_t> replication{};  ///< Run only this one, counted from 0.
  bool keep_values = false;
  bool audit = false;
  std::filesystem::path journal{};  ///< Record finished work in this folder, and resume from it.
  std::stop_token stop{};           ///< A request makes run() throw Cancelled.
  /// Told the fraction done, from any of the run's threads but from one at a time.
  std::function<void(double)> on_progress{};
  /// Sees every packet, warm-up included. The run then keeps to the calling thread.
  std::function<void(const PacketRecord&)> on_packet{};
};

/// Simulates every scheduler at every sweep point. Throws InputError for a bad scenario.
Results run(const Scenario& scenario, const RunOptions& options = {},
            const Registry& registry = Registry());

/// Every analytic result that applies, without simulating.
Results theory(const Scenario& scenario, const Registry& registry = Registry());

}  // namespace fairq
