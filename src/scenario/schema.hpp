#pragma once

#include <fairq/registry.hpp>

namespace fairq {

/// A JSON Schema (draft 7) for scenarios in their declared spelling.
Value scenario_schema(const Registry& registry);

}  // namespace fairq
