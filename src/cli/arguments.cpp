#include <algorithm>

#include <fmt/format.h>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>

#include <fairq/error.hpp>

#include "base/text.hpp"
#include "cli/command.hpp"

namespace fairq {
namespace {

namespace po = boost::program_options;

std::vector<po::option> split(const Command& command, const std::vector<std::string>& arguments) {
  po::options_description known;
  std::vector<std::string> names;
  for (const Flag& flag : command.flags) {
    const std::string spelling = flag.letter != 0 ? flag.name + ',' + flag.letter : flag.name;
    if (flag.value.empty()) {
      known.add_options()(spelling.c_str(), "");
    } else {
      known.add_options()(spelling.c_str(), po::value<std::string>(), "");
    }
    names.push_back("--" + flag.name);
  }
  try {
    // An abbreviation that works today would break when a later flag shares it.
    const int style = po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
    return po::command_line_parser(arguments).options(known).style(style).run().options;
  } catch (const po::unknown_option& error) {
    const std::string name = error.get_option_name().substr(0, error.get_option_name().find('='));
    throw InputError("", fmt::format("`{}` has no option {}{}", command.name, quote(name),
                                     suggest(name, names)));
  } catch (const po::error& error) {
    throw InputError("", error.what());
  }
}

}  // namespace

Invocation parse_arguments(const Command& command, const std::vector<std::string>& arguments,
                           const Registry& registry) {
  Invocation invocation{registry, "", {}};
  bool has_operand = false;
  for (const po::option& option : split(command, arguments)) {
    const std::string value = option.value.empty() ? "" : option.value[0];
    if (option.string_key.empty()) {
      if (has_operand || command.operand.empty())
        throw InputError("", fmt::format("`{}` did not expect {}", command.name, quote(value)));
      has_operand = true;
      invocation.operand = value;
      continue;
    }
    const Flag& flag = *std::ranges::find(command.flags, option.string_key, &Flag::name);
    if (invocation.has(flag.name) && !flag.repeats)
      throw InputError("--" + flag.name, "is given twice");
    if (!flag.value.empty() && (value.empty() || value.starts_with("--")))
      throw InputError("--" + flag.name, "needs its " + flag.value);
    invocation.flags[flag.name].push_back(value);
  }
  if (invocation.operand.empty() && !command.operand.empty() && !command.operand.starts_with('[')) {
    throw InputError("", fmt::format("`{0}` needs a {1}; see `fairq {0} --help`", command.name,
                                     command.operand));
  }
  return invocation;
}

}  // namespace fairq
