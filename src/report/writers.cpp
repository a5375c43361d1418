#include "report/writers.hpp"

namespace fairq {

void write(std::ostream& out, const Results& results, Format format) {
  if (format == Format::table) write_table(out, results);
  if (format == Format::json) write_json(out, results);
  if (format == Format::csv) write_csv(out, results);
}

}  // namespace fairq
