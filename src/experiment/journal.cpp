#include "experiment/journal.hpp"

#include <fcntl.h>

#include <fstream>

#include "experiment/record.hpp"

namespace fairq {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view log_extension = ".records";

bool fits(const Record& record, const Plan& plan) {
  if (record.job.point >= plan.points.size()) return false;
  const Setup& setup = *plan.points[record.job.point];
  const std::size_t flows = setup.link.flow_count();
  const Sample& sample = record.sample;
  const std::size_t checks = sample.audit ? sample.audit->worst.size() : 0;
  return record.job.scheduler < setup.schedulers.size() &&
         sample.measurement.cells.size() == cell_count(flows) &&
         sample.measurement.backlogs.size() == flows &&
         (checks == 0 || checks == flows * all_checks.size());
}

}  // namespace

Journal::Journal(fs::path folder, const Plan& plan, std::uint64_t fingerprint, bool audited)
    : folder_(std::move(folder)), fingerprint_(fingerprint) {
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_)) {
    if (entry.path().extension() == log_extension) scan(entry.path(), plan, audited);
  }
}

void Journal::scan(const fs::path& file, const Plan& plan, bool audited) {
  std::ifstream in(file, std::ios::binary);
  if (!in) throw InputError(file.string(), "cannot be read");
  const std::uint64_t size = fs::file_size(file);
  files_.push_back(file);
  std::uint64_t offset = 0;
  while (const std::optional<Record> record = read_record(in, size - offset)) {
    if (record->fingerprint != fingerprint_ || !fits(*record, plan))
      throw InputError(file.string(), "holds records of another scenario");
    const auto end = static_cast<std::uint64_t>(in.tellg());
    if (!audited || record->sample.audit)
      index_[record->job] = {files_.size() - 1, offset, end - offset};
    offset = end;
  }
}

Sample Journal::load(const Job& job) const {
  const Place& place = index_.at(job);
  std::ifstream in(files_[place.file], std::ios::binary);
  in.seekg(static_cast<std::streamoff>(place.offset));
  std::optional<Record> record = read_record(in, place.size);
  if (!record) throw Error(files_[place.file].string() + ": changed while it was being read");
  return std::move(record->sample);
}

void Journal::append(const Job& job, const Sample& sample) {
  const std::string record = encode_record(fingerprint_, job, sample);
  const std::scoped_lock lock(mutex_);
  try {
    if (!log_) {
      const fs::path file = folder_ / (unique_name() + std::string(log_extension));
      log_.emplace(file, O_WRONLY | O_CREAT | O_EXCL, file.string());
      sync_folder(folder_);
    }
    log_->write(record);
    log_->sync();
  } catch (const Error&) {
    log_.reset();  // Nothing after a torn record would be read.
    throw;
  }
}

}  // namespace fairq
