// Greedy elimination on the quotient graph of Amestoy, Davis and Duff, scored by their approximate degree
// or by Rothberg and Eisenstat's approximate mean fill. An eliminated variable becomes an element: the clique
// of its neighbours.
#include <cmath>
#include <cstdint>
#include <cstring>

#include "linalg/ordering/ordering.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr std::int64_t kWorkPerCheckpoint = 1 << 20;

// Vertices by score, in buckets about 2% wide. The newest in a bucket leaves first.
class ScoreQueue {
 public:
  explicit ScoreQueue(int n) : n_(n), links_(n + bucket_of(1024.0f * n * n) + 1) {
    for (int i = 0; i < length(links_); ++i) links_[i] = {i, i};
  }

  void insert(int vertex, float score) {
    const int head = std::min(n_ + bucket_of(score), length(links_) - 1), next = links_[head].next;
    links_[vertex] = {head, next};
    links_[head].next = links_[next].previous = vertex;
    least_ = std::min(least_, head);
  }

  // Harmless for a vertex that is not queued.
  void remove(int vertex) {
    const auto [previous, next] = std::exchange(links_[vertex], {vertex, vertex});
    links_[previous].next = next;
    links_[next].previous = previous;
  }

  // Or −1 if none is left.
  int pop() {
    while (least_ < length(links_) && links_[least_].next == least_) ++least_;
    if (least_ == length(links_)) return -1;
    const int vertex = links_[least_].next;
    remove(vertex);
    return vertex;
  }

 private:
  struct Link {
    int previous, next;
  };

  static int bucket_of(float score) {
    const float shifted = std::max(score, 0.0f) + 8;
    std::int32_t bits;
    std::memcpy(&bits, &shifted, sizeof bits);
    return (bits - 0x41000000) >> 18;  // the exponent and five more bits, counted from 8
  }

  int n_, least_ = n_;
  std::vector<Link> links_;  // rings: first the vertices, then a head for each bucket
};

class Greedy {
 public:
  Greedy(const Graph& graph, int leading, Score score, const Handicap& handicap);
  GreedyOrder order();

 private:
  // A variable lists its elements and then its variables. An element lists its variables.
  struct Node {
    int start = 0, length = 0, elements = 0;
    int degree = 0;  // of a variable, a bound on the weight around it; of an element, its weight
    float handicap = 1;
    unsigned hash = 0;
    int next_alike = -1;  // in a chain of equal hashes
    int next_member = -1, last_member = 0;
  };

  int* list(int vertex) { return pool_.data() + nodes_[vertex].start; }
  int stage_of(int vertex) const { return vertex >= leading_; }
  void eliminate(int pivot);
  void make_room(int count);
  void form_element(int pivot);
  void measure_elements(int pivot);
  void update_variables(int pivot);
  void merge_alike(int pivot);
  void score_variables(int pivot);
  float score(float outside, float inside, float weight) const;
  void emit(int vertex);

  int leading_;
  Score score_;
  int stage_ = 0, remaining_ = 0, used_ = 0;
  std::int64_t clock_ = 2, work_ = 0, next_checkpoint_ = kWorkPerCheckpoint;
  std::vector<Node> nodes_;
  Indices pool_;
  Indices weights_;  // variables that one stands for: negated within the new element, and 0 once it is gone
  std::vector<std::int64_t>
      marks_;  // 0 if absorbed; clock_ + the weight outside the new element, if it is met
  Indices alike_, order_, dense_;
  ScoreQueue queue_;
};

Greedy::Greedy(const Graph& graph, int leading, Score score, const Handicap& handicap)
    : leading_(leading),
      score_(score),
      nodes_(graph.size()),
      pool_(graph.neighbours.size() * 5 / 4 + 2 * nodes_.size()),
      weights_(graph.size(), 1),
      marks_(graph.size(), 1),
      queue_(graph.size()) {
  const int n = graph.size();
  // A nearly dense row would be scanned at nearly every step, so it is set aside and goes last.
  for (int vertex = 0; vertex < n; ++vertex) {
    if (!graph.nearly_dense(vertex)) continue;
    weights_[vertex] = 0;
    dense_.push_back(vertex);
  }
  std::stable_sort(dense_.begin(), dense_.end(),
                   [&](int a, int b) { return graph.degree(a) < graph.degree(b); });
  remaining_ = n - length(dense_);
  for (int vertex = 0; vertex < n; ++vertex) {
    Node& node = nodes_[vertex];
    node.last_member = vertex;
    if (weights_[vertex] == 0) continue;
    if (vertex % 1024 == 1023) checkpoint();
    int end = node.start = used_;
    for (const int other : graph.around(vertex)) {
      pool_[end] = other;
      end += weights_[other];
    }
    node.degree = node.length = end - node.start;
    used_ = end;
  }
  for (const int vertex : handicap.vertices) nodes_[vertex].handicap = handicap.factor;
  int slots = 1;
  while (slots < n) slots *= 2;
  alike_.assign(slots, -1);
  order_.reserve(n);
}

