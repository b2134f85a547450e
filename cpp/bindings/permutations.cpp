#include "bindings/common.hpp"
#include "permutations/search.hpp"

namespace fejer::bindings {
namespace {

using namespace permutations;

Vector numbers(const py::handle& owner, const char* name, std::size_t size) {
  Vector values = to_vector(owner.attr(name).cast<DoubleArray>());
  if (values.size() != size) throw py::value_error(std::string(name) + " has the wrong size");
  return values;
}

// The fields are those of the classes in fejer.permutations._scores.
Criterion read_criterion(const py::handle& given, std::size_t n) {
  Criterion criterion;
  criterion.if_positive = criterion.if_negative = numbers(given, "linear", n);
  if (!given.attr("covariance").is_none()) criterion.covariance = numbers(given, "covariance", n * n);
  criterion.noise = given.attr("noise").cast<double>();
  criterion.scale = given.attr("scale").cast<double>();
  criterion.curvature = given.attr("curvature").cast<double>();
  criterion.least = given.attr("least").cast<double>();
  criterion.step = given.attr("step").cast<double>();
  return criterion;
}

Scenario read_scenario(const py::handle& given, std::size_t n) {
  const std::size_t m = py::len(given.attr("limits"));
  const Vector if_positive = numbers(given, "if_positive", m * n),
               if_negative = numbers(given, "if_negative", m * n);
  const Vector limits = numbers(given, "limits", m), noise = numbers(given, "noise", m),
               scale = numbers(given, "scale", m);
  Scenario scenario(m);
  for (std::size_t i = 0; i < m; ++i) {
    scenario[i].if_positive.assign(&if_positive[i * n], &if_positive[i * n] + n);
    scenario[i].if_negative.assign(&if_negative[i * n], &if_negative[i * n] + n);
    scenario[i].limit = limits[i], scenario[i].noise = noise[i], scenario[i].scale = scale[i];
  }
  return scenario;
}

std::unique_ptr<Search> make_search(const DoubleArray& values, const py::list& criteria,
                                    const py::list& scenarios, const py::array_t<bool>& below,
                                    bool has_precedences) {
  permutations::Problem problem{
      to_vector(values), {}, {}, std::vector<Order>(values.size()), has_precedences};
  for (std::int16_t place = 0; place < problem.size(); ++place)
    for (std::int16_t other = 0; other < problem.size(); ++other)
      if (below.at(other, place)) problem.below[place].push_back(other);
  for (const py::handle& criterion : criteria)
    problem.criteria.push_back(read_criterion(criterion, values.size()));
  for (const py::handle& scenario : scenarios)
    problem.scenarios.push_back(read_scenario(scenario, values.size()));
  return std::make_unique<Search>(std::move(problem));
}

py::array points(const Search& search) {
  Vector all, x;
  for (const auto& entry : search.archive().entries()) {
    search.problem().arrange(entry->order, x);
    all.insert(all.end(), x.begin(), x.end());
  }
  return to_array(all).reshape({length(search.archive().entries()), search.problem().size()});
}

const Room room("permutations", [](py::module_& module) {
  py::class_<Search>(module, "Search")
      .def(py::init(&make_search))
      .def("run",
           [](Search& search, Monitor& monitor, double sign) {
             const Computing computing(monitor);
             return static_cast<int>(search.run(monitor, sign));
           })
      .def("points", points)
      .def("open_bound", &Search::open_bound);
});

}  // namespace
}  // namespace fejer::bindings
