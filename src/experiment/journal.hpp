// A folder of finished jobs, which any number of processes may fill at once. Each appends to a
// file of its own, so no locks are needed, and a torn record spoils nothing but itself.
#pragma once

#include <filesystem>
#include <map>
#include <mutex>
#include <optional>

#include "base/files.hpp"
#include "experiment/job.hpp"
#include "experiment/journal_header.hpp"

namespace fairq {

/// Safe to use from several threads.
class Journal {
 public:
  /// Finds the records that belong to the scenario with that fingerprint. If `audited`, only those
  /// with an audit count.
  Journal(std::filesystem::path folder, const Plan& plan, std::uint64_t fingerprint, bool audited);

  /// Knows only of what was there when it was opened.
  bool has(const Job& job) const { return index_.contains(job); }
  Sample load(const Job& job) const;
  /// Returns once the record is on the disk.
  void append(const Job& job, const Sample& sample);

 private:
  struct Place {
    std::size_t file = 0;
    std::uint64_t offset = 0;
    std::uint64_t size = 0;
  };

  void scan(const std::filesystem::path& file, const Plan& plan, bool audited);

  std::filesystem::path folder_;
  std::uint64_t fingerprint_;
  std::vector<std::filesystem::path> files_;
  std::map<Job, Place> index_;
  std::mutex mutex_;
  std::optional<FileHandle> log_;
};

}  // namespace fairq
