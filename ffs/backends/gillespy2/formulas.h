// Evaluates the formulas of encoding.py. They are data, so no model is ever compiled.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

using Array = std::vector<double>;

// The end of the input is the signal to leave.
inline Array receive() {
    double size;
    if (std::fread(&size, sizeof size, 1, stdin) != 1) std::exit(0);
    Array values(static_cast<size_t>(size));
    if (std::fread(values.data(), sizeof size, values.size(), stdin) != values.size()) std::exit(0);
    return values;
}

// Lazy: a node is worked out when it is asked for, and at most once in each state.
class Formulas {
public:
    static Formulas received(size_t variables) {
        Formulas f;
        const Array nodes = receive(), operands = receive();
        f.tables = receive();
        const Array weights = receive(), roots = receive();
        for (size_t i = 0; i < nodes.size(); i += 4) {
            const Code code = Code(nodes[i]);
            const uint64_t known = code == op_const || code == op_var ? UINT64_MAX : 0;
            if (code == op_linear) f.sums.push_back(i / 4);
            f.nodes.push_back({nodes[i + 1], known, nodes[i + 1], code, int(nodes[i + 2]), int(nodes[i + 3])});
        }
        f.operands.assign(operands.begin(), operands.end());
        f.roots.assign(roots.begin(), roots.end());
        f.weights.resize(variables);
        for (size_t i = 0; i < weights.size(); i += 3)
            f.weights[size_t(weights[i])].push_back({int(weights[i + 1]), weights[i + 2]});
        return f;
    }

    // Long linear sums go by variable, because most of a large network's species are absent.
    void move_to(const Array &state) {
        ++now;
        for (size_t i = 0; i < state.size(); ++i) nodes[i].value = state[i];
        if (sums.empty()) return;
        for (int sum : sums) nodes[sum].extra = 0;
        for (size_t i = 0; i < state.size(); ++i)
            if (state[i] != 0)
                for (const Weight &w : weights[i]) nodes[w.node].extra += w.factor * state[i];
    }

    double operator[](size_t root) { return value(roots[root]); }

private:
    enum Code { FFS_CODES };
    struct Node {
        double value;
        uint64_t known;  // the value holds while `now` is no later than this
        double extra;    // a table's place, or the linear part of a sum
        Code code;
        int first, count;
    };
    struct Weight {
        int node;
        double factor;
    };

    std::vector<Node> nodes;
    std::vector<int> operands, roots, sums;
    std::vector<std::vector<Weight>> weights;
    Array tables;
    uint64_t now = 0;

    double value(int index) {
        Node &node = nodes[index];
        if (node.known < now) {
            node.value = work_out(node);
            node.known = now;
        }
        return node.value;
    }

    double work_out(const Node &node) {
        const int *args = operands.data() + node.first;
        if (node.code == op_mul) {
            double product = value(args[0]);
            for (int i = 1; i < node.count; ++i) product *= value(args[i]);
            return product;
        }
        if (node.code == op_add || node.code == op_linear) {
            double sum = node.extra;
            for (int i = 0; i < node.count; ++i) sum += value(args[i]);
            return sum;
        }
        const double a = value(args[0]);
        const auto b = [&] { return value(args[1]); };
        switch (node.code) {
            case op_table: {
                const double *table = &tables[size_t(node.extra)];
                return a >= 0 && a < table[0] ? table[1 + size_t(a)] : NAN;
            }
            case op_if: return value(args[a != 0 ? 1 : 2]);
            case op_div: return a / b();
            case op_pow: return std::pow(a, b());
            case op_min: return a < b() || std::isnan(a) ? a : b();
            case op_max: return a > b() || std::isnan(a) ? a : b();
            case op_lt: return a < b();
            case op_le: return a <= b();
            case op_eq: return a == b();
            case op_and: return a != 0 && b() != 0;
            case op_or: return a != 0 || b() != 0;
            case op_not: return a == 0;
            case op_abs: return std::fabs(a);
            case op_floor: return std::floor(a);
            case op_sqrt: return std::sqrt(a);
            case op_exp: return std::exp(a);
            case op_ln: return std::log(a);
            case op_sin: return std::sin(a);
            case op_cos: return std::cos(a);
            case op_tan: return std::tan(a);
            case op_arcsin: return std::asin(a);
            case op_arccos: return std::acos(a);
            case op_arctan: return std::atan(a);
            case op_sinh: return std::sinh(a);
            case op_cosh: return std::cosh(a);
            case op_tanh: return std::tanh(a);
            case op_arcsinh: return std::asinh(a);
            case op_arccosh: return std::acosh(a);
            case op_arctanh: return std::atanh(a);
            case op_factorial: return std::tgamma(a + 1);
            default: std::abort();
        }
    }
};
