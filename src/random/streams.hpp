#pragma once

#include <cstdint>
#include <string_view>

#include <fairq/random.hpp>

namespace fairq {

enum class Role : std::uint64_t { source = 1, channel = 2, start = 3 };

/// The stream depends on these four alone, so a flow's traffic is the same under every scheduler,
/// sweep point and thread, and whatever other flows there are.
Random stream_for(std::uint64_t seed, std::uint64_t replication, std::string_view flow, Role role);

}  // namespace fairq
