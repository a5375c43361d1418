#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <ostream>
#include <string>
#include <string_view>

namespace fairq {

/// The bytes of a file, or of standard input for "-". Throws InputError if it is unreadable or
/// longer than `limit`.
std::string read_file(const std::filesystem::path& file, std::size_t limit);

/// An open file, written without a buffer. Every failure throws an Error that names it.
class FileHandle {
 public:
  /// `flags` are those of open(2); `shown` is its name in errors.
  FileHandle(const std::filesystem::path& file, int flags, std::string shown);
  FileHandle(const FileHandle&) = delete;
  FileHandle& operator=(const FileHandle&) = delete;
  ~FileHandle();

  void write(std::string_view bytes) const;
  /// Returns once what was written would survive a power cut.
  void sync() const;

 private:
  int descriptor_;
  std::string shown_;
};

/// Makes the names in a folder survive a power cut.
void sync_folder(const std::filesystem::path& folder);

/// A name that no other process will choose, on this machine or another.
std::string unique_name();

/// A file that appears whole at commit(), or not at all. Devices and pipes are written directly,
/// and "-" is standard output.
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

  std::filesystem::path target_;
  std::filesystem::path temporary_;
  std::unique_ptr<Buffer> buffer_;
  std::ostream stream_{nullptr};
};

}  // namespace fairq
