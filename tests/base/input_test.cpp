#include "base/encoding.hpp"
#include "base/json.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "support/support.hpp"

namespace fairq::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;
using namespace std::string_literals;

TEST(Quantity, ReadsUnitsAsPeopleWriteThem) {
  const std::vector<std::tuple<const char*, Kind, double>> cases{
      {"20 ms", Kind::time, 0.02},
      {"0.1ms", Kind::time, 0.0001},
      {"3 µs", Kind::time, 3e-6},
      {" 2 Min ", Kind::time, 120},
      {"1,5 h", Kind::time, 5400},
      {"0,125 seconds", Kind::time, 0.125},
      {"1e-3", Kind::time, 0.001},
      {".5 S", Kind::time, 0.5},
      {"4500 bit", Kind::size, 562.5},
      {"2 KiB", Kind::size, 2048},
      {"3 KB", Kind::size, 3000},
      {"1 500 Bytes", Kind::size, 1500},
      {"1\u00a0500\u00a0B", Kind::size, 1500},
      {"1,500,000", Kind::size, 1.5e6},
      {"1.500,5", Kind::size, 1500.5},
      {"1,500.5", Kind::size, 1500.5},
      {"2 Mbit/s", Kind::rate, 2e6},
      {"2 Mb/s", Kind::rate, 2e6},
      {"2 MB/s", Kind::rate, 16e6},
      {"2 mbps", Kind::rate, 2e6},
      {"64 Kbps", Kind::rate, 64e3},
      {"64 kb/s", Kind::rate, 64e3},
      {"280 Kibit/s", Kind::rate, 286'720},
      {"1 GBIT / S", Kind::rate, 1e9},
      {"1.1 Mbit/s", Kind::rate, 1.1e6},
      {"95%", Kind::number, 0.95},
      {"1.500 kB", Kind::size, 1500},
      {"9600 bps", Kind::rate, 9600}};
  for (const auto& [text, kind, value] : cases)
    EXPECT_EQ(parse_quantity(text, kind), value) << text;
}

TEST(Quantity, RefusesWhatIsAmbiguousOrWrong) {
  const std::vector<std::tuple<const char*, Kind, const char*>> cases{
      {"1,500 B", Kind::size, "thousands or decimals"},
      {"1.500 B", Kind::size, "may mark thousands"},
      {"5 m", Kind::time, "ambiguous"},
      {"2 mb/s", Kind::rate, "ambiguous"},
      {"2 MBPS", Kind::rate, "ambiguous"},
      {"2 kb", Kind::size, "ambiguous"},
      {"2 MB", Kind::rate, "unit of a size"},
      {"2 Mbti/s", Kind::rate, R"(mean "Mbit/s")"},
      {"5 ms", Kind::number, "plain number"},
      {"1 2", Kind::size, "expected a size"},
      {"1.2.3", Kind::time, "expected a time"},
      {"nan", Kind::time, "expected a time"},
      {"", Kind::time, "expected a time"},
      {"1e999", Kind::time, "out of range"},
      {"0x10", Kind::size, "unknown unit"}};
  for (const auto& row : cases) {
    EXPECT_THAT([&] { parse_quantity(std::get<0>(row), std::get<1>(row)); },
                ThrowsMessage<InputError>(HasSubstr(std::get<2>(row))));
  }
}

TEST(Encoding, DecodesTextAsItIsSaved) {
  for (const std::string& bytes :
       {"\xef\xbb\xbf\xc3\xa9\r\nab"s, "\xff\xfe\xe9\0\r\0\n\0a\0b\0"s, "\xfe\xff\0\xe9\0\n\0a\0b"s,
        "\xe9\0\n\0a\0b\0"s, "\xc3\xa9\rab"s}) {
    EXPECT_EQ(decode_text(bytes).text, "é\nab");
    EXPECT_EQ(decode_text(bytes).warning, "");
  }
  EXPECT_EQ(decode_text("a\n\xe9").text, "a\né");
  EXPECT_THAT(decode_text("a\n\xe9").warning, HasSubstr("line 2 is not UTF-8"));
  EXPECT_EQ(decode_text("\xe9", "CP1251").text, "й");
  EXPECT_THAT([] { decode_text("a", "klingon"); },
              ThrowsMessage<InputError>(HasSubstr("unknown encoding")));
}

TEST(Json, TakesCommentsAndTrailingCommasButNotInsideText) {
  EXPECT_EQ(parse_json("{\"a\": [1, 2, /* , */ ], // \"\n \"b,]\": \"\\\" //,}\", }"),
            Value(Object{{"a", List{1, 2}}, {"b,]", "\" //,}"}}));
  EXPECT_THROW(parse_json("[,]"), InputError);
  EXPECT_THROW(parse_json("{} {}"), InputError);
}

TEST(Json, ErrorsGiveLineAndColumn) {
  EXPECT_THAT([] { parse_json("{\n \"é\": 1 2}"); },
              ThrowsMessage<InputError>(HasSubstr("line 2, column 9")));
  EXPECT_THAT([] { parse_json("{“a”: 1}"); },
              ThrowsMessage<InputError>(HasSubstr("straight double quotes")));
  EXPECT_THAT([] { parse_json(std::string(100'000, '[')); },
              ThrowsMessage<InputError>(HasSubstr("limit of 64")));
}

TEST(Json, WritesWhatReadsBackExactly) {
  const Value value = Object{{"\x1b\"\\é\u009b", List{0.1, 1e-300, 1.0 / 3, -5, Value(), true,
                                                      List(40, "long enough to break")}}};
  EXPECT_EQ(parse_json(to_json(value)), value);
  EXPECT_EQ(parse_json(to_pretty_json(value)), value);
}

TEST(Text, ControlCodesAreShownAndWidthsCounted) {
  EXPECT_EQ(printable("a\x1b[2J\u009b\xff語"), R"(a\x1b[2J\xc2\x9b\xff語)");
  EXPECT_EQ(display_width("語e\u0301"), 3);
  EXPECT_EQ(shorten("abcdefghij", 7), "abc…hij");
  EXPECT_THAT(
      shorten_all({"udp 10.0.0.1:5001 > 10.0.0.9:80", "udp 10.0.0.1:5002 > 10.0.0.9:80", "tcp"},
                  16),
      testing::ElementsAre(HasSubstr(":5001"), HasSubstr(":5002"), "tcp"));
}

}  // namespace
}  // namespace fairq::test
