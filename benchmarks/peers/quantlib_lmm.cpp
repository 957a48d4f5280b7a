// QuantLib's predictor-corrector evolver on the benchmark's model. Usage: quantlib_lmm PATHS
// Prints seconds, then the mean and standard error of one over the numeraire at 30 years.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ql/models/marketmodels/browniangenerators/mtbrowniangenerator.hpp>
#include <ql/models/marketmodels/correlations/expcorrelations.hpp>
#include <ql/models/marketmodels/evolvers/lognormalfwdratepc.hpp>
#include <ql/models/marketmodels/models/flatvol.hpp>

namespace ql = QuantLib;

int main(int, char** arguments) {
    const int paths = std::atoi(arguments[1]), rates = 120, factors = 3;
    const double step = 0.25, forward = std::expm1(0.03 * step) / step;
    std::vector<double> resets(rates + 1);
    for (int k = 0; k <= rates; ++k) resets[k] = step * (k + 1);

    const ql::EvolutionDescription grid(resets);
    const std::vector<double> volatilities(rates, 0.12), forwards(rates, forward), displacements(rates, 0.05);
    const auto correlation = ql::ext::make_shared<ql::ExponentialForwardCorrelation>(resets, 0.3, 0.1);
    const auto model = ql::ext::make_shared<ql::FlatVol>(volatilities, correlation, grid, factors, forwards, displacements);
    ql::LogNormalFwdRatePc evolver(model, ql::MTBrownianGeneratorFactory(1), ql::moneyMarketMeasure(grid));

    double sum = 0, squares = 0;
    const auto began = std::chrono::steady_clock::now();
    for (int path = 0; path < paths; ++path) {
        double deflator = 1 / (1 + step * forward);
        evolver.startNewPath();
        for (int k = 0; k < rates; ++k) {
            evolver.advanceStep();
            if (k < rates - 1) deflator /= 1 + step * evolver.currentState().forwardRate(k);
        }
        sum += deflator, squares += deflator * deflator;
    }
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    const double mean = sum / paths;
    std::printf("%.9g %.9g %.9g\n", seconds, mean, std::sqrt((squares / paths - mean * mean) / (paths - 1)));
}
