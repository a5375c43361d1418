#include "support/support.hpp"
#include "traces/readers.hpp"

namespace fairq::test {
namespace {

std::string mutated(std::string bytes, Dice& dice) {
  for (int edits = dice.between(1, 3); edits > 0 && !bytes.empty(); --edits) {
    const auto anywhere = [&] { return dice.between(0, static_cast<int>(bytes.size()) - 1); };
    const int at = anywhere();
    const int kind = dice.between(0, 3);
    if (kind == 0) bytes[at] = static_cast<char>(dice.between(0, 255));
    if (kind == 1) bytes[at] = bytes[anywhere()];
    if (kind == 2) bytes.insert(at, bytes.substr(anywhere(), dice.between(1, 8)));
    if (kind == 3) bytes.erase(at, dice.between(1, 8));
  }
  return bytes;
}

TEST(Readers, AcceptSoundlyOrRefuseClearlyWhateverTheBytes) {
  Dice dice(1);
  for (const std::string& sample : reader_samples()) {
    EXPECT_GT(check_readers(sample), 0) << printable(sample);
    int accepted = 0;
    for (int i = 0; i < 1500; ++i) {
      const std::string bytes = mutated(sample, dice);
      ASSERT_NO_THROW(accepted += check_readers(bytes)) << printable(bytes);
    }
    EXPECT_GT(accepted, 0);
  }
}

}  // namespace
}  // namespace fairq::test
