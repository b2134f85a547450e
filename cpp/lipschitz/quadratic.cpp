#include "lipschitz/quadratic.hpp"

#include <cmath>

#include "linalg/cholesky/dense_factor.hpp"

namespace fejer::lipschitz {
namespace {

// The augmented Lagrangian, on models that vary by about 1.
constexpr int kMostRounds = 8, kMostNewtonSteps = 20, kMostHalvings = 24;
constexpr double kFirstPenalty = 4, kPenaltyGrowth = 5, kLargestConstant = 1e6;
constexpr double kSettledChange = 1e-5, kLeastDecrease = 1e-12;
// The shifts that are tried until the Hessian is positive definite.
constexpr double kFirstShift = 1e-10, kSecondShift = 1e-3, kShiftGrowth = 4, kLargestShift = 1e10;
// A fit tries weights for the curvature from 1 downwards.
constexpr double kCurvatureStep = 30, kLeastCurvature = 1e-7, kNugget = 1e-12;

double dot(const double* a, const double* b, int size) {
  double sum = 0;
  for (int i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

// Scales a model so that it varies by about 1 over the unit ball.
void normalise(Quadratic& model) {
  double size = 0;
  for (const double entry : model.gradient) size = std::max(size, std::abs(entry));
  for (const double entry : model.hessian) size = std::max(size, std::abs(entry));
  if (size == 0) return;
  model.constant = clip(model.constant / size, -kLargestConstant, kLargestConstant);
  for (double& entry : model.gradient) entry /= size;
  for (double& entry : model.hessian) entry /= size;
}

// The augmented Lagrangian  φ(s) = q₀(s) + Σ max(0, λⱼ + ρ·qⱼ(s))² / (2ρ),  minimised over a box by
// projected Newton steps.
class Lagrangian {
 public:
  Lagrangian(const Quadratic& objective, const std::vector<Quadratic>& limits, const Vector& lower,
             const Vector& upper)
      : objective_(objective),
        limits_(limits),
        lower_(lower),
        upper_(upper),
        size_(length(lower)),
        multipliers_(limits.size()),
        slope_(size_),
        next_(size_),
        gradient_(size_),
        direction_(size_),
        hessian_(size_ * size_) {}

  // False once no step gains anything.
  bool descend(Vector& step) {
    differentiate(step);
    if (!find_direction(step)) return false;
    const double now = value(step);
    double stride = 1;
    for (const double entry : direction_) stride = std::min(stride, 2 / std::abs(entry));
    for (int halvings = 0; halvings < kMostHalvings; ++halvings, stride /= 2) {
      for (int i = 0; i < size_; ++i) next_[i] = clip(step[i] - stride * direction_[i], lower_[i], upper_[i]);
      if (value(next_) < now) {
        step.swap(next_);
        return true;
      }
    }
    return false;
  }

  // λⱼ ← max(0, λⱼ + ρ·qⱼ). False once the limits hold and the multipliers have settled.
  bool tighten(const Vector& step) {
    double change = 0;
    for (int j = 0; j < length(limits_); ++j) {
      const double updated = pull(j, step);
      change = std::max(change, std::abs(updated - multipliers_[j]) / penalty_);
      multipliers_[j] = updated;
    }
    penalty_ *= kPenaltyGrowth;
    return change > kSettledChange;
  }

 private:
  double pull(int j, const Vector& step) const {
    return std::max(0.0, multipliers_[j] + penalty_ * limits_[j](step));
  }

  double value(const Vector& step) const {
    double sum = objective_(step);
    for (int j = 0; j < length(limits_); ++j) {
      const double force = pull(j, step);
      sum += force * force / (2 * penalty_);
    }
    return sum;
  }

  void differentiate(const Vector& step) {
    gradient_.assign(size_, 0);
    hessian_.assign(size_ * size_, 0);
    add(objective_, step, 1, 0);
    for (int j = 0; j < length(limits_); ++j) {
      if (const double force = pull(j, step); force > 0) add(limits_[j], step, force, penalty_);
    }
  }

  void add(const Quadratic& model, const Vector& step, double weight, double penalty) {
    for (int i = 0; i < size_; ++i) {
      slope_[i] = model.gradient[i] + dot(&model.hessian[i * size_], step.data(), size_);
      gradient_[i] += weight * slope_[i];
      for (int k = 0; k <= i; ++k) {
        hessian_[k * size_ + i] += weight * model.hessian[i * size_ + k] + penalty * slope_[i] * slope_[k];
      }
    }
  }

  // Holds the variables that press on a bound, and shifts the Hessian until it is positive definite.
  bool find_direction(const Vector& step) {
    for (int i = 0; i < size_; ++i) {
      const double room = gradient_[i] > 0 ? step[i] - lower_[i] : upper_[i] - step[i];
      if (room > 0) continue;
      for (int k = 0; k < size_; ++k) hessian_[k * size_ + i] = hessian_[i * size_ + k] = 0;
      hessian_[i * size_ + i] = 1;
      gradient_[i] = 0;
    }
    for (double shift = kFirstShift; shift < kLargestShift;
         shift = std::max(kShiftGrowth * shift, kSecondShift)) {
      for (int i = 0; i < size_; ++i) hessian_[i * size_ + i] += shift;
      factor_ = hessian_;
      if (factor_cholesky(factor_.data(), size_, 0) > 0) continue;
      direction_ = gradient_;
      solve_cholesky(factor_.data(), size_, direction_.data());
      return dot(direction_.data(), gradient_.data(), size_) > kLeastDecrease;
    }
    return false;
  }

  const Quadratic& objective_;
  const std::vector<Quadratic>& limits_;
  const Vector &lower_, &upper_;
  int size_;
  double penalty_ = kFirstPenalty;
  Vector multipliers_, slope_, next_;
  Vector gradient_, direction_;
  Vector hessian_, factor_;  // lower triangles, by columns
};

}  // namespace

double Quadratic::operator()(const Vector& step) const {
  const int size = length(step);
  double sum = constant;
  for (int i = 0; i < size; ++i)
    sum += step[i] * (gradient[i] + dot(&hessian[i * size], step.data(), size) / 2);
  return sum;
}

void Quadratic::bend(double weight) {
  const int size = length(gradient);
  for (int i = 0; i < size; ++i) hessian[i * size + i] += 2 * weight;
}

// Ridge regression in its kernel form, whose size is the number of points and not of coefficients:
//   K w = rises,  Kᵢⱼ = sᵢ·sⱼ + c((sᵢ·sⱼ)² + δᵢⱼ·roughness²·‖sᵢ‖⁶),  q(s) = Σ wᵢ (sᵢ·s + c(sᵢ·s)²)
// The weight c of curvature against slope is large near a minimum and small on a hillside. The likeliest is
// taken: that with the least  n·log(risesᵀw) + log det K.
Quadratic fit_quadratic(int dimensions, const Vector& steps, const Vector& rises, double roughness) {
  const int count = length(rises);
  const auto row = [&](int i) { return &steps[i * dimensions]; };
  Vector products(count * count), kernel(count * count), weights(count), solution;
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j <= i; ++j) products[j * count + i] = dot(row(i), row(j), dimensions);
  }
  double curvature = 0, least_misfit = kInfinity;
  for (double c = 1; c > kLeastCurvature && count > 0; c /= kCurvatureStep) {
    for (int k = 0; k < count * count; ++k) kernel[k] = products[k] + c * products[k] * products[k];
    for (int k = 0; k < count * count; k += count + 1) {
      const double square = products[k];
      kernel[k] = kernel[k] * (1 + kNugget) + c * roughness * roughness * square * square * square;
    }
    if (factor_cholesky(kernel.data(), count, 0) > 0) break;
    solution = rises;
    solve_cholesky(kernel.data(), count, solution.data());
    double misfit = count * std::log(dot(solution.data(), rises.data(), count));
    for (int i = 0; i < count; ++i) misfit += 2 * std::log(kernel[i * count + i]);
    if (!(misfit < least_misfit)) break;
    least_misfit = misfit;
    curvature = c;
    weights = solution;
  }
  Quadratic model(dimensions);
  for (int i = 0; i < count; ++i) {
    for (int a = 0; a < dimensions; ++a) {
      const double term = weights[i] * row(i)[a];
      model.gradient[a] += term;
      for (int b = 0; b < dimensions; ++b)
        model.hessian[a * dimensions + b] += 2 * curvature * term * row(i)[b];
    }
  }
  return model;
}

Vector minimise_quadratic(Quadratic objective, std::vector<Quadratic> limits, const Vector& lower,
                          const Vector& upper) {
  Quadratic ball(length(lower));
  ball.constant = -1;
  ball.bend(1);
  limits.push_back(std::move(ball));
  normalise(objective);
  for (Quadratic& limit : limits) normalise(limit);

  Lagrangian lagrangian(objective, limits, lower, upper);
  Vector step(lower.size());
  for (int round = 0; round < kMostRounds; ++round) {
    for (int newton = 0; newton < kMostNewtonSteps && lagrangian.descend(step);) ++newton;
    if (!lagrangian.tighten(step)) break;
  }
  return step;
}

}  // namespace fejer::lipschitz
