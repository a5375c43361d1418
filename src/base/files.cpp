#include "base/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <optional>
#include <random>
#include <system_error>

#include <fmt/format.h>

#include <fairq/error.hpp>

#include "base/quantity.hpp"

namespace fairq {
namespace {

namespace fs = std::filesystem;

std::string last_error() {
  return std::generic_category().message(errno);
}

[[noreturn]] void write_failed(const std::string& shown, const std::string& cause) {
  throw Error(fmt::format("{}: cannot write: {}", shown, cause));
}

void write_all(int descriptor, std::string_view bytes, const std::string& shown) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) write_failed(shown, last_error());
    if (written > 0) bytes.remove_prefix(written);
  }
}

}  // namespace

std::string read_file(const fs::path& file, std::size_t limit) {
  const bool piped = file == "-";
  const std::string shown = piped ? "standard input" : file.string();
  const auto too_long = [&] {
    return InputError(shown, "larger than the limit of " +
                                 format_quantity(static_cast<double>(limit), Kind::size));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(
      piped ? nullptr : std::fopen(file.c_str(), "rb"), std::fclose);
  std::FILE* const in = piped ? stdin : opened.get();
  if (in == nullptr) throw InputError(shown, "cannot read: " + last_error());

  std::string bytes;
  std::error_code unknown;
  if (const auto size = fs::file_size(file, unknown); !piped && !unknown) {
    if (size > limit) throw too_long();
    bytes.reserve(size);
  }
  std::array<char, 1U << 16U> block{};
  while (std::feof(in) == 0 && std::ferror(in) == 0) {
    const std::size_t count = std::fread(block.data(), 1, block.size(), in);
    if (bytes.size() + count > limit) throw too_long();
    bytes.append(block.data(), count);
  }
  if (std::ferror(in) != 0) throw InputError(shown, "cannot read: " + last_error());
  return bytes;
}

FileHandle::FileHandle(const fs::path& file, int flags, std::string shown)
    : descriptor_(::open(file.c_str(), flags | O_CLOEXEC, 0666)), shown_(std::move(shown)) {
  if (descriptor_ < 0) write_failed(shown_, last_error());
}

FileHandle::~FileHandle() {
  ::close(descriptor_);
}

void FileHandle::write(std::string_view bytes) const {
  write_all(descriptor_, bytes, shown_);
}

void FileHandle::sync() const {
  // EINVAL: a pipe or device, which has nothing to keep.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) write_failed(shown_, last_error());
}

void sync_folder(const fs::path& folder) {
  FileHandle(folder, O_RDONLY | O_DIRECTORY, folder.string()).sync();
}

std::string unique_name() {
  std::random_device entropy;
  return fmt::format("{:08x}{:08x}", entropy(), entropy());
}

class OutputFile::Buffer : public std::streambuf {
 public:
  Buffer() { setp(block_.begin(), block_.end()); }

  std::optional<FileHandle> file;  // Empty for standard output.

 protected:
  int sync() override {
    const std::string_view bytes(pbase(), pptr());
    setp(block_.begin(), block_.end());
    if (file) {
      file->write(bytes);
    } else {
      write_all(STDOUT_FILENO, bytes, "standard output");
    }
    return 0;
  }

  int_type overflow(int_type next) override {
    sync();
    if (next != traits_type::eof()) sputc(traits_type::to_char_type(next));
    return 0;
  }

 private:
  std::array<char, 1U << 16U> block_{};
};

OutputFile::OutputFile(const fs::path& file) : buffer_(std::make_unique<Buffer>()) {
  stream_.rdbuf(buffer_.get());
  stream_.exceptions(std::ios::badbit);
  if (file == "-" || file == "/dev/stdout") return;
  std::error_code ignored;
  const fs::file_status status = fs::status(file, ignored);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    buffer_->file.emplace(file, O_WRONLY, file.string());
    return;
  }
  // Through a symbolic link, replace the file and keep the link.
  target_ = fs::exists(status) ? fs::canonical(file) : file;
  if (fs::exists(status) && ::access(file.c_str(), W_OK) != 0) write_failed(file, last_error());
  temporary_ = target_.parent_path() / (".fairq-" + unique_name() + ".tmp");
  buffer_->file.emplace(temporary_, O_WRONLY | O_CREAT | O_EXCL, file.string());
  if (fs::exists(status)) fs::permissions(temporary_, status.permissions(), ignored);
}

OutputFile::~OutputFile() {
  std::error_code ignored;
  if (!temporary_.empty()) fs::remove(temporary_, ignored);
}

void OutputFile::commit(IfPresent if_present) {
  stream_.flush();
  if (temporary_.empty()) return;
  buffer_->file->sync();
  std::error_code error;
  if (if_present == IfPresent::keep) {
    // A link fails if the name is taken. Without links on the file system, a look must do.
    fs::create_hard_link(temporary_, target_, error);
    if (fs::exists(target_)) return;
  }
  fs::rename(temporary_, target_, error);
  if (error) write_failed(target_.string(), error.message());
  temporary_.clear();
}

}  // namespace fairq
