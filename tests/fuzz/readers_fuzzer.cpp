// The entry points of libFuzzer, whose names it chooses.
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "traces/readers.hpp"

// Seeds the corpus, which scripts/fuzz gives as the last argument.
// NOLINTNEXTLINE(readability-identifier-naming,readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const std::filesystem::path corpus = (*argv)[*argc - 1];
  if (!std::filesystem::is_directory(corpus)) return 0;
  for (int index = 0; const std::string& sample : fairq::test::reader_samples()) {
    std::ofstream(corpus / ("sample-" + std::to_string(index++)), std::ios::binary) << sample;
  }
  return 0;
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fairq::test::check_readers({data, data + size});
  return 0;
}
