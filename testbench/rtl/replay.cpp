// Usage: replay CIRCUIT ACTIVITY
// Simulates a circuit of truth tables and registers, from random registers, with no delays. Each
// line of input has a cycle's input bits, and gets a line of its output bits. replay.py writes
// CIRCUIT. ACTIVITY gets two lines for each part: the toggles of its nets, summed over its
// instances, and their last values in its first instance.
#include <cstdint>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <vector>

namespace {

using Nets = std::vector<uint32_t>;
constexpr uint32_t kNone = UINT32_MAX;
// Random registers settle in these.
constexpr unsigned kUncountedCycles = 4;

struct Gate {
    uint64_t truth;
    Nets inputs;
    uint32_t output;
};
struct Instance {
    size_t part;
    Nets inner_inputs, outer_inputs, inner_outputs, outer_outputs;
};
struct Part {
    uint32_t nets;
    std::vector<Gate> gates;
    Nets next_states, states;
    std::vector<Instance> children;
    std::vector<Nets> instances;  // each net's number in the whole circuit
};

std::istream& operator>>(std::istream& in, Gate& gate);
std::istream& operator>>(std::istream& in, Instance& child);
std::istream& operator>>(std::istream& in, Part& part);

template <typename Item>
std::istream& operator>>(std::istream& in, std::vector<Item>& items) {
    size_t count = 0;
    in >> count;
    items.resize(count);
    for (Item& item : items) in >> item;
    return in;
}
std::istream& operator>>(std::istream& in, Gate& gate) {
    return in >> gate.truth >> gate.inputs >> gate.output;
}
std::istream& operator>>(std::istream& in, Instance& child) {
    return in >> child.part >> child.inner_inputs >> child.outer_inputs >> child.inner_outputs >>
           child.outer_outputs;
}
std::istream& operator>>(std::istream& in, Part& part) {
    return in >> part.nets >> part.gates >> part.next_states >> part.states >> part.children;
}

// A gate in the order of evaluation is its truth table's two halves, its output, the number of its
// inputs, and those.
class Circuit {
public:
    Nets add(std::vector<Part>& parts, size_t index, const Nets& inner, const Nets& outer) {
        Part& part = parts[index];
        Nets nets(part.nets, kNone);
        nets[0] = 0;
        nets[1] = 1;
        for (size_t bit = 0; bit < inner.size(); bit++) nets[inner[bit]] = outer[bit];
        for (uint32_t& net : nets) {
            if (net != kNone) continue;
            net = drivers_.size();
            drivers_.push_back({});
        }
        const auto outside = [&nets](Nets some) {
            for (uint32_t& net : some) net = nets[net];
            return some;
        };
        for (const Gate& gate : part.gates) {
            drivers_[nets[gate.output]] = {gate.truth, outside(gate.inputs), nets[gate.output]};
        }
        for (size_t bit = 0; bit < part.states.size(); bit++) {
            next_states_.push_back(nets[part.next_states[bit]]);
            states_.push_back(nets[part.states[bit]]);
        }
        for (const Instance& child : part.children) {
            const Nets inside =
                add(parts, child.part, child.inner_inputs, outside(child.outer_inputs));
            for (size_t bit = 0; bit < child.inner_outputs.size(); bit++) {
                const uint32_t net = nets[child.outer_outputs[bit]];
                drivers_[net] = {0b10, {inside[child.inner_outputs[bit]]}, net};
            }
        }
        part.instances.push_back(nets);
        return nets;
    }

    void prepare() {
        values.resize(drivers_.size());
        toggles.resize(drivers_.size());
        values[1] = 1;
        std::minstd_rand random(1);
        for (const uint32_t state : states_) values[state] = random() >> 8 & 1;
        for (uint32_t net = 0; net < drivers_.size(); net++) schedule(net);
    }

    void set(uint32_t net, uint8_t value) {
        toggles[net] += values[net] ^ value;
        values[net] = value;
    }

    void settle() {
        for (const uint32_t *gate = order_.data(), *end = gate + order_.size(); gate != end;) {
            const uint32_t inputs = gate[3];
            unsigned row = 0;
            for (uint32_t input = 0; input < inputs; input++) {
                row |= values[gate[4 + input]] << input;
            }
            set(gate[2], gate[row / 32] >> row % 32 & 1);
            gate += 4 + inputs;
        }
    }

    void clock() {
        std::vector<uint8_t> next(states_.size());
        for (size_t bit = 0; bit < next.size(); bit++) next[bit] = values[next_states_[bit]];
        for (size_t bit = 0; bit < next.size(); bit++) set(states_[bit], next[bit]);
    }

    std::vector<uint8_t> values;
    Nets toggles;

private:
    void schedule(uint32_t net) {
        const Gate gate = std::move(drivers_[net]);
        drivers_[net] = {};
        if (gate.output == 0) return;
        for (const uint32_t input : gate.inputs) schedule(input);
        order_.insert(order_.end(), {uint32_t(gate.truth), uint32_t(gate.truth >> 32), net,
                                     uint32_t(gate.inputs.size())});
        order_.insert(order_.end(), gate.inputs.begin(), gate.inputs.end());
    }

    std::vector<Gate> drivers_{2};
    Nets order_, next_states_, states_;
};

}  // namespace

int main(int count, char** arguments) {
    std::vector<Part> parts;
    Nets inputs, outputs;
    std::ifstream file(count == 3 ? arguments[1] : "");
    if (!(file >> parts >> inputs >> outputs)) {
        std::cerr << "usage: replay CIRCUIT ACTIVITY\n";
        return 2;
    }
    Circuit circuit;
    const Nets top = circuit.add(parts, 0, {}, {});
    circuit.prepare();

    std::string line;
    for (unsigned cycle = 1; std::cin >> line; cycle++) {
        for (size_t bit = 0; bit < inputs.size(); bit++) {
            circuit.set(top[inputs[bit]], line.at(bit) == '1');
        }
        circuit.settle();
        for (const uint32_t net : outputs) std::cout << char('0' + circuit.values[top[net]]);
        std::cout << '\n';
        circuit.clock();
        if (cycle == kUncountedCycles) circuit.toggles.assign(circuit.toggles.size(), 0);
    }

    std::ofstream activity(arguments[2]);
    for (const Part& part : parts) {
        for (uint32_t net = 0; net < part.nets; net++) {
            uint64_t toggles = 0;
            for (const Nets& nets : part.instances) toggles += circuit.toggles[nets[net]];
            activity << toggles << ' ';
        }
        activity << '\n';
        for (const uint32_t net : part.instances[0]) activity << char('0' + circuit.values[net]);
        activity << '\n';
    }
    return activity.flush() ? 0 : 1;
}
