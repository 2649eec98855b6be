// Serves batches of trials to process.py. GillesPy2's ssa_direct picks, times and fires every event.
//
// ssa_direct has no stop rule, but after each event it asks for the propensities that may have changed,
// in order. So two reactions that never fire stand before and after the network's own, and depend on
// every event. Asked for the first, we read the state; asked for the last, we test the stop rule, and
// end the trajectory by moving its end time into the past.
//
// GillesPy2 starts all trajectories alike and counts in 32 bits. So its species start at 0, and we
// add their changes to each trial's own starting state.

#include <unistd.h>

#include <algorithm>

#include "SSASolver.h"
#include "formulas.h"

namespace {

enum Outcome { RUNNING = -1, FFS_OUTCOMES };
enum WatchRoot { ORDER, IN_HOME, IN_TARGET };

size_t species, variables, reactions;
Formulas laws;
const pid_t parent = getppid();

struct Batch {
    Gillespy::Simulation<unsigned int> simulation;
    Formulas watch;
    Array times, states, limits, results, paths;

    size_t trial = 0, recorded = 0;
    bool under_way = false;
    double events = 0;
    Array state, propensities = Array(reactions);
    std::vector<unsigned int> counts;
    long possible = 0, invalid = 0;  // how many propensities are so
    uint32_t looks = 0;

    void read_state(const unsigned int *new_counts) {
        if (++looks % 4096 == 0 && getppid() != parent) std::exit(1);
        if (!under_way) {
            state.assign(states.begin() + trial * variables, states.begin() + (trial + 1) * variables);
            counts.assign(species, 0);
            events = recorded = 0;
            simulation.end_time = INFINITY;
            under_way = true;
        } else if (record_until(simulation.current_time)) {
            return;  // this event fell after the last time
        } else {
            ++events;
            for (size_t i = 0; i < species; ++i) {
                if (new_counts[i] == counts[i]) continue;
                state[i] += static_cast<int32_t>(new_counts[i] - counts[i]);
                counts[i] = new_counts[i];
            }
        }
        laws.move_to(state);
    }

    double propensity(size_t reaction) {
        double a = laws[reaction], &old = propensities[reaction];
        if (!(a >= 0 && a < INFINITY)) a = -1;
        possible += (a > 0) - (old > 0);
        invalid += (a < 0) - (old < 0);
        old = a;
        return std::max(a, 0.0);
    }

    void test_stop_rule() {
        watch.move_to(state);
        const Outcome reason = outcome();
        if (reason == RUNNING) return;
        record_until(INFINITY);
        std::copy(state.begin(), state.end(), states.begin() + trial * variables);
        results.insert(results.end(), {double(reason), watch[ORDER], simulation.current_time, events});
        simulation.end_time = -1;
        under_way = false;
        ++trial;
    }

    Outcome outcome() {
        const double *limit = &limits[4 * trial];
        const double max_events = limit[0], lower = limit[1], upper = limit[2], core = limit[3];
        if (watch[IN_TARGET] != 0) return TARGET;
        if (watch[IN_HOME] != 0 && watch[ORDER] < core) return HOME;
        if (watch[ORDER] >= upper) return ROSE;
        if (watch[ORDER] < lower) return FELL;
        if (invalid) return INVALID;
        if (!possible) return STUCK;
        return events >= max_events || (recorded && recorded == times.size()) ? TIRED : RUNNING;
    }

    // Notes the state at each time before `time`. True once the last is noted.
    bool record_until(double time) {
        for (; recorded < times.size() && times[recorded] < time; ++recorded)
            paths.insert(paths.end(), state.begin(), state.end());
        return recorded && recorded == times.size();
    }
} *batch;

void send(const Array &values) {
    const double size = values.size();
    std::fwrite(&size, sizeof size, 1, stdout);
    std::fwrite(values.data(), sizeof size, values.size(), stdout);
    std::fflush(stdout);
}

// One more species, made by every reaction, ties our two reactions to every event.
Gillespy::Model<unsigned int> receive_network() {
    const Array sizes = receive(), changes = receive(), reads = receive();
    species = sizes[0], variables = sizes[1], reactions = sizes[2];
    laws = Formulas::received(variables);
    using Names = std::vector<std::string>;
    Gillespy::Model<unsigned int> model(Names(species + 1), Array(species + 1), Names(reactions + 2));
    Gillespy::Reaction *own = &model.reactions[1];
    for (size_t i = 0; i < changes.size(); i += 3)
        own[size_t(changes[i])].species_change[size_t(changes[i + 1])] = changes[i + 2];
    for (size_t i = 0; i < reads.size(); i += 2)
        if (reads[i + 1] < species) own[size_t(reads[i])].props_deps[size_t(reads[i + 1])] = 1;
    for (size_t j = 0; j < reactions; ++j) own[j].species_change[species] = 1;
    own[-1].props_deps[species] = own[reactions].props_deps[species] = 1;
    model.update_affected_reactions();
    for (size_t j = 0; j < reactions; ++j) {  // GillesPy2 lists a reaction once for each species shared
        auto &affected = own[j].affected_reactions;
        affected.erase(std::unique(affected.begin(), affected.end()), affected.end());
    }
    return model;
}

void serve_batch(Gillespy::Model<unsigned int> &model) {
    Batch current{};
    batch = &current;
    current.watch = Formulas::received(variables);
    const auto seed = static_cast<uint32_t>(receive()[0]);
    current.times = receive();
    current.states = receive();
    current.limits = receive();

    auto &simulation = current.simulation;
    simulation.model = &model;
    simulation.random_seed = static_cast<int>(seed);
    simulation.number_trajectories = current.limits.size() / 4;
    simulation.number_timesteps = 2;
    simulation.end_time = 1;
    Gillespy::init_simulation(&model, simulation);
    Gillespy::ssa_direct(&simulation);
    if (current.trial != simulation.number_trajectories) std::exit(1);
    for (const Array *answer : {&current.states, &current.results, &current.paths}) send(*answer);
}

}  // namespace

// What GillesPy2 otherwise generates for each model.
double Gillespy::map_propensity(unsigned int reaction, unsigned int *counts, double *, const double *) {
    if (reaction == 0) batch->read_state(counts);
    else if (reaction <= reactions) return batch->propensity(reaction - 1);
    else batch->test_stop_rule();
    return 0;
}

int main() {
    std::cout.setstate(std::ios::badbit);  // silences GillesPy2's own output
    auto model = receive_network();
    while (true) serve_batch(model);
}
