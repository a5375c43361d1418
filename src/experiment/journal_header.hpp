// A journal's journal.json: whose records it holds, and what was last asked of it.
#pragma once

#include <cstdint>
#include <filesystem>

#include <fairq/run.hpp>

#include "scenario/plan.hpp"

namespace fairq {

/// Makes the folder this plan's journal, or checks that it is, and returns the fingerprint that its
/// records carry. Throws InputError, with nothing touched, if it belongs to another scenario or
/// version.
std::uint64_t claim_journal(const Plan& plan, const RunOptions& options);

/// The last run that a journal was given.
struct JournalRequest {
  Plan plan;
  RunOptions options;
  std::uint64_t fingerprint = 0;
};

JournalRequest read_journal_request(const std::filesystem::path& folder, const Registry& registry);

}  // namespace fairq
