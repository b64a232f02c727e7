// Fits NIST's problems with Ceres under each of its dense settings, and prints the
// times and solutions as JSON. fits.py writes problems.h.

#include <ceres/ceres.h>

#include <chrono>
#include <cstdio>
#include <functional>
#include <vector>

using Vector = std::vector<double>;

struct Fit {
  std::function<ceres::CostFunction*()> cost;
  Vector start;
};

// A whole power by multiplication, which is much cheaper than pow.
template <int k, typename T>
T power(const T& x) {
  if constexpr (k == 1) return x;
  else return x * power<k - 1>(x);
}

// One block holds all the rows, which is faster than a block for each.
template <typename Model, int parameters>
Fit fit(int rows, Vector start) {
  return {[rows] { return new ceres::AutoDiffCostFunction<Model, ceres::DYNAMIC, parameters>(new Model, rows); }, start};
}

#include "problems.h"

void print_fit(const Fit& fit, const ceres::Solver::Options& options, int repeats) {
  Vector x;
  double best = 1e300;
  for (int k = 0; k < repeats; k++) {
    x = fit.start;
    ceres::Problem problem;
    problem.AddResidualBlock(fit.cost(), nullptr, x.data());
    ceres::Solver::Summary summary;
    auto start = std::chrono::steady_clock::now();
    ceres::Solve(options, &problem, &summary);
    best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  printf("{\"seconds\": %g, \"x\": [", best);
  for (size_t j = 0; j < x.size(); j++) printf("%s%.17g", j ? "," : "", x[j]);
  printf("]}");
}

int main(int, char** argv) {
  google::InitGoogleLogging(argv[0]);
  FLAGS_minloglevel = google::GLOG_FATAL;  // an overflow at a trial point is no news
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = 10000;
  const char* strategies[] = {"Levenberg–Marquardt", "dogleg", "subspace dogleg"};
  const char* separator = "[";
  for (double tolerance : {1e-18, 1e-15, 1e-12}) {
    options.function_tolerance = options.gradient_tolerance = options.parameter_tolerance = tolerance;
    for (auto solver : {ceres::DENSE_QR, ceres::DENSE_NORMAL_CHOLESKY}) {
      options.linear_solver_type = solver;
      for (int variant = 0; variant < 6; variant++) {
        int s = variant % 3;
        options.use_nonmonotonic_steps = variant >= 3;
        options.trust_region_strategy_type = s ? ceres::DOGLEG : ceres::LEVENBERG_MARQUARDT;
        options.dogleg_type = s == 2 ? ceres::SUBSPACE_DOGLEG : ceres::TRADITIONAL_DOGLEG;
        printf("%s{\"method\": \"%s%s, %s\", \"tolerance\": %g, \"fits\": [", separator, strategies[s],
               variant >= 3 ? ", nonmonotonic" : "", ceres::LinearSolverTypeToString(solver), tolerance);
        separator = ",";
        for (size_t k = 0; k < fits.size(); k++) {
          if (k) printf(",");
          print_fit(fits[k], options, 3);
        }
        printf("]}");
      }
    }
  }
  puts("]");
}
