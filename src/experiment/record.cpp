#include "experiment/record.hpp"

#include <zlib.h>

#include <bit>
#include <istream>
#include <stdexcept>

#include <boost/endian/conversion.hpp>

namespace fairq {
namespace {

constexpr std::size_t word_size = 8;
constexpr std::size_t header_size = 2 * word_size;  // The body's length and its CRC-32.

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

std::uint64_t checksum(std::string_view body) {
  return crc32_z(0, bytes_of(body), body.size());
}

struct Writer {
  std::string bytes;

  template <class T>
  void word(const T& value) {
    std::uint64_t bits = 0;
    if constexpr (std::is_floating_point_v<T>) {
      bits = std::bit_cast<std::uint64_t>(value);
    } else {
      bits = value;
    }
    bytes.resize(bytes.size() + word_size);
    boost::endian::store_little_u64(
        reinterpret_cast<unsigned char*>(&bytes[bytes.size() - word_size]), bits);
  }

  template <class T>
  void length(const std::vector<T>& items) {
    word(items.size());
  }

  template <class T>
  void presence(const std::optional<T>& thing) {
    word(thing.has_value());
  }
};

// Throws std::out_of_range past the end.
struct Reader {
  std::string_view bytes;

  std::uint64_t take() {
    const std::string_view whole = std::exchange(bytes, bytes.substr(word_size));
    return boost::endian::load_little_u64(bytes_of(whole));
  }

  template <class T>
  void word(T& value) {
    if constexpr (std::is_floating_point_v<T>) {
      value = std::bit_cast<double>(take());
    } else {
      value = static_cast<T>(take());
    }
  }

  template <class T>
  void length(std::vector<T>& items) {
    const std::uint64_t count = take();
    if (count > bytes.size() / word_size) throw std::out_of_range("record");
    items.resize(count);
  }

  template <class T>
  void presence(std::optional<T>& thing) {
    if (take() != 0) thing.emplace();
  }
};

// The one list of a record's words, for both directions.
void transfer(auto& io, auto& fingerprint, auto& job, auto& sample) {
  const auto words = [&io](auto&... values) { (io.word(values), ...); };
  words(fingerprint, job.point, job.replication, job.scheduler, sample.warmup.time,
        sample.warmup.settled);
  io.length(sample.measurement.cells);
  for (auto& cell : sample.measurement.cells) words(cell);
  io.length(sample.measurement.backlogs);
  for (auto& quarters : sample.measurement.backlogs) std::apply(words, quarters);
  io.presence(sample.audit);
  if (!sample.audit) return;
  words(sample.audit->buffer_drops, sample.audit->channel_errors);
  io.length(sample.audit->worst);
  for (auto& worst : sample.audit->worst)
    words(worst.observed, worst.bound, worst.time, worst.other, worst.breached);
}

}  // namespace

std::string encode_record(std::uint64_t fingerprint, const Job& job, const Sample& sample) {
  Writer body;
  transfer(body, fingerprint, job, sample);
  Writer header;
  header.word(body.bytes.size());
  header.word(checksum(body.bytes));
  return header.bytes + body.bytes;
}

std::optional<Record> read_record(std::istream& in, std::uint64_t available) {
  std::string bytes(header_size, '\0');
  if (available < header_size || !in.read(bytes.data(), header_size)) return std::nullopt;
  Reader header{bytes};
  const std::uint64_t length = header.take();
  const std::uint64_t expected = header.take();
  if (length > available - header_size) return std::nullopt;
  bytes.resize(length);
  if (!in.read(bytes.data(), static_cast<std::streamsize>(length)) || checksum(bytes) != expected)
    return std::nullopt;
  try {
    Record record;
    Reader body{bytes};
    transfer(body, record.fingerprint, record.job, record.sample);
    return record;
  } catch (const std::out_of_range&) {
    return std::nullopt;
  }
}

}  // namespace fairq