GreedyOrder Greedy::order() {
  const int n = length(nodes_);
  for (stage_ = 0; length(order_) < n; ++stage_) {
    for (int vertex = 0; vertex < n; ++vertex) {
      if (stage_of(vertex) != stage_ || weights_[vertex] == 0) continue;
      queue_.insert(vertex, nodes_[vertex].handicap * score(nodes_[vertex].degree, 0, weights_[vertex]));
    }
    for (int pivot; (pivot = queue_.pop()) >= 0;) eliminate(pivot);
    for (const int vertex : dense_)
      if (stage_of(vertex) == stage_) order_.push_back(vertex);
  }
  return {std::move(order_), static_cast<double>(work_)};
}

void Greedy::eliminate(int pivot) {
  emit(pivot);
  form_element(pivot);
  measure_elements(pivot);
  update_variables(pivot);
  clock_ += length(nodes_) + 1;
  merge_alike(pivot);
  score_variables(pivot);
  if (work_ < next_checkpoint_) return;
  next_checkpoint_ = work_ + kWorkPerCheckpoint;
  checkpoint();
}

void Greedy::emit(int vertex) {
  remaining_ -= std::abs(std::exchange(weights_[vertex], 0));
  for (; vertex >= 0; vertex = nodes_[vertex].next_member) order_.push_back(vertex);
}

// The living lists never outgrow the graph.
void Greedy::make_room(int count) {
  if (used_ + count <= length(pool_)) return;
  Indices packed(pool_.size());
  used_ = 0;
  for (int vertex = 0; vertex < length(nodes_); ++vertex) {
    Node& node = nodes_[vertex];
    std::copy_n(list(vertex), node.length, packed.data() + used_);
    node.start = used_;
    used_ += node.length;
  }
  pool_.swap(packed);
}

// The pivot's list becomes the union of its variables and those of its elements, which it absorbs.
void Greedy::form_element(int pivot) {
  make_room(remaining_ + 1);
  Node& node = nodes_[pivot];
  int* const members = pool_.data() + used_;
  int* const weights = weights_.data();
  int count = 0, total = 0;
  const auto take = [&](const int* first, const int* last) {
    for (; first != last; ++first) {
      const int variable = *first, weight = weights[variable], fresh = std::max(weight, 0);
      members[count] = variable;
      count += weight > 0;
      total += fresh;
      weights[variable] = weight - 2 * fresh;
    }
  };
  const int* own = list(pivot);
  for (int k = 0; k < node.elements; ++k) {
    take(list(own[k]), list(own[k]) + nodes_[own[k]].length);
    nodes_[own[k]].length = 0;
    marks_[own[k]] = 0;
  }
  take(own + node.elements, own + node.length);
  node.start = used_;
  node.length = count;
  node.degree = total;
}

void Greedy::measure_elements(int pivot) {
  const std::int64_t clock = clock_;
  std::int64_t* const marks = marks_.data();
  const int* members = list(pivot);
  for (int m = 0, count = nodes_[pivot].length; m < count; ++m) {
    const int weight = -weights_[members[m]];
    const int* elements = list(members[m]);
    for (const int* end = elements + nodes_[members[m]].elements; elements != end; ++elements) {
      const std::int64_t mark = marks[*elements], whole = clock + nodes_[*elements].degree;
      marks[*elements] = ((mark >= clock ? mark : whole) - weight) & -std::int64_t{mark != 0};
    }
  }
}

