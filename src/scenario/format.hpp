// The scenario format, declared once. Checking, `fairq list` and the schema all follow it.
#pragma once

#include <vector>

#include <fairq/options.hpp>

namespace fairq {

inline constexpr int scenario_format = 1;

/// The whole document, as an object.
const Option& scenario_option();

/// The keys that every scheduler, or every source, takes beside its own.
std::vector<Option> common_options(Kind kind);
std::vector<Option> with_common_options(std::vector<Option> own, Kind kind);

/// Such as "above 0" or "from 0 to 1"; empty if any number will do.
std::string describe(const Range& range);

}  // namespace fairq
