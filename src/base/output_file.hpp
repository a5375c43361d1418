#pragma once

#include <memory>
#include <ostream>

#include "base/files.hpp"

namespace fairq {

/// Where a path leads through symbolic links, whether or not a file is there. It stops at an open
/// descriptor, such as /proc/7/fd/2.
std::filesystem::path follow_links(const std::filesystem::path& path);

/// A file that appears whole at commit(), or not at all. Until then its contents have no name, so
/// nothing stays behind however the process ends. Devices, pipes and open descriptors such as
/// /dev/stderr are written directly, and "-" is standard output.
class OutputFile {
 public:
  enum class IfPresent { replace, keep };

  /// Throws at once if the place cannot be written, so that no run is wasted.
  explicit OutputFile(const std::filesystem::path& file);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// A failed write throws Error.
  std::ostream& stream() { return stream_; }
  void commit(IfPresent if_present = IfPresent::replace);

 private:
  class Buffer;

  int open_destination(const std::filesystem::path& file);
  void take_name(IfPresent if_present);
  void overwrite();

  std::string shown_;
  std::filesystem::path target_;  // Empty if it is written directly.
  FileHandle contents_;
  std::unique_ptr<Buffer> buffer_;
  std::ostream stream_;
};

}  // namespace fairq
