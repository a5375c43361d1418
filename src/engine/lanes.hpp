// Starts the sources and channels of one replication.
#pragma once

#include <cstdint>
#include <memory>

#include "engine/setup.hpp"

namespace fairq {

/// The flow's source as the link meets it: within `start` and `stop`, and behind its shaper.
/// A greedy flow has one event, at its start.
std::unique_ptr<Source> start_arrivals(const Setup& setup, FlowId flow, std::uint64_t replication);

/// The flow's source itself.
std::unique_ptr<Source> start_source(const Setup& setup, FlowId flow, std::uint64_t replication);

std::unique_ptr<Channel> start_channel(const Setup& setup, FlowId flow, std::uint64_t replication);

/// The changes of the flow's channel, as late as a scheduler learns of them. A change's size is 1
/// for good and 0 for bad. The state at time 0 is known at once.
std::unique_ptr<Source> start_predictions(const Setup& setup, FlowId flow,
                                          std::uint64_t replication);

}  // namespace fairq