// Prunes the lists of the new element's variables, and bounds their degrees outside it.
void Greedy::update_variables(int pivot) {
  const std::int64_t clock = clock_;
  const int* const weights = weights_.data();
  const int* members = list(pivot);
  for (int m = 0, count = nodes_[pivot].length; m < count; ++m) {
    const int variable = members[m];
    Node& node = nodes_[variable];
    int* entries = list(variable);
    const int old_elements = node.elements, old_length = node.length;
    std::int64_t degree = 0;
    unsigned hash = 0;
    int kept = 0;
    for (int k = 0; k < old_elements; ++k) {
      const int element = entries[k];
      const std::int64_t outside = marks_[element] - clock;
      if (outside > 0) {
        degree += outside;
        hash += element;
        entries[kept++] = element;
      } else {  // it lies within the new element
        marks_[element] = 0;
        nodes_[element].length = 0;
      }
    }
    const int elements = kept;
    for (int k = old_elements; k < old_length; ++k) {
      const int other = entries[k], weight = weights[other];
      entries[kept] = other;
      kept += weight > 0;
      degree += std::max(weight, 0);
      hash += other & -(weight > 0);
    }
    work_ += old_length + 8;
    queue_.remove(variable);
    if (kept == 0 && stage_of(variable) == stage_) {  // it causes no further fill
      nodes_[pivot].degree += weights[variable];
      node.length = 0;
      emit(variable);
      continue;
    }
    // The pivot or one of its elements has left the list, so there is room.
    entries[kept] = entries[elements];
    entries[elements] = entries[0];
    entries[0] = pivot;
    node.elements = elements + 1;
    node.length = kept + 1;
    node.degree = static_cast<int>(std::min<std::int64_t>(node.degree, degree));
    node.hash = hash;
    node.next_alike = std::exchange(alike_[hash & (alike_.size() - 1)], variable);
  }
}

// Variables with equal lists are eliminated together, so one can stand for all.
void Greedy::merge_alike(int pivot) {
  const int* members = list(pivot);
  for (int m = 0; m < nodes_[pivot].length; ++m) {
    if (weights_[members[m]] == 0) continue;
    int kept = std::exchange(alike_[nodes_[members[m]].hash & (alike_.size() - 1)], -1);
    for (; kept >= 0; kept = nodes_[kept].next_alike) {
      Node& node = nodes_[kept];
      bool marked = false;
      for (int* link = &node.next_alike; *link >= 0;) {
        const int other = *link;
        Node& twin = nodes_[other];
        bool equal =
            twin.hash == node.hash && twin.length == node.length && stage_of(other) == stage_of(kept);
        if (equal && !std::exchange(marked, true)) {
          ++clock_;
          for (int k = 0; k < node.length; ++k) marks_[list(kept)[k]] = clock_;
        }
        for (int k = 0; equal && k < twin.length; ++k) equal = marks_[list(other)[k]] == clock_;
        if (!equal) {
          link = &twin.next_alike;
          continue;
        }
        weights_[kept] += std::exchange(weights_[other], 0);
        nodes_[std::exchange(node.last_member, twin.last_member)].next_member = other;
        node.handicap = std::max(node.handicap, twin.handicap);
        twin.length = 0;
        *link = twin.next_alike;
      }
    }
  }
  ++clock_;
}

// With d the weight around a variable outside the newest element and c that within it, its elimination joins
// at most d (d − 1) / 2 + d c new pairs.
inline float Greedy::score(float outside, float inside, float weight) const {
  if (score_ == Score::degree) return (outside + inside) * (outside + inside);
  return outside * (outside - 1 + 2 * inside) / std::sqrt(weight);
}

void Greedy::score_variables(int pivot) {
  Node& element = nodes_[pivot];
  int* members = list(pivot);
  int count = 0;
  for (int m = 0; m < element.length; ++m) {
    const int variable = members[m], weight = -weights_[variable];
    if (weight == 0) continue;
    weights_[variable] = weight;
    members[count++] = variable;
    Node& node = nodes_[variable];
    const int inside = element.degree - weight;
    node.degree = std::min(node.degree + inside, remaining_ - weight);
    if (stage_of(variable) != stage_) continue;
    queue_.insert(variable, node.handicap * score(node.degree - inside, inside, weight));
  }
  element.length = count;
  used_ += count;
}

}  // namespace

GreedyOrder greedy_order(const Graph& graph, int leading, Score score, const Handicap& handicap) {
  return Greedy(graph, leading, score, handicap).order();
}

}  // namespace fejer
