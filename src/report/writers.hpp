#pragma once

#include <iosfwd>
#include <vector>

#include <fairq/results.hpp>

#include "report/terminal.hpp"

namespace fairq {

/// With no `metrics`, it shows those that matter most in these results.
void write_table(std::ostream& out, const Results& results, const std::vector<Metric>& metrics = {},
                 const Terminal& terminal = {});
void write_json(std::ostream& out, const Results& results);
void write_csv(std::ostream& out, const Results& results);

/// One self-contained page. It simulates a replication again for its close-up charts.
void write_html(std::ostream& out, const Results& results);

}  // namespace fairq
