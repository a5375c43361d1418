// A sample as a journal stores it. docs/campaigns.md describes the format.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>

#include "experiment/job.hpp"

namespace fairq {

struct Record {
  std::uint64_t fingerprint = 0;  ///< Of the scenario.
  Job job;
  Sample sample;
};

std::string encode_record(std::uint64_t fingerprint, const Job& job, const Sample& sample);

/// Empty at the end of the file, and for a record that is torn or damaged. `available` is the
/// number of bytes left in the file.
std::optional<Record> read_record(std::istream& in, std::uint64_t available);

}  // namespace fairq
